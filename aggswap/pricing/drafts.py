"""A swap on its trade date, from the draft to the struck trade."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from aggswap.contracts.accruals import Accrual
from aggswap.contracts.legs import Estimate
from aggswap.contracts.observations import PricingContext
from aggswap.contracts.resolution import completed, option_expiries, resolve
from aggswap.contracts.strips import ReplicatingStrip
from aggswap.contracts.swaps import StruckSwap, Swap
from aggswap.contracts.termsheets import Termsheet
from aggswap.errors import AggswapError, some, warn
from aggswap.market.markets import Market
from aggswap.market.models.dynamics import Dynamics
from aggswap.market.slices import Slice
from aggswap.pricing.live_swaps import LiveSwap, MarkedSwap

_LEAST_SHARE_FITTED = 0.8


@dataclass(frozen=True, eq=False)
class DraftSwap(MarkedSwap):
    """A swap on its trade date, whose strike may still be open."""

    @classmethod
    def on(cls, terms: Termsheet, swap: Swap, slices: Mapping[date, Slice], dynamics: Dynamics | None) -> "DraftSwap":
        now = swap.observe(swap.trade_date, slices, {})
        accrual = Accrual(swap)
        accrual.add(now)
        return cls(terms, swap, accrual, PricingContext(now, slices, dynamics))

    @cached_property
    def fair(self) -> Estimate:
        """The floating leg at the strike that makes the swap worth nothing."""
        return self.accrual.expect(self.context, "fair")

    def struck(self) -> LiveSwap:
        """At the termsheet's strike, or at the fair rate if that is "fair"."""
        if isinstance(self.swap, StruckSwap):
            return LiveSwap(self.terms, self.swap, self.accrual, self.context)
        return self.struck_at(self.fair.total)

    def struck_at(self, rate: float) -> LiveSwap:
        units = self.swap.units
        if units.root and rate <= 0:
            raise AggswapError(
                f"{self.swap.name}: the fair variance is {rate:.3g}, so it has no volatility. Check the market."
            )
        terms = self.terms.model_copy(update={self.terms.amounts().strike_field: units.quoted(rate)})
        return LiveSwap(terms, self.swap.struck_at(rate), self.accrual, self.context)


def dated(terms: Termsheet, day: date) -> Termsheet:
    """With ``day`` as the trade date, if there was none."""
    return terms if terms.trade_date else terms.amended(trade_date=day)


def open_draft(terms: Termsheet, market: Market, dynamics: Dynamics | None = None) -> DraftSwap:
    """Resolve the terms on their trade date. The market is asked once for each expiry's slice."""
    day = terms.trade_date or market.today()
    terms = dated(terms, day)
    _check_trade_date(terms, day, market)
    tails = terms.tails.settings()
    slices = {expiry: market.slice(day, expiry, terms.listing, tails) for expiry in option_expiries(terms)}
    terms = completed(terms, slices)
    swap = resolve(terms)
    for strip in swap.strips:
        _check_levels(swap, strip, slices[strip.expiry])
    return DraftSwap.on(terms, swap, slices, dynamics or market.dynamics)


def _check_trade_date(terms: Termsheet, day: date, market: Market) -> None:
    if day in market.dates:
        return
    held = f"{market.dates[0]} to {market.dates[-1]}" if len(market.dates) > 1 else market.dates[0]
    raise AggswapError(
        f"{terms.source}: trade_date is {day}, but {market.source} has no quotes that day (it has {held}). "
        "Give that day's market or change the date. To mark a live trade, strike it with `quote --write` "
        "and use `value`."
    )


def _check_levels(swap: Swap, strip: ReplicatingStrip, expiry_slice: Slice) -> None:
    if not 0.5 < expiry_slice.forward / strip.forward < 2:
        raise AggswapError(
            f"{swap.name}: the inception forward is {strip.forward:g}, but the market's is {expiry_slice.forward:g}. "
            "Check that the market is of the same underlying."
        )
    if expiry_slice.inside_spread < _LEAST_SHARE_FITTED:
        warn(
            f"only {expiry_slice.inside_spread:.0%} of the quotes of {expiry_slice.expiry} can be fitted inside "
            "their spreads. See what `aggswap moments` sets aside."
        )
    strikes = strip.strikes[1:-1]
    _, ask = expiry_slice.quotes.bid_ask(strikes, strikes >= expiry_slice.forward)
    if unquoted := strikes[np.isnan(ask)].tolist():
        warn(
            f"{swap.name}: the grid's strikes {some(unquoted)} have no quote on {expiry_slice.as_of}. "
            "They are marked on the smile, and tickets move their lots to the next strike."
        )
