"""A generated option history, for the demo, the examples and the tests."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from math import exp, log1p
from typing import NamedTuple

import numpy as np
import pandas as pd

from aggswap.arrays import FloatArray, IntArray
from aggswap.market.exchanges.calendars import days_between
from aggswap.market.exchanges.listings import LISTINGS
from aggswap.market.grids import Grid
from aggswap.market.models.parameters import Bates, Model
from aggswap.market.models.paths import Paths
from aggswap.market.models.price_tables import PathSmile

SAMPLE_MODEL = Bates(
    as_of=date(2026, 1, 14),
    spot=5000,
    rate=0.05,
    dividend_yield=0.02,
    v0=0.04,
    kappa=1.5,
    theta=0.04,
    sigma=0.6,
    rho=-0.7,
    jump_intensity=0.3,
    jump_mean=-0.12,
    jump_stdev=0.15,
    strikes=Grid(lowest=2500, highest=6500, step=50),
)
SAMPLE_EXPIRIES = (date(2026, 1, 30), date(2026, 2, 13), date(2026, 3, 13))


class Jolt(NamedTuple):
    move: float
    """Of spot, as a decimal."""
    volatility: float
    """The model's own, just after it."""


SAMPLE_CRASH = {
    date(2026, 1, 22): Jolt(-0.04, 0.30),
    date(2026, 1, 23): Jolt(-0.09, 0.50),
    date(2026, 1, 27): Jolt(-0.08, 0.60),
}


def synthetic_history(
    model: Model = SAMPLE_MODEL,
    expiries: Sequence[date] = SAMPLE_EXPIRIES,
    *,
    real: Model | None = None,
    seed: int = 7,
    longest: int = 366,
    jolts: Mapping[date, Jolt] | None = None,
) -> tuple[pd.DataFrame, dict[date, float]]:
    """Daily SPXW chains along one path, with spreads, ticks and open interest, and the closes by date.

    The path follows ``real``, and ``model`` prices the options that are up to ``longest`` days from expiry.
    ``jolts`` are added to the path.
    """
    listing = LISTINGS["SPXW"]
    world = real or model
    strikes = (model.strikes or SAMPLE_MODEL.strikes or Grid()).values()
    paths = Paths(world.dynamics, 1, np.random.default_rng(seed))
    previous = model.as_of
    frames = []
    closes = {}
    for day in filter(listing.is_open, days_between(model.as_of, max(expiries))):
        if day > previous:
            paths.advance((day - previous).days / 365)
        if jolts and day in jolts:
            paths.log_forward += log1p(jolts[day].move)
            paths.variance[:] = jolts[day].volatility ** 2
        previous = day
        elapsed = (day - model.as_of).days / 365
        closes[day] = spot = round(model.spot * exp(paths.log_forward[0] + world.carry * elapsed), 2)
        variance = paths.variance * model.dynamics.v0 / world.dynamics.v0
        for expiry in (e for e in expiries if 0 < (e - day).days <= longest):
            years = (expiry - day).days / 365
            smile = PathSmile(model.dynamics, np.array([spot * exp(model.carry * years)]), years, variance, strikes)
            quotes = model.quotes(smile, exp(-model.rate * years))
            for kind in ("call", "put"):
                bid, ask = quotes.bid_ask(strikes, np.full(len(strikes), kind == "call"))
                open_interest = _open_interest(strikes, model.spot, kind, expiry)
                rows = {
                    "quote_date": day,
                    "root": "SPXW",
                    "spot": spot,
                    "expiry": expiry,
                    "type": kind,
                    "strike": strikes,
                    "bid": _on_ticks(bid[0], np.floor),
                    "ask": _on_ticks(ask[0], np.ceil),
                    "volume": open_interest // 15,
                    "open_interest": open_interest,
                }
                frames.append(pd.DataFrame(rows))
    return pd.concat(frames, ignore_index=True), closes


def _on_ticks(prices: FloatArray, outward: Callable[[FloatArray], FloatArray]) -> FloatArray:
    ticks = np.where(prices < 3, 0.05, 0.1)
    return np.round(outward(prices / ticks) * ticks, 2)


def _open_interest(strikes: FloatArray, spot: float, kind: str, expiry: date) -> IntArray:
    """As on SPX, it gathers at round strikes, thins away from the money, and reaches further for puts."""
    x = np.log(strikes / spot)
    if kind == "put":
        level = 6000 * np.exp(-np.abs(x + 0.04) / np.where(x < -0.04, 0.15, 0.04))
    else:
        level = 5000 * np.exp(-np.abs(x - 0.02) / 0.07)
    roundness = np.select([strikes % 500 == 0, strikes % 250 == 0, strikes % 100 == 0], [8.0, 3.0, 1.5], 0.4)
    noise = np.random.default_rng([expiry.toordinal(), kind == "put"]).lognormal(0.0, 0.4, len(strikes))
    return np.asarray(level * roundness * noise, dtype=np.int64)
