"""Sensitivities and scenarios, by repricing swaps and their hedge on shocked smiles."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import product
from math import exp, sqrt
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from aggswap.arrays import FloatArray
from aggswap.contracts.legs import Outlook
from aggswap.market.shocks import Shockable, ShockedSmile
from aggswap.market.slices import Slice
from aggswap.pricing.lives import Life
from aggswap.pricing.positions import Position
from aggswap.progress import track
from aggswap.result import Result

SPOT_SHOCKS = (-0.5, -0.4, -0.3, -0.2, -0.1, -0.05, 0.0, 0.05, 0.1, 0.2)
VOLATILITY_SHOCKS = (-0.05, 0.0, 0.1, 0.25)
PILLARS = (0.5, 0.7, 0.8, 0.9, 0.95, 1.0, 1.05, 1.1, 1.2)
"""Strikes over the forward. Their vega buckets are triangles that add up to a parallel shift."""
_POINT, _STEP = 0.01, 0.02  # one percentage point, and the fraction of it by which derivatives are taken


class Exposures(NamedTuple):
    """Present value gained, in money."""

    swap: float
    hedge: float
    total: float

    @classmethod
    def of(cls, pair: FloatArray) -> "Exposures":
        return cls(float(pair[0]), float(pair[1]), float(pair.sum()))


@dataclass(frozen=True, repr=False, eq=False)
class Risk(Result):
    """Smiles keep their shape in moneyness when spot moves.

    ``delta`` is per 1% rise in spot, and ``gamma`` is the change in ``delta`` per 1%. ``vega`` is per volatility
    point. ``skew`` is per point of steepening for each 10% of strike, out to 50%. ``theta`` is for one calendar
    day at unchanged forward and volatilities. ``rho`` is per percentage point, with spot held.
    """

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

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(list(self.greeks.values()), index=list(self.greeks))


class _Repricer:
    def __init__(self, lives: Sequence[Life], positions: Sequence[Position], bases: Mapping[Any, float]) -> None:
        self.lives, self.positions, self.bases = lives, positions, bases
        self.smiles = {piece: Shockable(piece.smile) for life in lives for piece in life.slices.values()}
        self.slices = {(life.swap.listing.root, e): piece for life in lives for e, piece in life.slices.items()}

    def value(
        self, spot: float = 0.0, shift: Callable[[FloatArray], Any] | None = None, rate: float = 0.0, days: int = 0
    ) -> FloatArray:
        """``[swaps, hedge]``. ``shift`` maps log-moneyness to a change in volatility."""

        def shocked(piece: Slice) -> Slice:
            left = max(1 - days / 365 / piece.years, 0.0)

            def change(x: FloatArray, deviation: FloatArray) -> FloatArray:
                moved = np.maximum(deviation + shift(x) * sqrt(piece.years), deviation / 10) if shift else deviation
                return moved * sqrt(left)

            forward = piece.forward * (1 + spot) * exp(rate * piece.years)
            smile = ShockedSmile(self.smiles[piece], forward, change if shift or days else None)
            return replace(piece, smile=smile, discount=piece.discount**left * exp(-rate * piece.years))

        moved = {piece: shocked(piece) for piece in self.smiles}
        swaps = hedge = 0.0
        for life in self.lives:
            slices = {expiry: moved[piece] for expiry, piece in life.slices.items()}
            now = life.swap.observe(life.day, slices, {}, life.now.spot and life.now.spot * (1 + spot))
            estimate = life.record.expect(Outlook(now, slices, life.dynamics, paths=10_000), life.swap.strike)
            swaps += slices[life.swap.maturity].discount * life.swap.pnl(estimate.total)
        for key, before in self.slices.items():
            after, held = moved[before], [p for p in self.positions if (p.root, p.expiry) == key]
            options = [p for p in held if p.strike]
            strikes, calls = (
                np.array([p.strike for p in options]),
                np.array([p.instrument == "call" for p in options]),
            )
            if options:
                prices = after.smile.otm(strikes) + np.maximum(np.where(calls, 1, -1) * (after.forward - strikes), 0.0)
                hedge += after.discount * prices @ [p.quantity * p.multiplier for p in options]
            for p in held:  # forwards are taken as struck at today's level
                scale = {"forward": after.discount, "future": self.bases.get(key, 1.0)}.get(p.instrument, 0.0)
                hedge += scale * p.quantity * p.multiplier * (after.forward - before.forward)
        return np.array([swaps, hedge])

    def vega(self, shape: Callable[[FloatArray], Any]) -> Exposures:
        up, down = (self.value(shift=lambda x, h=h: h * shape(x)) for h in (_STEP * _POINT, -_STEP * _POINT))  # type: ignore[misc]
        return Exposures.of((up - down) / (2 * _STEP))


def measure_risk(lives: Sequence[Life], positions: Sequence[Position], bases: Mapping[Any, float]) -> Risk:
    """``bases`` gives the future's price over the forward, by root and expiry."""
    book, h = _Repricer(lives, positions, bases), _STEP
    base, up, down = book.value(), book.value(h * _POINT), book.value(-h * _POINT)
    greeks = {
        "delta": Exposures.of((up - down) / (2 * h)),
        "gamma": Exposures.of((up - 2 * base + down) / h**2),
        "vega": book.vega(lambda x: 1.0),
        "skew": book.vega(lambda x: -np.clip(x, -0.5, 0.5) / 0.1),
        "theta": Exposures.of(book.value(days=1) - base),
        "rho": Exposures.of((book.value(rate=_STEP * _POINT) - book.value(rate=-_STEP * _POINT)) / (2 * _STEP)),
    }
    buckets = {
        pillar: book.vega(lambda x, peak=peak: np.interp(x, np.log(PILLARS), peak))  # type: ignore[misc]
        for pillar, peak in zip(PILLARS, np.eye(len(PILLARS)), strict=True)
    }
    grid = list(product(SPOT_SHOCKS, VOLATILITY_SHOCKS))
    scenarios = {
        (spot, vol): Exposures.of(book.value(spot, (lambda x, vol=vol: vol) if vol else None) - base)  # type: ignore[misc]
        for spot, vol in track(grid, "Scenarios", len(grid))
    }
    moves = [p.strike / book.slices[p.root, p.expiry].forward - 1 for p in positions if p.strike]
    return Risk(lives[0].day, greeks, buckets, scenarios, (min(moves), max(moves)) if moves else None)
