"""What a swap pays on a few named paths, for a client to see."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from math import exp, expm1, log, sqrt
from typing import Any, NamedTuple

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.contracts.accruals import Accrual
from aggswap.market.exchanges.calendars import days_between
from aggswap.market.smiles.scaled import ScaledSmile
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.pricing.moments import SliceMoments
from aggswap.result import Result


class NamedPath(NamedTuple):
    name: str
    story: str
    returns: FloatArray
    """The log return to each date after the trade date."""
    volatility: FloatArray
    """Implied volatility on each of those dates, as a multiple of the trade date's."""


class Illustration(NamedTuple):
    path: NamedPath
    levels: Mapping[date, float]
    """The forward to maturity."""
    floating_leg: float
    client_pnl: float


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ClientTermsheet(Result):
    """An indicative termsheet, from the side of the dealer's counterparty. It holds no mid, margin or hedge."""

    live: LiveSwap
    """Struck at the client's price."""
    illustrations: tuple[Illustration, ...]
    indicative: bool

    def to_dict(self) -> list[dict[str, Any]]:
        return [
            {"path": row.path.name, "floating_leg": row.floating_leg, "client_pnl": row.client_pnl}
            for row in self.illustrations
        ]


def client_termsheet(live: LiveSwap) -> ClientTermsheet:
    swap = live.swap
    last = live.slices[swap.maturity]
    days = [day for day in days_between(swap.trade_date, swap.maturity)[1:] if swap.listing.is_open(day)]
    moments = SliceMoments.of(last)
    leverage = moments.m3 / (3 * moments.m2**2)  # at this, the covariance of returns with variance gives the skew
    rows = tuple(_follow(live, days, path) for path in _named_paths(len(days), sqrt(moments.m2), leverage))
    return ClientTermsheet(live=live, illustrations=rows, indicative=last.indicative)


def _named_paths(count: int, deviation: float, leverage: float) -> list[NamedPath]:
    """``deviation`` is the implied one over the whole life. Day to day, each path zigzags about its trend, and
    implied volatility changes by ``leverage`` times the zigzag's return."""
    daily = deviation / sqrt(count)
    zigzag = daily * (-1.0) ** np.arange(count)
    zigzag -= zigzag.mean()
    elapsed = np.arange(1, count + 1) / count
    event = np.arange(count) == count // 2
    after = np.cumsum(event) > 0
    trend = 1.5 * deviation / count
    fall = min(log(0.8), -3 * deviation / sqrt(max(count / 21, 1.0)))
    jolt = 4 * daily
    recovery = jolt * (after / after.sum() - event)
    fading = np.where(after, 1 + np.exp(-np.cumsum(after & ~event) / 5), 1.0)
    paths = [
        NamedPath(
            "Quiet", "Small daily moves, and implied volatility eases by a fifth.", 0.5 * zigzag, 1 - 0.2 * elapsed
        ),
        NamedPath(
            "Slow fall",
            f"A steady fall of {-expm1(-trend * count):.0%}, and implied volatility rises by half.",
            0.9 * zigzag - trend,
            1 + 0.5 * elapsed,
        ),
        NamedPath(
            "Crash",
            f"A fall of {-expm1(fall):.0%} in one day, half way through, and implied volatility doubles.",
            np.where(event, fall, np.where(after, 1.8, 0.9) * zigzag),
            np.where(after, 2.0, 1.0),
        ),
        NamedPath(
            "Rally",
            f"A steady rise of {expm1(trend * count):.0%}, and implied volatility eases by a quarter.",
            0.7 * zigzag + trend,
            1 - 0.25 * elapsed,
        ),
        NamedPath(
            "Volatility spike",
            f"A fall of {-expm1(-jolt):.0%} in one day doubles implied volatility, and then both recover.",
            np.where(event, 0.0, 0.9 * fading * zigzag) + recovery,
            fading,
        ),
    ]
    sizes = (0.5, 0.9, 0.9, 0.7, 0.9)
    wobbles = (np.exp(leverage * size * np.cumsum(zigzag)) for size in sizes)
    return [path._replace(volatility=path.volatility * wobble) for path, wobble in zip(paths, wobbles, strict=True)]


def _follow(live: LiveSwap, days: Sequence[date], path: NamedPath) -> Illustration:
    """Each expiry's smile keeps its shape, and scales with the path's volatility and the root of the time left."""
    swap = live.swap
    accrual = Accrual(swap)
    accrual.add(live.now)
    forward = float(live.slices[swap.maturity].forward)
    carry = log(forward / (live.now.spot or forward))
    levels = {swap.trade_date: forward}
    for day, growth, volatility in zip(days, np.exp(np.cumsum(path.returns)), path.volatility, strict=True):
        levels[day] = forward * growth
        slices = {}
        settlements = {}
        for expiry, first in live.slices.items():
            left = (expiry - day) / (expiry - swap.trade_date)
            settlements[expiry] = first.forward * growth
            if left > 0:
                smile = ScaledSmile(first.smile, first.forward * growth, volatility * sqrt(left))
                slices[expiry] = replace(first, smile=smile, mids=None)
        spot = levels[day] * exp(-carry * ((swap.maturity - day) / (swap.maturity - swap.trade_date)))
        if day not in swap.disrupted:
            accrual.add(swap.observe(day, slices, settlements, spot))
    floating = float(accrual.floating(swap.strike))
    return Illustration(path, levels, floating, -float(swap.pnl(floating)))
