"""A swap on its trade date, from the draft to the struck trade."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from aggswap.contracts.accruals import Accrual
from aggswap.contracts.legs.leg import Estimate
from aggswap.contracts.legs.observations import PricingContext
from aggswap.contracts.legs.strips import ReplicatingStrip
from aggswap.contracts.swaps import Swap
from aggswap.contracts.terms.resolution import completed, option_expiries, resolve, with_legs
from aggswap.contracts.terms.schedules import warn_of_unknown_holidays
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.errors import AggswapError, some, warn
from aggswap.market.markets import Market
from aggswap.market.models.dynamics import Dynamics
from aggswap.market.slices import Slice
from aggswap.pricing.live_swaps import LiveSwap, marked_slices
from aggswap.pricing.maturities import with_listed_maturities
from aggswap.pricing.repricing import rate_vega

_LEAST_SHARE_FITTED = 0.8


@dataclass(frozen=True, eq=False)
class Draft(LiveSwap):
    """A swap on its trade date, whose strike may still be open."""

    @classmethod
    def on(cls, terms: Termsheet, swap: Swap, slices: Mapping[date, Slice], dynamics: Dynamics | None) -> "Draft":
        now = swap.observe(swap.trade_date, slices, {})
        accrual = Accrual(swap)
        accrual.add(now)
        return cls(terms, swap, accrual, PricingContext(now, slices, dynamics))

    @cached_property
    def fair(self) -> Estimate:
        """The floating leg at the strike that makes the swap worth nothing."""
        return self.expect("fair")

    @cached_property
    def expected_leg(self) -> float:
        """At its own strike. It differs from the fair rate if the leg depends on the strike, as a capped one does."""
        return self.expect(self.swap.strike).total if self.swap.is_struck else self.fair.total

    def struck(self) -> LiveSwap:
        """At the termsheet's strike, or at the fair rate if that is "fair"."""
        if self.swap.is_struck:
            return LiveSwap(self.terms, self.swap, self.accrual, self.context)
        return self.struck_at(self.fair.total)

    def dealt_at(self, quoted: float) -> LiveSwap:
        """At a price in quoted units, which is checked as a typed strike would be."""
        terms = self.terms.amended(**{self.terms.amounts().strike_field: quoted})
        return replace(self.struck_at(self.swap.units.raw(quoted)), terms=terms)

    def struck_at(self, rate: float) -> LiveSwap:
        units = self.swap.units
        if units.takes_a_square_root and rate <= 0:
            raise AggswapError(
                f"{self.swap.name}: the fair variance is {rate:.3g}, so it has no volatility. Check the market."
            )
        terms = self.terms.model_copy(update={self.terms.amounts().strike_field: units.quoted(rate)})
        return LiveSwap(terms, self.swap.struck_at(rate), self.accrual, self.context)


def dated(terms: Termsheet, day: date) -> Termsheet:
    """With ``day`` as the trade date, if there was none."""
    return terms if terms.trade_date else terms.amended(trade_date=day)


def scheduled(terms: Termsheet, market: Market) -> Termsheet:
    """With a trade date that the market has, and maturities that are dates."""
    terms = terms.seen_from(market.today())
    day = terms.trade_date or market.today()
    terms = dated(terms, day)
    _check_trade_date(terms, day, market)
    return with_listed_maturities(terms, day, market)


def open_draft(terms: Termsheet, market: Market, dynamics: Dynamics | None = None) -> Draft:
    """Resolve the terms on their trade date. The market is asked once for each expiry's slice."""
    terms = scheduled(terms, market)
    day = terms.trade_date or market.today()
    slices = marked_slices(market, day, option_expiries(terms), terms.listing, terms.fit_settings(), terms.marks)
    draft = draft_on(terms, slices, dynamics or market.dynamics)
    warn_of_unknown_holidays(terms.source, terms.listing, day, terms.expiry)
    for strip in draft.swap.strips:
        _check_levels(draft.swap, strip, slices[strip.expiry])
    return draft


def draft_on(terms: Termsheet, slices: Mapping[date, Slice], dynamics: Dynamics | None) -> Draft:
    """Dated terms, resolved on the trade date's slices."""
    terms = completed(terms, slices)
    weights = [weight for weight, _ in terms.parts()]
    if "vega_neutral" in weights:
        terms = _made_vega_neutral(terms, weights.index("vega_neutral"), slices, dynamics)
    return Draft.on(terms, resolve(terms), slices, dynamics)


def _made_vega_neutral(
    package: Termsheet, place: int, slices: Mapping[date, Slice], dynamics: Dynamics | None
) -> Termsheet:
    """With the weight of the leg at ``place`` that leaves no sensitivity to a parallel shift of volatility."""

    def weighted(weight: float) -> Termsheet:
        return with_legs(package, [{"weight": weight} if i == place else {} for i in range(len(package.parts()))])

    def vega(terms: Termsheet) -> float:
        return rate_vega(Draft.on(terms, resolve(terms), slices, dynamics))

    of_the_rest = vega(weighted(0.0))
    of_the_leg = vega(weighted(1.0)) - of_the_rest
    if abs(of_the_leg) <= 1e-6 * abs(of_the_rest) or not of_the_leg:
        raise AggswapError(f"{package.source}: legs[{place + 1}] has no vega to offset with. Give it a number.")
    return weighted(float(f"{-of_the_rest / of_the_leg:.8g}"))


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
