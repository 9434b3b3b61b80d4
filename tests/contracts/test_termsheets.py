import pydoc
import re
from datetime import date

import pytest

import aggswap
from aggswap.contracts.packages import CONTRACTS
from aggswap.contracts.terms.schedules import schedule
from aggswap.market.exchanges.listings import LISTINGS, listing_for
from tests.helpers import FLAT, MATURITY, NEAR, ROOT, TODAY, swap


@pytest.mark.parametrize(
    ("contract", "terms", "message"),
    [
        ("third_momnet", {}, "Did you mean third_moment?"),
        ("third_moment", {"notinal": 1}, "notinal is not a field here. Did you mean notional?"),
        ("third_moment", {"side": "shrot"}, "side is 'shrot', which is not known. Did you mean short?"),
        ("third_moment", {"underlying": "SPWX"}, "underlying is 'SPWX', but that is not a known listing"),
        (
            "third_moment",
            {"underlying": {"root": "X", "multipler": 1}},
            "underlying.multipler is not a field here. Did you mean multiplier?",
        ),
        ("third_moment", {"monitoring": "weakly"}, "monitoring is 'weakly', which is not known. Did you mean weekly?"),
        (
            "third_moment",
            {"monitoring": ["1/2/2026"]},
            "monitoring[1] is '1/2/2026', but write dates as year-month-day",
        ),
        ("third_moment", {"monitoring": [date(2026, 1, 19)]}, "The nearest are 2026-01-16 and 2026-01-20"),
        ("third_moment", {"monitoring": [date(2026, 3, 2)]}, "outside the swap's life"),
        ("third_moment", {"maturity": date(2026, 1, 13)}, "must come after trade_date"),
        ("third_moment", {"notional": -5}, "notional is -5, but it should be greater than 0"),
        ("third_moment", {"notional": float("nan")}, "finite"),
        ("third_moment", {"notional": True}, "must be a number"),
        ("third_moment", {"notional": None}, "notional is missing"),
        ("third_moment", {"strike": "1.5"}, 'must be "fair", or a number'),
        ("third_moment", {"vega_notional": 1}, "Use quoted_as, notional and strike"),
        (
            "third_moment",
            {"grid": {"lowest": 10, "highest": 47, "step": 10}},
            "grid: highest is not a whole number of steps above lowest. Did you mean 50?",
        ),
        ("third_moment", {"grid": {"lowest": 1, "highest": 1e9, "step": 1}}, "5000 steps"),
        ("third_moment", {"grid": {"low": 1}}, "grid.low is not a field here. Did you mean lowest?"),
        ("central_moment", {}, "order is missing"),
        ("log_variance", {"cap": 2.5}, "cap is a term of second_moment, and not of log_variance"),
        ("log_variance", {"vega_notional": 1, "notional": 1}, "vega_notional contradicts notional"),
        (
            "log_variance",
            {"vega_notional": 1, "strike_vol": 0.2},
            "strike_vol is 0.2, but it is in volatility points. Did you mean 20?",
        ),
        ("corridor_variance", {"lower_barrier": 5, "upper_barrier": 4}, "lower below the upper"),
        ("package", {"legs": [{"contract": "gamma"}]}, "legs[1]: weight must be a number"),
        (
            "package",
            {"legs": [{"contract": "gamma", "weight": 1, "fixng": "smile"}]},
            "legs[1]: fixng is not a field here",
        ),
        ("package", {"legs": [{"contract": "volatility", "weight": 1}]}, "not a linear contract"),
        (
            "package",
            {"legs": [{"contract": "gamma", "weight": 1, "maturity": NEAR}]},
            "the last leg ends on 2026-01-30",
        ),
    ],
)
def test_a_faulty_term_is_named_with_its_fix(contract, terms, message):
    with pytest.raises(aggswap.AggswapError) as error:
        swap(contract, **terms)
    assert str(error.value).startswith("swap.toml: ")
    assert message in str(error.value)


def test_every_contract_has_a_sample_that_new_prints():
    for name in CONTRACTS:
        assert aggswap.read_termsheet(ROOT / "termsheets" / f"{name}.toml").contract == name
        assert aggswap.new(name).startswith("# ")


def test_schedules_follow_the_exchanges_calendar():
    spx = LISTINGS["SPXW"]
    daily = schedule(spx, TODAY, MATURITY, "daily")
    assert len(daily) == 22
    assert date(2026, 1, 19) not in daily
    weekly = schedule(spx, date(2026, 1, 12), date(2026, 1, 30), "weekly")
    assert [day.day for day in weekly] == [12, 20, 26, 30]
    monthly = schedule(spx, date(2026, 1, 30), date(2026, 4, 17), "monthly")
    assert monthly == (date(2026, 1, 30), date(2026, 3, 2), date(2026, 3, 30), date(2026, 4, 17))
    assert len(schedule(LISTINGS["BTC"], TODAY, MATURITY, "daily")) == 31


def test_listings_have_their_exchanges_sizes_and_symbols():
    assert (listing_for("NIFTY", date(2025, 6, 2)).multiplier, listing_for("NIFTY", TODAY).multiplier) == (75, 65)
    assert LISTINGS["XSP"].symbol(MATURITY, False, 512.5) == "XSP   260213P00512500"
    assert (LISTINGS["OESX"].multiplier, LISTINGS["OESX"].currency) == (10, "EUR")


def test_a_listing_defined_in_the_termsheet_sets_the_tickets():
    listing = {"root": "abc", "multiplier": 25, "tick": 0.5, "calendar": "target"}
    lines = aggswap.hedge(swap(underlying=listing), FLAT).lines[:-1]
    assert {(line.symbol[:6], line.multiplier, line.price % 0.5) for line in lines} == {("ABC   ", 25, 0)}


def test_a_grid_must_surround_the_forward():
    with pytest.raises(aggswap.AggswapError, match="both sides"):
        aggswap.quote(swap(grid={"lowest": 400, "highest": 600, "step": 10}), FLAT)


@pytest.mark.parametrize("kind", CONTRACTS.values(), ids=CONTRACTS)
def test_help_opens_with_what_a_contract_pays_and_explains_every_field(kind):
    text = pydoc.render_doc(kind, renderer=pydoc.plaintext)
    lines = re.sub(r"\(\n.*?\|  \)\n", "()\n", text, count=1, flags=re.S).splitlines()  # newer Pythons wrap a signature
    assert "The long side receives" in " ".join(lines[:14])
    assert len(lines) < 130
    for name in kind.model_fields.keys() - {"format", "contract"}:
        (place,) = [i for i, line in enumerate(lines) if line.split()[1:2] == [name] and line.startswith(f" |  {name}")]
        assert len(lines[place + 1].split()) > 3
