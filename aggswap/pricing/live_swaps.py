"""A swap on one date of its life: what it has accrued, and that date's market."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Literal

from aggswap.contracts.accruals import Accrual
from aggswap.contracts.observations import Observation, PricingContext
from aggswap.contracts.swaps import StruckSwap, Swap
from aggswap.contracts.termsheets import Termsheet
from aggswap.market.chains.mid_marks import marked_at_mids
from aggswap.market.exchanges.listings import Listing
from aggswap.market.markets import Market
from aggswap.market.slices import Slice
from aggswap.market.smiles.wings import Tails


@dataclass(frozen=True, eq=False)
class MarkedSwap:
    """What a draft and a struck trade have in common."""

    terms: Termsheet
    swap: Swap
    accrual: Accrual
    context: PricingContext

    @property
    def day(self) -> date:
        return self.context.now.day

    @property
    def now(self) -> Observation:
        return self.context.now

    @property
    def slices(self) -> Mapping[date, Slice]:
        return self.context.slices


@dataclass(frozen=True, eq=False)
class LiveSwap(MarkedSwap):
    """A struck trade, on any date from its trade date on."""

    swap: StruckSwap

    @property
    def discount(self) -> float:
        """From maturity to today."""
        if self.day >= self.swap.maturity:
            return 1.0
        return self.slices[self.swap.maturity].discount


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
