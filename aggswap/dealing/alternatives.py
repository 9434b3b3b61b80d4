"""The designs that could be sold in place of a draft: each kind of holdings, on its root and on the sibling root."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta
from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.contracts.aggregating import Aggregating
from aggswap.contracts.terms.common import Terms
from aggswap.contracts.terms.resolution import option_expiries, with_legs
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.contracts.units import Units
from aggswap.dealing.all_in import Dealer
from aggswap.dealing.designs import Design, Designer
from aggswap.dealing.stress import Stress
from aggswap.dealing.stress_paths import CRASHES
from aggswap.errors import AggswapError
from aggswap.market.chains.chain_market import matches
from aggswap.market.exchanges.listings import LISTINGS, underlyings
from aggswap.market.markets import Market
from aggswap.pricing.drafts import Draft, draft_on
from aggswap.pricing.live_swaps import LiveSwap

HOLDINGS = ("observed", "weekly", "static")
HOPELESS = 0.1
"""A grid that captures less is no longer the contract wanted."""
WEEKLY_PAYOFF = (
    "Weekly holdings pay on each week's net move, so a fall that is made up within the week pays little, and the "
    "payoff can differ from the daily one in size and even in sign."
)
STATIC_PAYOFF = (
    "A static strip pays variance weighted by the distance from the starting level, and not the covariance of returns "
    "with implied variance: a fall after a rally can pay the other way."
)
HOW_PAYOFFS_DIFFER = f"{WEEKLY_PAYOFF} {STATIC_PAYOFF}"
_THRIFTS = 2.0 ** np.arange(-4, 9)
_HALVINGS = 3


class Alternative(NamedTuple):
    root: str
    maturity: date
    holdings: str
    captured: float
    fair_rate: float
    charge: float
    """All the charges on the termsheet's side, as a rate."""
    worst_hedge_cost: float
    """In money, on the stress paths."""
    crash_share: float | None
    """Its floating legs in the five real crashes, over those of the paper's contract. None if those are about zero."""
    capacity: float | None
    amount: float
    """Money per unit of the rates."""
    units: Units

    @property
    def charge_share(self) -> float | None:
        return charge_share(self.charge, self.fair_rate)

    def to_dict(self) -> dict[str, Any]:
        figures = {name: value for name, value in self._asdict().items() if name != "units"}
        return {**figures, "maturity": str(self.maturity), "charge_share": self.charge_share}


def charge_share(charge: float, fair_rate: float) -> float | None:
    """None for a contract whose fair rate is nothing, such as a frequency swap."""
    return charge / abs(fair_rate) if abs(fair_rate) > 1e-6 * charge else None


def holdings_of(terms: Termsheet) -> str:
    """The termsheet's word. "mixed" stands for a list of dates, or for legs that differ."""
    contracts = [part for _, part in terms.parts()] or [terms]
    own = {each.holdings for each in contracts if isinstance(each, Aggregating)} or {"observed"}
    holdings = own.pop()
    if own or not isinstance(holdings, str):
        return "mixed"
    return "observed" if holdings == "daily" else holdings


def _with_each_holdings(terms: Termsheet) -> dict[str, Termsheet]:
    """The draft's own holdings, and the usual three if it can have them."""
    aggregates = [isinstance(part, Aggregating) for _, part in terms.parts()]
    variants: dict[str, Termsheet] = {}
    for holdings in HOLDINGS:
        if isinstance(terms, Aggregating):
            variants[holdings] = terms.amended(holdings=holdings)
        elif any(aggregates):
            variants[holdings] = with_legs(terms, [{"holdings": holdings} if can else {} for can in aggregates])
    return variants | {holdings_of(terms): terms}


def nearby_expiries(terms: Termsheet, market: Market, day: date) -> Iterator[tuple[str, date]]:
    """Roots and expiries on the same underlying, near enough to the maturity to serve in its place."""
    reach = timedelta(max(10, (terms.expiry - day).days // 4))
    for root, expiry in market.expiries(day):
        is_own = matches(root, terms.listing)
        same_index = root in LISTINGS and underlyings([root]) == underlyings([terms.listing.root])
        if expiry > day and abs(expiry - terms.expiry) <= reach and (is_own or same_index):
            yield terms.listing.root if is_own else root, expiry


def moved_to(designer: Designer, root: str, expiry: date, market: Market) -> Designer:
    terms = designer.terms
    moved = terms.amended(maturity=expiry, underlying=terms.underlying if root == terms.listing.root else root)
    return Designer(moved, market, designer.full.context.dynamics, designer.most, designer.policy)


def sibling_of(designer: Designer, market: Market) -> Designer | None:
    """For the nearest expiry of another root on the same index, as SPX is to SPXW."""
    terms = designer.terms
    others = [pair for pair in nearby_expiries(terms, market, designer.full.day) if pair[0] != terms.listing.root]
    for root, expiry in sorted(others, key=lambda pair: abs(pair[1] - terms.expiry)):
        if expiry == terms.expiry or (len(option_expiries(terms)) == 1 and not terms.parts()):
            with suppress(AggswapError):
                return moved_to(designer, root, expiry, market)
    return None


class Shelf:
    """One root's designs, priced by one dealer."""

    def __init__(self, designer: Designer, dealer: Dealer, market: Market, max_charge: float | None) -> None:
        self.designer = designer
        self.dealer = dealer
        self.market = market
        self.max_charge = max_charge
        self._chosen: dict[tuple[str, float], Design | None] = {}

    def choose(self, terms: Termsheet) -> Design | None:
        """The best grids for the notional and the holdings of ``terms``, within any limit on the charge."""
        key = (holdings_of(terms), terms.amounts().notional)
        if key not in self._chosen:
            self._chosen[key] = self._choose(terms)
        return self._chosen[key]

    def _choose(self, terms: Termsheet) -> Design | None:
        """The thriftier the search, the cheaper its grid. This finds about the least thrift that is enough."""
        notional = terms.amounts().notional
        best = self.designer.design(notional)
        if self.max_charge is None or best is None or self._is_cheap_enough(best, terms):
            return best
        for thrift in _THRIFTS.tolist():
            best = self.designer.design(notional, thrift)
            if best is None or best.captured < HOPELESS:
                return None
            if self._is_cheap_enough(best, terms):
                break
        else:
            return None
        too_little = thrift / 2
        for _ in range(_HALVINGS):
            middle = sqrt(too_little * thrift)
            design = self.designer.design(notional, middle)
            if design and self._is_cheap_enough(design, terms):
                thrift = middle
                best = max(best, design, key=lambda each: each.captured)
            else:
                too_little = middle
        return best

    def _is_cheap_enough(self, design: Design, terms: Termsheet) -> bool:
        draft = self.designer.draft(design.nodes, terms)
        (charges,) = self.dealer.charges([draft], [self.dealer.opening_hedge(draft.struck(), self.market)], self.market)
        return sum(charges.values()) <= (self.max_charge or 0.0) * abs(draft.fair.total)

    def alternatives(self, terms: Termsheet) -> list[Alternative]:
        """One for each kind of holdings that has a design."""
        variants = _with_each_holdings(terms)
        designs = {holdings: design for holdings, own in variants.items() if (design := self.choose(own))}
        if not designs:
            return []
        drafts = [self.designer.draft(design.nodes, variants[holdings]) for holdings, design in designs.items()]
        hedges = [self.dealer.opening_hedge(draft.struck(), self.market) for draft in drafts]
        charges = self.dealer.charges(drafts, hedges, self.market)
        stress = Stress(drafts[0].struck())
        of_the_paper = _in_crashes(stress.floating_legs(_as_in_the_paper(variants.get("observed", terms), drafts[0])))
        rows = []
        for (holdings, design), draft, hedge, own in zip(designs.items(), drafts, hedges, charges, strict=True):
            swap = hedge.live_swaps[0].swap
            results = stress.follow(hedge, with_margin=False)
            paid = _in_crashes([result.floating_leg for result in results])
            has_a_payoff = abs(of_the_paper * swap.amount) > 1e-3 * swap.size
            row = Alternative(
                root=swap.listing.root,
                maturity=swap.maturity,
                holdings=holdings,
                captured=design.captured,
                fair_rate=draft.fair.total,
                charge=sum(own.values()),
                worst_hedge_cost=max(result.hedge_cost for result in results),
                crash_share=paid / of_the_paper if has_a_payoff else None,
                capacity=self.designer.capacity() if self.designer.knows_open_interest else None,
                amount=abs(swap.amount),
                units=swap.units,
            )
            rows.append(row)
        return rows


def _in_crashes(legs: Sequence[float] | FloatArray) -> float:
    """The real crashes are the last of the stress paths."""
    return float(sum(legs[-len(CRASHES) :]))


def _as_in_the_paper(terms: Termsheet, listed: Draft) -> LiveSwap:
    """Fixed over all strikes, so with no edge and no guard."""

    def on_the_smile(contract: Terms) -> dict[str, object]:
        no_guard = {"crash_guard": None} if contract.takes_a_guard else {}
        return {"fixing": "smile", "grid": None, "start_grid": None, **no_guard}

    changes = on_the_smile(terms)
    if terms.parts():
        terms = with_legs(terms, [on_the_smile(part) for _, part in terms.parts()])
    paper = terms.amended(marks="smile", **changes)
    draft = draft_on(paper, listed.slices, listed.context.dynamics)
    return draft.struck_at(listed.struck().swap.strike)
