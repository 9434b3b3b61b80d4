"""A swap on a shocked market, with its model moved to match."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta
from math import exp, sqrt
from typing import Any, TypeVar

import numpy as np
from scipy.special import exprel

from aggswap.arrays import FloatArray
from aggswap.errors import UnpriceableError
from aggswap.market.models.dynamics import Dynamics
from aggswap.market.models.paths import usual_steps_per_year
from aggswap.market.slices import Slice
from aggswap.market.smiles.shocks import Shockable, ShockedSmile
from aggswap.pricing.live_swaps import LiveSwap

_Marked = TypeVar("_Marked", bound=LiveSwap)

POINT = 0.01
"""One percentage point."""
STEP = 0.02
"""The fraction of a point by which derivatives are taken."""
FEWER_PATHS = 20_000
_LEAST_YEARS = 1e-9


@dataclass(frozen=True)
class Shock:
    spot: float = 0.0
    """The relative move. Smiles keep their shape in moneyness."""
    volatility: float = 0.0
    """The change in implied volatility."""
    shape: Callable[[FloatArray], Any] | None = None
    """Multiplies ``volatility``, by log-moneyness. With none the shift is parallel."""
    rate: float = 0.0
    """With spot held."""
    days: int = 0
    """That pass, at unchanged forwards and implied volatilities."""


class Repricer:
    """Keeps each slice's implied volatilities and each shocked slice, since swaps and shocks share them."""

    def __init__(self) -> None:
        self._smiles: dict[Slice, Shockable] = {}
        self._shocked: dict[tuple[Slice, Shock], Slice] = {}

    def shocked_slice(self, base: Slice, shock: Shock) -> Slice:
        if (base, shock) not in self._shocked:
            self._shocked[base, shock] = self._apply(base, shock)
        return self._shocked[base, shock]

    def _apply(self, base: Slice, shock: Shock) -> Slice:
        has_expired = base.as_of + timedelta(shock.days) >= base.expiry
        years = _LEAST_YEARS if has_expired else max(base.years - shock.days / 365, _LEAST_YEARS)

        def change(x: FloatArray, deviation: FloatArray) -> FloatArray:
            shift = shock.volatility * (shock.shape(x) if shock.shape else 1.0)
            shifted: FloatArray = np.maximum(deviation + shift * sqrt(base.years), deviation / 10)
            return shifted * sqrt(years / base.years)

        if base not in self._smiles:
            self._smiles[base] = Shockable(base.smile)
        forward = base.forward * (1 + shock.spot) * exp(shock.rate * years)
        mids = base.mids and replace(base.mids, excess=base.mids.excess * sqrt(years / base.years))
        return replace(
            base,
            mids=None if has_expired else mids,
            as_of=base.as_of + timedelta(shock.days),
            years=years,
            discount=base.discount ** (years / base.years) * exp(-shock.rate * years),
            smile=ShockedSmile(self._smiles[base], forward, change if shock.volatility or shock.days else None),
            spot=base.spot and base.spot * (1 + shock.spot) * (base.forward / base.spot) ** (1 - years / base.years),
        )

    def shocked(self, marked: _Marked, shock: Shock, paths: int | None = None) -> _Marked:
        """As `value` would find it on the shocked market, with the same random numbers.

        A fixing for which the market stands in moves with the market. One that is recorded does not.
        """
        swap = marked.swap
        day = marked.day + timedelta(shock.days)
        slices = {expiry: self.shocked_slice(base, shock) for expiry, base in marked.slices.items()}
        before = marked.slices[swap.maturity]
        after = slices[swap.maturity]
        spot_move = after.spot / before.spot if before.spot else 1 + shock.spot
        now = swap.observe(day, slices, {}, marked.now.spot and marked.now.spot * spot_move)
        accrual = marked.accrual
        stands_in = marked.accrual if shock.days else marked.before_today
        if stands_in and day not in swap.disrupted:
            accrual = stands_in.copy()
            accrual.add(now)
        context = replace(marked.context, now=now, slices=slices, paths=paths or marked.context.paths)
        if dynamics := context.dynamics:
            moved = _moved_to_match(marked, dynamics, before, after, shock) if day < swap.maturity else dynamics
            context = replace(context, dynamics=moved, steps_per_year=usual_steps_per_year(dynamics))
        return replace(marked, accrual=accrual, context=context)


def _moved_to_match(marked: LiveSwap, dynamics: Dynamics, before: Slice, after: Slice, shock: Shock) -> Dynamics:
    """Today's and the long-run volatility shift alike, so that the model's log contract moves as the market's.

    That carries a parallel shift. It cannot carry a change of shape, which matters where the model gives all the value.
    """
    if not (shock.volatility or shock.days):
        return dynamics
    needs_the_model = not all(leg.is_priced_on_the_smile(marked.day) for leg in marked.swap.legs)
    if shock.shape and needs_the_model:
        raise UnpriceableError("a model prices it, and has no parameter for one part of the smile")
    years = marked.context.years(marked.swap.maturity)
    market_move = _log_volatility(after) - _log_volatility(before)
    wanted = sqrt(-2 * dynamics.log_moments(1, 0.0, years, dynamics.v0)[1] / years) + market_move
    of_jumps = -2 * (dynamics.jump_drift + dynamics.jump_intensity * dynamics.jump_mean)
    of_today = exprel(-dynamics.kappa * (years - shock.days / 365))
    volatilities = np.sqrt([dynamics.v0, dynamics.theta])
    weights = np.array([of_today, 1 - of_today])
    mean = weights @ volatilities
    room = max(wanted, 0.0) ** 2 - of_jumps - weights @ (volatilities - mean) ** 2
    shift = sqrt(max(room, 0.0)) - mean
    least = -0.9 * volatilities.min()
    if shift < least and needs_the_model:
        raise UnpriceableError("the model that prices it has too little volatility to fall that far")
    v0, theta = ((volatilities + max(shift, least)) ** 2).tolist()
    return replace(dynamics, v0=v0, theta=theta)


def _log_volatility(expiry_slice: Slice) -> float:
    return sqrt(max(-2 * expiry_slice.smile.log_moments(1)[1], 0.0) / expiry_slice.years)


def rate_vega(marked: LiveSwap) -> float:
    """The change in the fair rate per point of a parallel shift in volatility."""
    repricer = Repricer()
    up, down = (repricer.shocked(marked, Shock(volatility=way * STEP * POINT), FEWER_PATHS) for way in (1, -1))
    return (up.estimate("fair").total - down.estimate("fair").total) / (2 * STEP)
