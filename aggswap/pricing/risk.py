"""Sensitivities and scenarios, by repricing swaps and their hedge on shocked smiles."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import product
from math import isnan, nan
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.errors import UnpriceableError, warn
from aggswap.market.markets import Market
from aggswap.pricing.futures import on_its_anchor
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.pricing.position_values import linear_gain, options_value
from aggswap.pricing.positions import Position
from aggswap.pricing.repricing import FEWER_PATHS, POINT, STEP, Repricer, Shock
from aggswap.progress import track
from aggswap.result import Result, data_frame

if TYPE_CHECKING:
    import pandas as pd

SPOT_SHOCKS = (-0.5, -0.4, -0.3, -0.2, -0.1, -0.05, 0.0, 0.05, 0.1, 0.2)
VOLATILITY_SHOCKS = (-0.05, 0.0, 0.1, 0.25)
PILLARS = (0.5, 0.7, 0.8, 0.9, 0.95, 1.0, 1.05, 1.1, 1.2)
"""Strikes over the forward. Their vega buckets are triangles that add up to a parallel shift."""
_BUCKETS = [partial(np.interp, xp=np.log(PILLARS), fp=peak) for peak in np.eye(len(PILLARS))]
_GRID = list(product(SPOT_SHOCKS, VOLATILITY_SHOCKS))
_GREEKS = ("delta", "gamma", "vega", "skew", "theta", "rho")


class Exposures(NamedTuple):
    """Present value gained, in money. It is NaN where it cannot be had, and the JSON then has null."""

    swap: float
    hedge: float
    total: float

    @classmethod
    def of(cls, pair: FloatArray) -> "Exposures":
        return cls(float(pair[0]), float(pair[1]), float(pair.sum()))

    def to_dict(self) -> dict[str, float | None]:
        return {name: None if isnan(amount) else amount for name, amount in self._asdict().items()}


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
            **{name: value.to_dict() for name, value in self.greeks.items()},
            "vega_by_strike": [{"moneyness": k, **value.to_dict()} for k, value in self.vega_by_strike.items()],
            "scenarios": [{"spot": s, "volatility": v, **value.to_dict()} for (s, v), value in self.scenarios.items()],
            "strip_ends": self.strip_ends and list(self.strip_ends),
        }

    def _frame(self) -> "pd.DataFrame":
        return data_frame(list(self.greeks.values()), index=list(self.greeks))


class _HedgeRepricer:
    """Positions that hedge none of the swaps are left out."""

    def __init__(self, live_swaps: Sequence[LiveSwap], positions: Sequence[Position], market: Market) -> None:
        self.repricer = Repricer()
        self.slices = {(live.swap.listing.root, e): base for live in live_swaps for e, base in live.slices.items()}
        anchored = (on_its_anchor(p, live_swaps, market) if p.instrument == "future" else p for p in positions)
        self.positions = [p for p in anchored if p and (p.root, p.expiry) in self.slices]
        self._held = {key: [p for p in self.positions if (p.root, p.expiry) == key] for key in self.slices}

    def value(self, shock: Shock) -> float:
        total = 0.0
        for key, before in self.slices.items():
            after = self.repricer.shocked_slice(before, shock)
            total += options_value(self._held[key], after) + linear_gain(self._held[key], before, after)
        return total


def hedge_greeks(live_swaps: Sequence[LiveSwap], positions: Sequence[Position], market: Market) -> dict[str, float]:
    """Of the positions alone, on the swaps' slices."""
    return _greeks(_HedgeRepricer(live_swaps, positions, market).value, STEP)


def measure_risk(live_swaps: Sequence[LiveSwap], positions: Sequence[Position], market: Market) -> Risk:
    hedge = _HedgeRepricer(live_swaps, positions, market)
    of_hedge = _sensitivities(hedge.value, hedge.value, STEP)
    of_swaps = np.zeros_like(of_hedge)
    for live in track(live_swaps, "Risk", len(live_swaps)):
        if live.is_open:
            of_swaps += _swap_sensitivities(live, hedge.repricer)
    exposures = iter([Exposures.of(pair) for pair in np.column_stack([of_swaps, of_hedge])])
    moves = [p.strike / hedge.slices[p.root, p.expiry].forward - 1 for p in hedge.positions if p.strike]
    return Risk(
        live_swaps=tuple(live_swaps),
        as_of=live_swaps[0].day,
        greeks={name: next(exposures) for name in _GREEKS},
        vega_by_strike={pillar: next(exposures) for pillar in PILLARS},
        scenarios={shocks: next(exposures) for shocks in _GRID},
        strip_ends=(min(moves), max(moves)) if moves else None,
    )


def _swap_sensitivities(live: LiveSwap, repricer: Repricer) -> FloatArray:
    causes = set()

    def value(shock: Shock, paths: int | None = None) -> float:
        try:
            return repricer.shocked(live, shock, paths).present_value()
        except UnpriceableError as error:
            causes.add(str(error).rstrip("."))
            return nan

    # A count of days in range, or a mean over paths, moves in small jumps, which a small bump would magnify.
    estimate = live.expect(live.swap.strike)
    is_smooth = not estimate.stderr and "days_out_of_range" not in estimate.lines
    sensitivities = _sensitivities(value, partial(value, paths=FEWER_PATHS), STEP if is_smooth else 1.0)
    for cause in sorted(causes):
        warn(f"{live.swap.name}: some of its risk is unavailable, because {cause}.")
    return sensitivities


def _sensitivities(value: Callable[[Shock], float], rough_value: Callable[[Shock], float], step: float) -> FloatArray:
    """The greeks, the vega buckets and then the scenarios. The last two take ``rough_value``."""
    greeks = _greeks(value, step)
    buckets = [_vega(rough_value, shape, STEP) for shape in _BUCKETS]
    rough_base = rough_value(Shock())
    scenarios = [rough_value(Shock(spot=spot, volatility=volatility)) - rough_base for spot, volatility in _GRID]
    return np.array([*(greeks[name] for name in _GREEKS), *buckets, *scenarios])


def _greeks(value: Callable[[Shock], float], step: float) -> dict[str, float]:
    base = value(Shock())
    up = value(Shock(spot=step * POINT))
    down = value(Shock(spot=-step * POINT))
    return {
        "delta": (up - down) / (2 * step),
        "gamma": (up - 2 * base + down) / step**2,
        "vega": _vega(value, None, step),
        "skew": _vega(value, _steepening, STEP),
        "theta": value(Shock(days=1)) - base,
        "rho": (value(Shock(rate=step * POINT)) - value(Shock(rate=-step * POINT))) / (2 * step),
    }


def _vega(value: Callable[[Shock], float], shape: Callable[[FloatArray], Any] | None, size: float) -> float:
    up, down = (value(Shock(volatility=way * size * POINT, shape=shape)) for way in (1, -1))
    return (up - down) / (2 * size)


def _steepening(x: FloatArray) -> FloatArray:
    return -np.clip(x, -0.5, 0.5) / 0.1
