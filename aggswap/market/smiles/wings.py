"""The shape of a tail beyond the last bid, from the implied variance of the outer quotes.

Total variance is close to linear in log-moneyness far from the money (Lee, 2004), so it is regressed over
the outer quotes and continued. A steep or bending wing is the mark of jumps, whose variance grows less than
linearly further out, so such a wing is made to fade. The constants here were chosen on Heston, Bates
and SPX chains; ``benchmarks/accuracy.py`` measures them on others.

Real spreads are often too wide to show how a put wing bends, and the regression then flattens it. Across such wings
volatility is close to a straight line, so version 2 of the fit continues that line in proportion as the quotes leave
the slope in doubt. Its constants were chosen on 2010, and ``benchmarks/tails.py`` measures them on 2011.
"""

from dataclasses import dataclass
from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from aggswap.arrays import FloatArray

STEPS = 2.5 * np.expm1(0.115 * np.arange(36))
ROOT_TWO_PI = sqrt(2 * np.pi)
BEND_REACH = 0.1  # the log-moneyness over which a bend dies away
FADE_REACH = 0.5
LEAN = 4.5  # a quote at the money counts e to this power less than the outermost
LEAST_NOISE = 0.017  # of a quote's volatility, however tight its spread
SLOPE_KEPT = 0.9
TELLING_DOUBT = 0.019  # at which the line and the regression count alike
SHARPNESS = 16
PRIOR = np.diag(1 / np.array([np.inf, 1.0, 0.15, 0.9]) ** 2)  # on total variance and three derivatives


@dataclass(frozen=True)
class Tails:
    """The settings that a struck termsheet records, so that both parties fit the same tails."""

    max_slope: float = 0.5
    """The steepest rise of total variance per unit of log-moneyness. Lee's bound is 2."""
    scale: float = 1.0
    """Multiplies the fitted rise: 0 continues the last volatility flat, and 2 doubles the slope."""
    fit: int = 2
    """The version of the method. 2 adds what real markets have shown of wings, discounts a penny bid under a wide
    offer, and takes the premium for early exercise out of American options."""


class Wing(NamedTuple):
    log_strikes: FloatArray
    """From the last bid outward."""
    density: FloatArray
    """Of moneyness at those points, relative to the first."""
    prices: FloatArray
    """Of the outer quotes, outermost first, with their tick noise smoothed away inside their spreads."""


def fit_wing(x: FloatArray, mid: FloatArray, half_spread: FloatArray, tails: Tails) -> Wing:
    """The inputs are one wing's quotes that have a bid, outermost first, over the forward."""
    line = _straight_in_volatility(x, mid, half_spread) if tails.fit > 1 and len(x) > 3 and x[0] < 0 else None
    clear = mid > clear_price(mid[0], half_spread[0], tails.fit)
    outer = slice(max(int(clear.argmax()) + 1 if clear[-1] else len(x), 4))
    x = x[outer]
    mid = mid[outer]
    half_spread = half_spread[outer]
    (level, slope, bend), curve = _regress(x, mid, half_spread)
    if line:
        share = line.doubt**SHARPNESS / (line.doubt**SHARPNESS + TELLING_DOUBT**SHARPNESS)
        level, slope, bend = (1 - share) * np.array([level, slope, bend]) + share * np.array(line.variance)
    slope = min(max(slope * tails.scale, 0.0), tails.max_slope)
    bend = min(max(bend * tails.scale, -slope / BEND_REACH), tails.max_slope)
    prices = np.minimum(np.maximum(curve, mid - 0.8 * half_spread), mid + 0.8 * half_spread)
    return Wing(*_continue(float(x[0]), level, slope, bend), prices)


def clear_price(mid: float, half_spread: float, version: int) -> float:
    """The price above which a quote stands clear of the outermost one's noise.

    Prices on ticks often equal it exactly. Version 2 does not leave such a tie to rounding.
    """
    return max(2 * mid, 45 * half_spread) * (1 + 1e-9 if version > 1 else 1.0)


class _Line(NamedTuple):
    variance: tuple[float, float, float]
    """Total variance at the last bid, with two outward derivatives."""
    doubt: float
    """The standard error that the spreads leave in the slope, per unit of volatility and of the wing's length."""


def _straight_in_volatility(x: FloatArray, mid: FloatArray, half_spread: FloatArray) -> _Line:
    """A line through the wing's implied volatilities, which leans on its outer quotes."""
    y = np.abs(x)
    unit = np.exp(np.minimum(x, 0.0))
    deviation = _implied(y, mid / unit)
    _, vega = _call(y, deviation)
    inward = 1 - y / y[0]
    noise = half_spread / unit / vega / deviation[0]
    nearness = np.exp(-LEAN * inward)
    weights = nearness / (noise**2 + LEAST_NOISE**2)
    centre = weights @ inward / weights.sum()
    influence = weights * (inward - centre) / (weights @ (inward - centre) ** 2)
    rise = -float(influence @ deviation)
    edge = float(weights @ deviation / weights.sum() + rise * centre)
    edge = min(max(edge, deviation[0] / 2), 2 * deviation[0])
    slope = max(SLOPE_KEPT * rise / y[0], 0.0)
    doubt = float(np.sqrt(influence**2 @ noise**2))
    return _Line((edge**2, 2 * edge * slope, 2 * slope**2), doubt)


def _call(y: FloatArray, deviation: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The price and the vega at log-moneyness ``y``."""
    d = deviation / 2 - y / deviation
    return ndtr(d) - np.exp(y) * ndtr(d - deviation), np.exp(-d * d / 2) / ROOT_TWO_PI


def _implied(y: FloatArray, calls: FloatArray) -> FloatArray:
    """Deviations. Newton's method on the log price, which is concave, rises to them from this start."""
    target = np.log(np.minimum(calls, 0.99))
    deviation = np.maximum(y / np.sqrt(y - 2 * target), calls * ROOT_TWO_PI)
    for _ in range(3):
        price, vega = _call(y, deviation)
        deviation = deviation + (target - np.log(price)) * price / vega
    return np.asarray(deviation)


def _regress(x: FloatArray, mid: FloatArray, half_spread: FloatArray) -> tuple[list[float], FloatArray]:
    """Total variance at the last bid with two outward derivatives, and the prices of the fitted cubic."""
    y = np.abs(x)  # a put is a call on the inverse, in units of its strike
    unit = np.exp(np.minimum(x, 0.0))
    mid = mid / unit
    half_spread = half_spread / unit
    deviation = _implied(y, mid)
    price, vega = _call(y, deviation)

    d = y - y[0]
    powers = np.array([np.ones_like(d), d, d * d / 2, d * d * d / 6])
    prior = PRIOR * (max(-d[-1], 0.05) / 0.1) ** 2  # the wider the window, the less a polynomial is trusted
    implied = deviation**2
    least_vega = vega / 4
    emphasis = 1.0
    for _ in range(2):  # Gauss-Newton; the second pass leans on quotes the first put near their bid or ask
        weights = emphasis * vega / (2 * deviation * half_spread)
        design = powers * weights
        variance = deviation * (deviation + 2 * (mid - price) / vega)
        coefficients = np.linalg.solve(design @ design.T + prior, design @ (weights * variance))
        deviation = np.sqrt(np.minimum(np.maximum(coefficients @ powers, implied / 4), implied * 4))
        price, vega = _call(y, deviation)
        vega = np.maximum(vega, least_vega)
        emphasis = np.sqrt(1 + 3 * np.minimum(((mid - price) / half_spread) ** 2, 1) ** 2)
    return [float(deviation[0] ** 2), *coefficients[1:3].tolist()], price * unit


def _continue(edge: float, level: float, slope: float, bend: float) -> tuple[FloatArray, FloatArray]:
    """The density that the continued total variance ``w`` implies, by Gatheral's formula."""
    side, limit = (1.0, 6.0) if edge >= 0 else (-1.0, 14.0)
    # The first steps are a fraction of the distance over which the density falls by a factor of e.
    d = STEPS * min(level / (sqrt(level) + abs(edge)) + slope, limit / 30)
    d = d[d <= limit]
    decay = np.exp(-d / BEND_REACH)
    rise = slope * d + bend * BEND_REACH * (d - BEND_REACH * (1 - decay))
    rise1 = slope + bend * BEND_REACH * (1 - decay)
    rise2 = bend * decay
    fade = 2 * max(bend, 0.0) + 0.35 * slope**2 / level
    damping = (1 + d / FADE_REACH) ** -fade
    rate = -fade / (FADE_REACH + d)
    w = level + rise * damping
    w1 = (rise1 + rise * rate) * damping
    w2 = (rise2 + 2 * rise1 * rate + rise * rate * (rate - 1 / (FADE_REACH + d))) * damping
    y = abs(edge) + d
    shape = np.maximum((1 - y * w1 / (2 * w)) ** 2 - w1**2 / 4 * (1 / w + 0.25) + w2 / 2, 0.02)
    exponent = -((side * y + w / 2) ** 2) / (2 * w) - side * y
    return side * y, shape / shape[0] * np.sqrt(level / w) * np.exp(exponent - exponent[0])
