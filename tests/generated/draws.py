"""A trade, its market and what happens to it, drawn from a seed."""

from dataclasses import dataclass
from datetime import date
from functools import cache
from random import Random

import aggswap
from aggswap.contracts.catalogue import SINGLE_CONTRACTS
from tests.generated.worlds import JOLTS, MATURITY, NEAR, World

_OWN_TERMS = {
    "central_moment": [{"order": 3}, {"order": 5}, {"order": 6}],
    "power_variance": [{"power": -1}, {"power": 0.5}, {"power": 3}],
    "neuberger_geometric": [{"c5": -1, "c7": 1, "c8": 0.125}, {"c5": 1, "c6_log": 2, "c9": 1}],
    "up_variance": [{}, {"barrier": 4900}],
    "down_variance": [{}, {"barrier": 5100}],
    **{
        name: [{"lower_barrier": 4700}, {"upper_barrier": 5150}, {"lower_barrier": 4500, "upper_barrier": 5200}]
        for name in ("corridor_variance", "conventional_corridor", "conditional_variance")
    },
}
_GRIDS = [
    {"lowest": 4000, "highest": 5500, "step": 100},
    {"lowest": 4600, "highest": 5400, "step": 50},
    {"strikes": [3800, 4300, 4550, 4750, 4900, 5000, 5100, 5250, 5500]},
]
_LEGS = sorted(set(SINGLE_CONTRACTS) - {"volatility", "conditional_variance"})
world_of = cache(World)


@dataclass(frozen=True)
class Draw:
    world: World
    fields: dict
    off_market: float | None
    """The strike, as a multiple of the fair one."""
    policy: aggswap.HedgePolicy
    has_a_model: bool
    unwind: tuple[date, float] | None
    has_real_fills: bool
    """Whether the fills come back as a broker's table."""
    is_at_a_desk: bool
    """Whether its days are also run in a desk's folder."""


def draw(seed):
    random = Random(seed)
    root = "BTC" if random.random() < 0.15 else "SPXW"
    gap = random.choice([None, None, None, date(2026, 1, 29)])
    world = world_of(root, random.choice(list(JOLTS)), random.choice([0.05, 0.05, -0.005, 1e-12]), gap)
    inside = [day for day in world.days[1:-1] if day != gap]

    def sometimes(chance, **terms):
        return terms if random.random() < chance else {}

    fields = {"underlying": root, "side": random.choice(["long", "short"]), "trade_date": world.first_day}
    fields |= {"maturity": MATURITY, "fixing": random.choice(["smile", "listed", "listed"])}
    fields |= sometimes(0.75, grid=random.choice(_GRIDS))
    fields |= sometimes(0.2, start_date=NEAR)
    if "start_date" not in fields or random.random() < 0.2:
        fields |= sometimes(0.15, disrupted_days=[random.choice([day for day in inside if day != NEAR])])
    fields |= sometimes(0.2, payment_lag=random.choice([0, 5]))
    later = [day for day in inside if day > fields.get("start_date", date.min)]
    fields |= sometimes(0.25, monitoring=random.choice(["weekly", random.sample(later, min(len(later), 2)) or "daily"]))
    if fields["fixing"] == "listed":
        fields |= sometimes(0.6, marks="mids")
    if random.random() < 0.15:
        legs = [_leg(random, fields) | {"weight": weight} for weight in (1, random.choice([-0.5, 2, "vega_neutral"]))]
        if "start_date" not in fields and not isinstance(fields.get("monitoring"), list):
            legs[1] |= sometimes(0.4, maturity=NEAR)
        fields |= {"contract": "package", "legs": legs, "quoted_as": "standardised", "notional": 1e5}
    else:
        contract = random.choice(sorted(SINGLE_CONTRACTS))
        fields |= _contract(random, contract, fields) | _size_and_bounds(random, contract)

    policy = {"fee": random.choice([None, 1.3])}
    if root != "BTC":
        policy["forward"] = random.choice(["forward", "forward", "future", "combination"])
    policy |= sometimes(0.25, whole_lots=False, costs=False, forward="forward")
    policy |= sometimes(0.08, band=1.0) | sometimes(0.08, trade_options="weekly") | sometimes(0.05, max_lines=6)
    unwind = (random.choice(inside), random.choice([0.25, 0.5, 1.0]))
    return Draw(
        world=world,
        fields=fields,
        off_market=random.choice([None, None, 0.8, 1.25]),
        policy=aggswap.HedgePolicy(**policy),
        has_a_model=random.random() < 0.9 and _may_need_a_model(fields),
        unwind=unwind if random.random() < 0.3 else None,
        has_real_fills=random.random() < 0.2,
        is_at_a_desk=random.random() < 0.15,
    )


def _leg(random, fields):
    return _contract(random, random.choice(_LEGS), fields) | (
        {} if random.random() < 0.8 else {"quoted_as": "annualised"}
    )


def _contract(random, contract, fields):
    takes = SINGLE_CONTRACTS[contract].model_fields
    terms = {"contract": contract, **random.choice(_OWN_TERMS.get(contract, [{}]))}
    if "holdings" in takes and random.random() < 0.4:
        terms["holdings"] = random.choice(["weekly", "static", "static", "fixed", "zero", "daily"])
    if "crash_guard" in takes and fields["fixing"] == "listed" and random.random() < 0.25:
        terms["crash_guard"] = False
    if "observes" in takes and random.random() < 0.3:
        terms["observes"] = "forward"
    if "barrier_test" in takes:
        terms["barrier_test"] = random.choice(["previous", "latest", "both"])
    if "expected_n" in takes and random.random() < 0.15:
        terms["expected_n"] = 7
    return terms


def _size_and_bounds(random, contract):
    takes = SINGLE_CONTRACTS[contract].model_fields
    is_bounded = "cap" in takes and random.random() < 0.35
    if "floor" in takes and is_bounded:
        is_odd = "third" in contract or contract == "central_moment"
        bounds = [{"floor": -400}, {"floor": -8, "cap": 50}] if is_odd else [{"cap": 40}, {"floor": 0.2, "cap": 3}]
        return {"quoted_as": "standardised", "notional": 1e5, **random.choice(bounds)}
    cap = {"cap": random.choice([1.5, 2.5])} if is_bounded else {}
    if contract == "volatility" or ("vega_notional" in takes and random.random() < 0.6):
        return {"vega_notional": 5e4, **cap}
    quoted_as = random.choice(["standardised", "annualised", "raw"])
    return {"quoted_as": quoted_as, "notional": 1e5 if quoted_as == "standardised" else 1e7, **cap}


def _may_need_a_model(fields):
    parts = [fields, *fields.get("legs", ())]
    conventional = any(
        "observes" in SINGLE_CONTRACTS.get(part["contract"], aggswap.Package).model_fields for part in parts
    )
    return conventional or bool({"cap", "floor", "start_date"} & fields.keys())
