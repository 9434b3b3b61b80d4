"""One tenor of a volatility surface, as a chain of volatilities at closely spaced strikes."""

from collections.abc import Callable
from dataclasses import replace
from math import sqrt
from typing import NamedTuple

import numpy as np
import QuantLib as ql

from aggswap.arrays import FloatArray
from aggswap.errors import UnpriceableError
from aggswap.market.chains.chain import Chain
from aggswap.market.chains.cleaning import Cleaner

DELTA_CONVENTIONS = {
    "forward": ql.DeltaVolQuote.Fwd,
    "spot": ql.DeltaVolQuote.Spot,
    "forward-premium": ql.DeltaVolQuote.PaFwd,
    "spot-premium": ql.DeltaVolQuote.PaSpot,
}
_STRIKES = 41
_LEAST_POINTS = 3
_LEAST_HALF_SPREAD = 0.005  # of a volatility, so that a smoothed surface's small arbitrages can be fitted through
_SAME_STRIKE = 0.1  # deviations apart
_MOST_DEVIATIONS = 6


class TenorLevels(NamedTuple):
    forward: float
    spot: float | None
    discount: float


class _Points(NamedTuple):
    """By ascending strike."""

    log_strikes: FloatArray
    volatilities: FloatArray
    """``[bid or ask, point]``."""


def at_strikes(cleaner: Cleaner, carry: TenorLevels, delta_convention: str) -> Chain:
    """A spline joins the points, and nothing is added beyond the outermost."""
    puts, calls = (_points(cleaner, side, carry, delta_convention) for side in (0, 1))
    every = np.concatenate([puts.log_strikes, calls.log_strikes])
    curve = _blended(puts, calls) or _spline(_merged(puts, calls, cleaner.years))
    span = np.linspace(every.min(), every.max(), 10 * _STRIKES)
    span = span[np.abs(span) < _MOST_DEVIATIONS * curve(span)[1] * sqrt(cleaner.years)]
    if not (len(span) and span[0] < 0 < span[-1]):
        raise UnpriceableError(f"its points are not on both sides of the forward, {carry.forward:g}. Check the forward")
    log_strikes = np.linspace(span[0], span[-1], _STRIKES)
    bid, ask = curve(log_strikes)
    mid = (bid + ask) / 2
    half_spread = np.maximum(ask - mid, _LEAST_HALF_SPREAD * mid)
    return replace(
        cleaner.chain,
        strikes=carry.forward * np.exp(log_strikes),
        calls=log_strikes >= 0,
        bid=mid - half_spread,
        ask=mid + half_spread,
        forward=carry.forward,
        stale=None,
        sizes=None,
        own_volatilities=None,
    )


def _points(cleaner: Cleaner, side: int, carry: TenorLevels, delta_convention: str) -> _Points:
    """Of the puts, side 0, or of the calls."""
    is_given = cleaner.bid[side] > 0
    places = cleaner.strikes[is_given]
    volatilities = np.array([cleaner.bid[side], cleaner.ask[side]])[:, is_given]
    if cleaner.chain.axis == "delta":
        deviations = volatilities.mean(axis=0) * sqrt(cleaner.years)
        pairs = zip(places.tolist(), deviations.tolist(), strict=True)
        places = np.array([_strike_of(delta, side, deviation, carry, delta_convention) for delta, deviation in pairs])
    elif cleaner.chain.axis == "moneyness":
        places = places * (carry.spot or carry.forward)
    order = np.argsort(places)
    return _Points(np.log(places[order] / carry.forward), volatilities[:, order])


def _strike_of(delta: float, side: int, deviation: float, carry: TenorLevels, convention: str) -> float:
    """A delta of one half stands for the money, where a straddle has no delta."""
    if convention.startswith("spot") and not carry.spot:
        raise UnpriceableError("a spot delta needs the spot as well as the forward. Add a column named spot")
    spot = carry.spot or carry.forward
    option = ql.Option.Call if side else ql.Option.Put
    foreign_discount = carry.forward * carry.discount / spot
    calculator = ql.BlackDeltaCalculator(
        option, DELTA_CONVENTIONS[convention], spot, carry.discount, foreign_discount, deviation
    )
    try:
        if delta == 0.5:
            return float(calculator.atmStrike(ql.DeltaVolQuote.AtmDeltaNeutral))
        return float(calculator.strikeFromDelta(delta if side else -delta))
    except RuntimeError:
        raise UnpriceableError(f"no strike has a {convention} delta of {delta:g}. Check --delta-convention") from None


def _blended(puts: _Points, calls: _Points) -> Callable[[FloatArray], FloatArray] | None:
    """A vendor smooths its calls and its puts apart, so they differ at one strike. Across the strikes that both have,
    the weight passes evenly from the puts to the calls. None if they hardly overlap."""
    if min(len(puts.log_strikes), len(calls.log_strikes)) < _LEAST_POINTS:
        return None
    low = max(puts.log_strikes[0], calls.log_strikes[0])
    high = min(puts.log_strikes[-1], calls.log_strikes[-1])
    if np.count_nonzero((puts.log_strikes >= low) & (puts.log_strikes <= high)) < _LEAST_POINTS:
        return None
    of_puts = _spline(puts)
    of_calls = _spline(calls)

    def curve(log_strikes: FloatArray) -> FloatArray:
        weight = np.clip((log_strikes - low) / (high - low), 0.0, 1.0)
        return np.asarray((1 - weight) * of_puts(log_strikes) + weight * of_calls(log_strikes))

    return curve


def _merged(puts: _Points, calls: _Points, years: float) -> _Points:
    """Points at nearly the same strike become one."""
    log_strikes, volatilities = (np.concatenate(pair, axis=-1) for pair in zip(puts, calls, strict=True))
    if len(log_strikes) >= _LEAST_POINTS:
        order = np.argsort(log_strikes)
        gaps = np.diff(log_strikes[order], prepend=-np.inf)
        least_gap = min(_SAME_STRIKE * volatilities.min() * sqrt(years), gaps[1:].mean() / 2)
        starts = np.flatnonzero(gaps > least_gap)
        counts = np.diff(starts, append=len(order))
        log_strikes = np.add.reduceat(log_strikes[order], starts) / counts
        volatilities = np.add.reduceat(volatilities[:, order], starts, axis=1) / counts
    if len(log_strikes) < _LEAST_POINTS:
        raise UnpriceableError(f"it has {len(log_strikes)} volatilities, and a smile needs at least {_LEAST_POINTS}")
    return _Points(log_strikes, volatilities)


def _spline(points: _Points) -> Callable[[FloatArray], FloatArray]:
    from scipy.interpolate import CubicSpline

    of_logs = CubicSpline(points.log_strikes, np.log(points.volatilities), axis=1, bc_type="natural")
    return lambda log_strikes: np.exp(of_logs(np.clip(log_strikes, *points.log_strikes[[0, -1]])))
