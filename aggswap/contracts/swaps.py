"""Swaps: termsheets with every date, level and amount resolved."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Literal

import numpy as np

from aggswap.arrays import Values
from aggswap.contracts.legs.leg import Leg
from aggswap.contracts.legs.observations import Observation
from aggswap.contracts.legs.strips import ReplicatingStrip
from aggswap.contracts.units import Units
from aggswap.errors import AggswapError
from aggswap.market.exchanges.listings import Listing
from aggswap.market.slices import Slice
from aggswap.market.smiles.wings import Tails


@dataclass(frozen=True, eq=False, kw_only=True)
class Swap:
    """It pays ``amount`` times the weighted sum of its floating legs, less the strike."""

    name: str
    listing: Listing
    trade_date: date
    legs: tuple[Leg, ...]
    units: Units
    notional: float
    """As the termsheet gives it, negative for the short side."""
    tails: Tails
    marks: Literal["smile", "mids"]
    disrupted: frozenset[date]
    payment_date: date
    agreed_strike: float | None = None
    """None while the termsheet leaves it to the fair rate."""

    @cached_property
    def maturity(self) -> date:
        return max(self.expiries)

    @cached_property
    def strips(self) -> dict[ReplicatingStrip, float]:
        """The strips that hedge the swap, each with its weight in the swap's rate."""
        return {strip: leg.weight * leg.hedge_ratio * strip.weight for leg in self.legs for strip in leg.strips}

    @cached_property
    def expiries(self) -> tuple[date, ...]:
        return tuple(sorted({strip.expiry for strip in self.strips}))

    @cached_property
    def dates(self) -> tuple[date, ...]:
        """Every date on which something is observed."""
        return tuple(sorted({day for strip in self.strips for day in strip.dates}))

    @property
    def observes_spot(self) -> bool:
        """Whether any leg does."""
        return any(leg.observes_spot for leg in self.legs)

    @property
    def needs_only_closes(self) -> bool:
        """Whether it can be fixed with no option prices."""
        return all(leg.observes_spot for leg in self.legs)

    @property
    def keeps_its_options(self) -> bool:
        """Whether every leg is a static strip, whose hedge trades no option after its first day."""
        return all(leg.keeps_its_options for leg in self.legs)

    @cached_property
    def fixing_dates(self) -> tuple[date, ...]:
        """The dates whose fixings decide what is paid."""
        return tuple(sorted({day for leg in self.legs for day in leg.dates})) if self.needs_only_closes else self.dates

    @cached_property
    def settlement_dates(self) -> tuple[date, ...]:
        """Those of them that take an expiry's settlement price."""
        return tuple(sorted({leg.dates[-1] for leg in self.legs})) if self.needs_only_closes else self.expiries

    def growth(self, expiry: date) -> float:
        """What money at ``expiry`` grows to by maturity, at the trade date's rates."""
        discounts = {strip.expiry: strip.discount for strip in self.strips}
        return discounts[expiry] / discounts[self.maturity]

    def struck_at(self, strike: float) -> "Swap":
        return replace(self, agreed_strike=strike)

    def observe(
        self, day: date, slices: Mapping[date, Slice], settlements: Mapping[date, Values], spot: Values = None
    ) -> Observation:
        """The values of the strips that have a slice, or that expire on ``day`` and have a settlement price."""
        forwards = {}
        values = {}
        for strip in self.strips:
            if strip.expiry in slices:
                forwards[strip] = slices[strip.expiry].forward
                values[strip] = strip.observe(slices[strip.expiry])
            elif strip.expiry == day and day in settlements:
                forwards[strip] = settlements[day]
                values[strip] = strip.settle(settlements[day])
        if not all(np.isfinite(v).all() for v in values.values()):
            raise AggswapError(f"{self.name}: a payoff has no finite price on {day}. Check it at extreme levels.")
        if spot is None:
            spot = next((expiry_slice.spot for expiry_slice in slices.values() if expiry_slice.spot is not None), None)
        return Observation(day, spot, forwards, values)

    @property
    def is_struck(self) -> bool:
        return self.agreed_strike is not None

    @property
    def strike(self) -> float:
        """A decimal over the swap's life."""
        if self.agreed_strike is None:
            raise AggswapError(f"{self.name}: it has no strike yet. Quote it first.")
        return self.agreed_strike

    @property
    def amount(self) -> float:
        """Money per unit of the raw rate, negative for the short side."""
        return self.units.money_per_raw(self.notional, self.strike)

    @property
    def size(self) -> float:
        """A sum of money on the scale of the floating leg, even where the fair rate is near zero."""
        return abs(self.amount) * sum(abs(leg.weight) * leg.size for leg in self.legs)

    def pnl(self, floating: Values) -> Values:
        return self.amount * (floating - self.strike)


def listing_on(swap: Swap, expiry_slice: Slice) -> Listing:
    """With the lot size that the chain states, since an exchange may change it from one expiry to the next."""
    if expiry_slice.lot_size in (None, swap.listing.multiplier):
        return swap.listing
    return swap.listing.model_copy(update={"multiplier": expiry_slice.lot_size})
