"""From terms to a swap, in two steps.

:func:`completed` fills in what a draft leaves to the trade date's market. :func:`resolve` then turns complete
terms into a swap, in which nothing is optional.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import TypeVar

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.contracts.contract import Contract
from aggswap.contracts.legs.leg import Leg
from aggswap.contracts.legs.strips import Freezing, ReplicatingStrip
from aggswap.contracts.swaps import Swap
from aggswap.contracts.terms.common import Terms
from aggswap.contracts.terms.fields import Inception
from aggswap.contracts.terms.schedules import schedule
from aggswap.contracts.units import Units
from aggswap.errors import AggswapError
from aggswap.market.grids import Grid
from aggswap.market.slices import Slice
from aggswap.theory.families import CentralMoment, ForwardOnly

_Terms = TypeVar("_Terms", bound=Terms)
_ANY_LEVELS = Inception(forward=1.0, discount=1.0, reference_variance=1.0)


def is_complete(terms: Terms) -> bool:
    """Whether nothing but the strike is left to the trade date's market."""
    if not isinstance(terms, Contract):
        return all(weight != "vega_neutral" and is_complete(part) for weight, part in terms.parts())
    return bool(terms.trade_date and terms.inception and terms.grid) and isinstance(terms.maturity, date)


def draft_error(terms: Terms) -> AggswapError:
    return AggswapError(
        f"{terms.source}: this is a draft, with no inception levels or strike. "
        "Strike it on its trade date with `aggswap quote --write`, and use the struck termsheet."
    )


def option_expiries(terms: Terms) -> list[date]:
    """The expiries whose options price and hedge the swap."""
    if not isinstance(terms, Contract):
        return sorted({expiry for _, part in terms.parts() for expiry in option_expiries(part)})
    start = _short_expiry(terms)
    return [start, terms.expiry] if start else [terms.expiry]


def _short_expiry(terms: Contract) -> date | None:
    """A forward start on variance that observes only the forward is a calendar spread, short the start date."""
    starts_later = terms.start_date != terms.trade_date
    if starts_later and isinstance(terms.characteristic(_ANY_LEVELS), ForwardOnly):
        return terms.start_date
    return None


def _observation_dates(terms: Terms, trade_date: date) -> tuple[date, ...]:
    return schedule(terms.listing, terms.start_date or trade_date, terms.expiry, terms.monitoring)


def completed(terms: _Terms, slices: Mapping[date, Slice]) -> _Terms:
    """With the grid and the inception levels taken from the trade date's ``slices``, by expiry."""
    if not terms.has_inception:
        terms = terms.with_its_fit_stated().with_its_guard_stated()
    if not isinstance(terms, Contract):
        parts = (completed(part, slices) for _, part in terms.parts())
        names = {"grid", "inception", "expected_n"}
        return with_legs(terms, [part.model_dump(include=names, exclude_none=True) for part in parts])
    expiry_slice = slices[terms.expiry]
    dates = _observation_dates(terms, terms.trade_date or expiry_slice.as_of)
    changes = terms.schedule_terms(dates)
    if not is_complete(terms):
        grid = terms.grid or Grid(strikes=tuple(expiry_slice.strikes.tolist()))
        _check_grid(terms, grid.values(), expiry_slice.forward)
        changes["grid"] = grid
        changes["inception"] = terms.inception or _inception(terms, grid.values(), dates, slices)
    return terms.model_copy(update=changes)


def with_legs(package: _Terms, changes: Sequence[Mapping[str, object]]) -> _Terms:
    """A copy of a package, with some terms of each leg changed."""
    legs = [{**leg, **own} for leg, own in zip(dict(package)["legs"], changes, strict=True)]
    return package.model_copy(update={"legs": tuple(legs)})


def _check_grid(terms: Terms, strikes: FloatArray, forward: float) -> None:
    if not strikes[0] < forward < strikes[-1]:
        raise AggswapError(
            f"{terms.source}: grid runs from {strikes[0]:g} to {strikes[-1]:g}, but the forward is "
            f"{forward:.6g}. Put strikes on both sides of it."
        )


def _inception(
    terms: Contract, strikes: FloatArray, dates: tuple[date, ...], slices: Mapping[date, Slice]
) -> Inception:
    last = slices[terms.expiry]
    second_moment = ReplicatingStrip(CentralMoment(2), last.forward, last.discount, strikes, terms.fixing == "listed")
    variance = float(second_moment.remaining(second_moment.observe(last)))
    share_observed = (dates[-1] - dates[0]) / (dates[-1] - last.as_of)
    inception = Inception(
        forward=float(last.forward),
        discount=last.discount,
        reference_variance=share_observed * variance,
        spot=last.spot,
    )
    if start := _short_expiry(terms):
        first = slices[start]
        start_strikes = terms.start_grid.values() if terms.start_grid else first.strikes
        _check_grid(terms, start_strikes, first.forward)
        levels = {
            "start_forward": float(first.forward),
            "start_discount": first.discount,
            "start_strikes": tuple(start_strikes.tolist()),
        }
        return inception.model_copy(update=levels)
    return inception


def resolve(terms: Terms) -> Swap:
    """The swap of complete terms. It has no strike yet if theirs is "fair"."""
    if terms.trade_date is None:
        raise draft_error(terms)
    legs, units = _legs_and_units(terms, terms.trade_date)
    amounts = terms.amounts()
    swap = Swap(
        name=terms.source,
        listing=terms.listing,
        trade_date=terms.trade_date,
        legs=tuple(replace(leg, disrupted=frozenset(terms.disrupted_days)) for leg in legs),
        units=units,
        notional=amounts.notional if terms.side == "long" else -amounts.notional,
        tails=terms.fit_settings(),
        marks=terms.marks,
        disrupted=frozenset(terms.disrupted_days),
        payment_date=terms.listing.advance(terms.expiry, terms.payment_lag),
    )
    return swap if amounts.strike == "fair" else swap.struck_at(units.raw(amounts.strike))


def _legs_and_units(terms: Terms, trade_date: date) -> tuple[tuple[Leg, ...], Units]:
    if not isinstance(terms, Contract):
        weighted: list[Leg] = []
        for weight, part in terms.parts():
            if weight == "vega_neutral":
                raise draft_error(terms)
            legs, units = _legs_and_units(part, trade_date)
            weighted += [replace(leg, weight=weight * units.scale) for leg in legs]
        return tuple(weighted), Units("package units")
    if terms.inception is None or terms.grid is None:
        raise draft_error(terms)
    dates = _observation_dates(terms, trade_date)
    strips = _strips(terms, terms.inception, terms.grid, trade_date, dates)
    return (terms.leg(terms.inception, strips, dates),), terms.units(terms.inception, dates)


def _strips(
    terms: Contract, inception: Inception, grid: Grid, trade_date: date, dates: tuple[date, ...]
) -> tuple[ReplicatingStrip, ...]:
    strip = ReplicatingStrip(
        characteristic=terms.characteristic(inception),
        forward=inception.forward,
        discount=inception.discount,
        strikes=grid.values(),
        listed=terms.fixing == "listed",
        dates=dates,
        resets=terms.resets(dates),
        freezing=terms.freezing(),
        reference_variance=inception.reference_variance,
    )
    start = _short_expiry(terms)
    if start is None:
        return (strip,)
    if not (inception.start_forward and inception.start_discount and inception.start_strikes):
        raise AggswapError(f"{terms.source}: inception lacks the start_ fields. Remove it and strike again.")
    long_strip = replace(strip, dates=(trade_date, *dates))
    short_strip = replace(
        strip,
        forward=inception.start_forward,
        discount=inception.start_discount,
        strikes=np.array(inception.start_strikes),
        dates=(trade_date, start),
        weight=-1.0,
        freezing=Freezing.NEVER,
    )
    return long_strip, short_strip
