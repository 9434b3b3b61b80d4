"""A swap on one date of its life: what it has accrued, and that date's market."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Literal

from aggswap.contracts.accruals import Accrual
from aggswap.contracts.legs.leg import Estimate, StrikeOrFair, StripHoldings
from aggswap.contracts.legs.observations import Observation, PricingContext
from aggswap.contracts.records.fixings import Fixings
from aggswap.contracts.swaps import Swap
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.errors import warn
from aggswap.market.chains.mid_marks import marked_at_mids
from aggswap.market.exchanges.listings import Listing
from aggswap.market.markets import Market
from aggswap.market.models.shapes import Shape
from aggswap.market.slices import Slice
from aggswap.market.smiles.wings import Tails
from aggswap.pricing.no_value import check_has_a_value


@dataclass(frozen=True, eq=False)
class LiveSwap:
    """A trade on one date, from its trade date on."""

    terms: Termsheet
    swap: Swap
    accrual: Accrual
    context: PricingContext
    before_today: Accrual | None = None
    """The accrual without today's observation, where the market stands in for it."""
    fixings: Fixings | None = None
    """What the accrual was made from, after the trade date."""

    def expect(self, strike: StrikeOrFair) -> Estimate:
        """The floating leg. It is refused where the market gives it no value."""
        if self.is_open:
            check_has_a_value(self.swap, self.context)
        return self.estimate(strike)

    def estimate(self, strike: StrikeOrFair) -> Estimate:
        """The same, unchecked, for a market that is made from one that passed."""
        if not self.is_open:
            return Estimate(0.0, 0.0)
        if self.day >= self.swap.maturity:
            return Estimate(float(self.accrual.floating(0.0 if strike == "fair" else strike)), 0.0)
        return self.accrual.expect(self.context, strike)

    @property
    def is_open(self) -> bool:
        """Whether any of it is left. Once it is all unwound, it keeps only the slices that value its hedge."""
        return self.swap.notional != 0

    @property
    def settlements(self) -> dict[date, float]:
        """The prices at which its expiries have settled."""
        latest = self.accrual.latest.items()
        return {strip.expiry: float(seen.forwards[strip]) for strip, seen in latest if seen.day == strip.expiry}

    def resized(self, notional: float) -> "LiveSwap":
        """``notional`` is negative for the short side."""
        return replace(self, swap=replace(self.swap, notional=notional))

    @property
    def day(self) -> date:
        return self.context.now.day

    @property
    def now(self) -> Observation:
        return self.context.now

    @property
    def slices(self) -> Mapping[date, Slice]:
        return self.context.slices

    @property
    def discount(self) -> float:
        """From payment to today. The rate to maturity also serves for the few days after it."""
        if self.swap.maturity not in self.slices:
            return 1.0
        last = self.slices[self.swap.maturity]
        lag = (self.swap.payment_date - self.swap.maturity).days / 365
        return float(last.discount ** (1 + lag / last.years))

    def present_value(self) -> float:
        return float(self.discount * self.swap.pnl(self.estimate(self.swap.strike).total))

    @cached_property
    def holdings(self) -> StripHoldings:
        """What the hedge should hold."""
        return self.accrual.hedge_holdings(self.context, self.swap.strike) if self.is_open else {}


def swap_slices(swap: Swap, market: Market, day: date) -> dict[date, Slice]:
    """The day's slice for each of the swap's expiries that has not passed."""
    expiries = [expiry for expiry in swap.expiries if expiry > day]
    return marked_slices(market, day, expiries, swap.listing, swap.tails, swap.marks)


def marked_slices(
    market: Market, day: date, expiries: Iterable[date], listing: Listing, tails: Tails, marks: Literal["smile", "mids"]
) -> dict[date, Slice]:
    slices = {expiry: market.slice(day, expiry, listing, tails) for expiry in expiries}
    if marks == "mids":
        return {expiry: marked_at_mids(expiry_slice) for expiry, expiry_slice in slices.items()}
    return slices


def warn_of_model(marked: LiveSwap, lines: Mapping[str, float]) -> None:
    """``lines`` are the parts of the swap's rate. A model that adds to them should resemble the market."""
    dynamics = marked.context.dynamics
    if dynamics is None or not marked.slices or set(lines) <= {"replication"}:
        return
    last = marked.slices[marked.swap.maturity]
    model = Shape.of_model(dynamics, last)
    market = Shape.of_market(last)
    if model.is_far_from(market):
        warn(
            f"{marked.swap.name}: the model is far from the market. To {last.expiry} it has {model}, and the market "
            f"has {market}. `aggswap calibrate --expiry {last.expiry}` fits one."
        )
