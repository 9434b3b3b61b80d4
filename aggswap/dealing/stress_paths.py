"""The paths on which a deal is stressed: five made to measure, and five crashes that happened."""

from math import expm1, log, sqrt
from typing import NamedTuple

import numpy as np

from aggswap.arrays import FloatArray

_VIX_DAYS = 21  # trading days to the horizon of VIX
_WIDENING_PER_POINT = 0.4
"""Tight half-spreads that are added for each point that implied volatility has risen. It is a round fit to SPX's puts
in November 2008, May 2010 and August 2011."""
_MOST_WIDENING = 19.0  # the worst close of February 2018
_LEAST_VOLATILITY = 0.5  # of the trade date's
_HALF_LIFE = 10  # trading days in which half of a crash's rise in variance fades


class StressPath(NamedTuple):
    """Arrays have one entry for each trading day after the trade date."""

    name: str
    story: str
    returns: FloatArray
    """The forward's log return."""
    volatility: FloatArray
    """Implied volatility, as a multiple of the trade date's."""
    widening: FloatArray
    """How many of a tight market's half-spreads are added to the trade date's."""


class Crash(NamedTuple):
    name: str
    moves: tuple[float, ...]
    """Of the S&P 500, close to close, in per cent."""
    vix: tuple[float, ...]
    """On the eve, and then on each day."""
    spreads: tuple[float, ...] = ()
    """Each day's half-spread over the eve's, where that is known for a tight market."""


# fmt: off
CRASHES = (
    # There was no VIX in 1987. Its volatilities are our own, and rise about fourfold, as implied volatility did.
    Crash("October 1987", (-3.0, -2.3, -5.2, -20.5, 5.3, 9.1, -3.9), (22, 25, 28, 36, 88, 82, 62, 72)),
    Crash(
        "October 2008",
        (-8.8, 5.4, -0.5, -4.0, -1.4, -3.9, -5.7, -1.1, -7.6, -1.2, 11.6),
        (35, 47, 39, 40, 45, 45, 52, 54, 58, 64, 70, 55),
    ),
    Crash(
        "February 2018",
        (-2.1, -4.1, 1.7, -0.5, -3.8, 1.5, 1.4),
        (13.5, 17.3, 37.3, 30.0, 27.7, 33.5, 29.1, 25.6),
        (1.6, 20, 6.6, 2, 3.5, 2.6, 1.8),
    ),
    Crash(
        "March 2020",
        (-0.4, -1.1, -3.4, -3.0, -0.4, -4.4, -0.8, 4.6, -2.8, 4.2, -3.4, -1.7,
         -7.6, 4.9, -4.9, -9.5, 9.3, -12.0, 6.0, -5.2, 0.5, -4.3, -2.9),
        (14, 16, 17, 25, 28, 28, 39, 40, 33, 37, 32, 40, 42, 54, 47, 54, 75, 58, 83, 76, 76, 72, 66, 62),
    ),
    Crash("April 2025", (-4.8, -6.0, -0.2, -1.6, 9.5, -3.5), (22, 30, 45, 47, 52, 34, 41)),
)
# fmt: on


class Horizon(NamedTuple):
    """What the paths are fitted to: a swap's life, and its trade date's smile."""

    days: int
    """Trading days after the trade date."""
    wait: int
    """How many of them pass before a forward start's first observation."""
    deviation: float
    """The implied one, over the whole life."""
    volatility: float
    """Implied, per year."""
    leverage: float
    """The relative change in implied volatility for a unit of return that accounts for the implied skew."""

    @property
    def zigzag(self) -> FloatArray:
        """Returns of the implied size, with no trend."""
        returns = self.deviation / sqrt(self.days) * (-1.0) ** np.arange(self.days)
        return np.asarray(returns - returns.mean())

    def widening(self, volatility: FloatArray) -> FloatArray:
        points = 100 * self.volatility * (volatility - 1)
        return np.clip(_WIDENING_PER_POINT * points, 0.0, _MOST_WIDENING)


def named_paths(horizon: Horizon) -> list[StressPath]:
    """Day to day, each path zigzags about its trend, and implied volatility moves against the zigzag."""
    count = horizon.days
    deviation = horizon.deviation
    zigzag = horizon.zigzag
    elapsed = np.arange(1, count + 1) / count
    event = np.arange(count) == (horizon.wait + count) // 2
    after = np.cumsum(event) > 0
    trend = 1.5 * deviation / count
    fall = min(log(0.8), -3 * deviation / sqrt(max(count / _VIX_DAYS, 1.0)))
    jolt = 4 * deviation / sqrt(count)
    recovery = jolt * (after / after.sum() - event)
    fading = np.where(after, 1 + np.exp(-np.cumsum(after & ~event) / 5), 1.0)

    def path(name: str, story: str, returns: FloatArray, volatility: FloatArray, size: float) -> StressPath:
        wobble = np.exp(horizon.leverage * size * np.cumsum(zigzag))
        return StressPath(name, story, returns, volatility * wobble, horizon.widening(volatility))

    quiet = "Small daily moves, and implied volatility eases by a fifth."
    slow_fall = f"A steady fall of {-expm1(-trend * count):.0%}, and implied volatility rises by half."
    crash = f"A fall of {-expm1(fall):.0%} in one day, half way through, and implied volatility doubles."
    rally = f"A steady rise of {expm1(trend * count):.0%}, and implied volatility eases by a quarter."
    spike = f"A fall of {-expm1(-jolt):.0%} in one day doubles implied volatility, and then both recover."
    crash_returns = np.where(event, fall, np.where(after, 1.8, 0.9) * zigzag)
    return [
        path("Quiet", quiet, 0.5 * zigzag, 1 - 0.2 * elapsed, 0.5),
        path("Slow fall", slow_fall, 0.9 * zigzag - trend, 1 + 0.5 * elapsed, 0.9),
        path("Crash", crash, crash_returns, np.where(after, 2.0, 1.0), 0.9),
        path("Rally", rally, 0.7 * zigzag + trend, 1 - 0.25 * elapsed, 0.7),
        path("Volatility spike", spike, np.where(event, 0.0, 0.9 * fading * zigzag) + recovery, fading, 0.9),
    ]


def crash_path(crash: Crash, horizon: Horizon) -> StressPath:
    """The crash starts just after the swap's first observation. A swap that is too short for it gets its worst days.

    Implied variance rises by as much as the square of VIX did, and by less while over a month is left. Afterwards the
    rise fades, and the forward zigzags as it does on the named paths.
    """
    moves = np.log1p(np.array(crash.moves) / 100)
    length = min(len(moves), horizon.days - horizon.wait)
    first = int(np.convolve(moves, np.ones(length), "valid").argmin())
    chosen = slice(first, first + length)
    during = slice(horizon.wait, horizon.wait + length)

    vix = np.array(crash.vix) / 100
    rise = np.zeros(horizon.days)
    rise[during] = vix[1:][chosen] ** 2 - vix[0] ** 2
    rise[during.stop :] = rise[during.stop - 1] * 0.5 ** (np.arange(1, horizon.days - during.stop + 1) / _HALF_LIFE)
    days_left = np.arange(horizon.days, 0, -1)

    def multiple(added: FloatArray) -> FloatArray:
        return np.sqrt(np.maximum(1 + added / horizon.volatility**2, _LEAST_VOLATILITY**2))

    volatility = multiple(rise * np.minimum(np.sqrt(_VIX_DAYS / days_left), 1.0))
    returns = 0.9 * horizon.zigzag * volatility
    returns[during] = moves[chosen]
    ordinary = 0.9 * horizon.zigzag
    ordinary[during] = 0.0
    volatility *= np.exp(horizon.leverage * np.cumsum(ordinary))
    widening = horizon.widening(multiple(rise))
    if crash.spreads:
        widening[during] = np.array(crash.spreads[chosen]) - 1
        widening[during.stop :] = widening[during.stop - 1] * (rise[during.stop :] / rise[during.stop - 1])

    fall = -expm1(np.cumsum(moves[chosen]).min())
    days = f"Its {length} days" if length == len(moves) else f"The worst {length} of its {len(moves)} days"
    peak = max(crash.vix[1:][chosen])
    story = f"{days}: a fall of {fall:.0%} at the lowest, and implied volatility from {crash.vix[0]:g} to {peak:g}."
    return StressPath(crash.name, story, returns, volatility, widening)
