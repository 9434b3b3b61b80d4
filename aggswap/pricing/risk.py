"""Sensitivities and scenarios, by repricing swaps and their hedge on shocked smiles."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from itertools import product
from math import exp, sqrt
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.contracts.observations import PricingContext
from aggswap.market.slices import Slice
from aggswap.market.smiles.shocks import Shockable, ShockedSmile
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.pricing.positions import Position
from aggswap.progress import track
from aggswap.result import Result, data_frame

if TYPE_CHECKING:
    import pandas as pd

SPOT_SHOCKS = (-0.5, -0.4, -0.3, -0.2, -0.1, -0.05, 0.0, 0.05, 0.1, 0.2)
VOLATILITY_SHOCKS = (-0.05, 0.0, 0.1, 0.25)
PILLARS = (0.5, 0.7, 0.8, 0.9, 0.95, 1.0, 1.05, 1.1, 1.2)
"""Strikes over the forward. Their vega buckets are triangles that add up to a parallel shift."""
_POINT = 0.01  # one percentage point, and the fraction of it by which derivatives are taken
_STEP = 0.02


class Exposures(NamedTuple):
    """Present value gained, in money."""

    swap: float
    hedge: float
    total: float

    @classmethod
    def of(cls, pair: FloatArray) -> "Exposures":
        return cls(float(pair[0]), float(pair[1]), float(pair.sum()))


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Risk(Result):
    """Smiles keep their shape in moneyness when spot moves.

    ``delta`` is per 1% rise in spot, and ``gamma`` is the change in ``delta`` per 1%. ``vega`` is per volatility
    point. ``skew`` is per point of steepening for each 10% of strike, out to 50%. ``theta`` is for one calendar
    day at unchanged forward and volatilities. ``rho`` is per percentage point, with spot held.
    """

    live_swaps: tuple[LiveSwap, ...]
    as_of: date
    greeks: Mapping[str, Exposures]
    vega_by_strike: Mapping[float, Exposures]
    scenarios: Mapping[tuple[float, float], Exposures]
    """By relative move in spot, and shift in volatility."""
    strip_ends: tuple[float, float] | None
    """The lowest and highest strikes held, relative to the forward."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "as_of": str(self.as_of),
            **{name: value._asdict() for name, value in self.greeks.items()},
            "vega_by_strike": [{"moneyness": k, **value._asdict()} for k, value in self.vega_by_strike.items()],
            "scenarios": [{"spot": s, "volatility": v, **value._asdict()} for (s, v), value in self.scenarios.items()],
            "strip_ends": self.strip_ends and list(self.strip_ends),
        }

    def to_frame(self) -> "pd.DataFrame":
        return data_frame(list(self.greeks.values()), index=list(self.greeks))


class _Repricer:
    def __init__(
        self, live_swaps: Sequence[LiveSwap], positions: Sequence[Position], bases: Mapping[Any, float]
    ) -> None:
        self.live_swaps = live_swaps
        self.positions = positions
        self.bases = bases
        self.smiles = {
            expiry_slice: Shockable(expiry_slice.smile) for live in live_swaps for expiry_slice in live.slices.values()
        }
        self.slices = {
            (live.swap.listing.root, e): expiry_slice for live in live_swaps for e, expiry_slice in live.slices.items()
        }

    def value(
        self, spot: float = 0.0, shift: Callable[[FloatArray], Any] | None = None, rate: float = 0.0, days: int = 0
    ) -> FloatArray:
        """``[swaps, hedge]``. ``shift`` maps log-moneyness to a change in volatility."""

        def shocked(expiry_slice: Slice) -> Slice:
            left = max(1 - days / 365 / expiry_slice.years, 0.0)

            def change(x: FloatArray, deviation: FloatArray) -> FloatArray:
                moved = (
                    np.maximum(deviation + shift(x) * sqrt(expiry_slice.years), deviation / 10) if shift else deviation
                )
                return moved * sqrt(left)

            forward = expiry_slice.forward * (1 + spot) * exp(rate * expiry_slice.years)
            smile = ShockedSmile(self.smiles[expiry_slice], forward, change if shift or days else None)
            return replace(
                expiry_slice, smile=smile, discount=expiry_slice.discount**left * exp(-rate * expiry_slice.years)
            )

        moved = {expiry_slice: shocked(expiry_slice) for expiry_slice in self.smiles}
        swaps = hedge = 0.0
        for live in self.live_swaps:
            slices = {expiry: moved[expiry_slice] for expiry, expiry_slice in live.slices.items()}
            now = live.swap.observe(live.day, slices, {}, live.now.spot and live.now.spot * (1 + spot))
            estimate = live.accrual.expect(
                PricingContext(now, slices, live.context.dynamics, paths=10_000), live.swap.strike
            )
            swaps += slices[live.swap.maturity].discount * live.swap.pnl(estimate.total)
        for key, before in self.slices.items():
            after = moved[before]
            held = [p for p in self.positions if (p.root, p.expiry) == key]
            options = [p for p in held if p.strike]
            strikes = np.array([p.strike for p in options])
            calls = np.array([p.instrument == "call" for p in options])
            if options:
                prices = after.marks(strikes) + np.maximum(np.where(calls, 1, -1) * (after.forward - strikes), 0.0)
                hedge += after.discount * prices @ [p.quantity * p.multiplier for p in options]
            for p in held:  # forwards are taken as struck at today's level
                scale = {"forward": after.discount, "future": self.bases.get(key, 1.0)}.get(p.instrument, 0.0)
                hedge += scale * p.quantity * p.multiplier * (after.forward - before.forward)
        return np.array([swaps, hedge])

    def vega(self, shape: Callable[[FloatArray], Any]) -> Exposures:
        up = self.value(shift=lambda x: _STEP * _POINT * shape(x))
        down = self.value(shift=lambda x: -_STEP * _POINT * shape(x))
        return Exposures.of((up - down) / (2 * _STEP))


def measure_risk(live_swaps: Sequence[LiveSwap], positions: Sequence[Position], bases: Mapping[Any, float]) -> Risk:
    """``bases`` gives the future's price over the forward, by root and expiry."""
    book = _Repricer(live_swaps, positions, bases)
    h = _STEP
    base = book.value()
    up = book.value(h * _POINT)
    down = book.value(-h * _POINT)
    greeks = {
        "delta": Exposures.of((up - down) / (2 * h)),
        "gamma": Exposures.of((up - 2 * base + down) / h**2),
        "vega": book.vega(lambda x: 1.0),
        "skew": book.vega(lambda x: -np.clip(x, -0.5, 0.5) / 0.1),
        "theta": Exposures.of(book.value(days=1) - base),
        "rho": Exposures.of((book.value(rate=_STEP * _POINT) - book.value(rate=-_STEP * _POINT)) / (2 * _STEP)),
    }
    buckets = {
        pillar: book.vega(partial(np.interp, xp=np.log(PILLARS), fp=peak))
        for pillar, peak in zip(PILLARS, np.eye(len(PILLARS)), strict=True)
    }
    grid = list(product(SPOT_SHOCKS, VOLATILITY_SHOCKS))
    scenarios = {
        (spot, vol): Exposures.of(book.value(spot, partial(np.full_like, fill_value=vol) if vol else None) - base)
        for spot, vol in track(grid, "Scenarios", len(grid))
    }
    moves = [p.strike / book.slices[p.root, p.expiry].forward - 1 for p in positions if p.strike]
    return Risk(
        live_swaps=tuple(live_swaps),
        as_of=live_swaps[0].day,
        greeks=greeks,
        vega_by_strike=buckets,
        scenarios=scenarios,
        strip_ends=(min(moves), max(moves)) if moves else None,
    )
