"""The shape of a tail beyond the last bid, from the implied variance of the outer quotes.

Total variance is close to linear in log-moneyness far from the money (Lee, 2004), so it is regressed over
the outer quotes and continued. A steep or bending wing is the mark of jumps, whose variance grows less than
linearly further out, so such a wing is made to fade. The constants, in ``tuning.py``, were chosen on Heston, Bates
and SPX chains; ``benchmarks/accuracy.py`` measures them on others.

Real spreads are often too wide to show how a put wing bends, and the regression then flattens it. Across such wings
volatility is close to a straight line, so version 2 of the fit continues that line in proportion as the quotes leave
the slope in doubt. Its constants were chosen on 2010, and ``benchmarks/tails.py`` measures them on 2011.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from aggswap.arrays import FloatArray
from aggswap.market.smiles import tuning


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
    clear = mid > tuning.clear_price(mid[0], half_spread[0], tails.fit)
    outer = slice(max(int(clear.argmax()) + 1 if clear[-1] else len(x), tuning.FEWEST_OUTER_QUOTES))
    variance, curve = _regress(x[outer], mid[outer], half_spread[outer])
    if tuning.takes_a_line(x, tails.fit):
        variance = tuning.blended(variance, *_straight_in_volatility(x, mid, half_spread))
    log_strikes, density = tuning.tail_density(float(x[0]), variance, tails.max_slope, tails.scale)
    return Wing(log_strikes, density, tuning.smoothed(curve, mid[outer], half_spread[outer]))


class _Line(NamedTuple):
    variance: tuple[float, float, float]
    """Total variance at the last bid, with two outward derivatives."""
    doubt: float
    """The standard error that the spreads leave in the slope, per unit of volatility and of the wing's length."""


def _straight_in_volatility(x: FloatArray, mid: FloatArray, half_spread: FloatArray) -> _Line:
    """A line through the wing's implied volatilities, which leans on its outer quotes."""
    y = np.abs(x)
    deviation, noise = deviations_and_noise(x, mid, half_spread)
    inward = 1 - y / y[0]
    noise = noise / deviation[0]
    weights = tuning.line_weight(inward, noise)
    centre = weights @ inward / weights.sum()
    influence = weights * (inward - centre) / (weights @ (inward - centre) ** 2)
    rise = -float(influence @ deviation)
    edge = float(weights @ deviation / weights.sum() + rise * centre)
    doubt = float(np.sqrt(influence**2 @ noise**2))
    return _Line(tuning.line_variance(edge, rise, deviation[0], y[0]), doubt)


def deviations_and_noise(x: FloatArray, mid: FloatArray, half_spread: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The implied deviations at log-moneyness ``x``, and how far each half spread would move them."""
    y = np.abs(x)
    unit = np.exp(np.minimum(x, 0.0))
    deviation = _implied(y, mid / unit)
    _, vega = _call(y, deviation)
    return deviation, half_spread / unit / vega


def _call(y: FloatArray, deviation: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The price and the vega at log-moneyness ``y``."""
    d = deviation / 2 - y / deviation
    return ndtr(d) - np.exp(y) * ndtr(d - deviation), np.exp(-d * d / 2) / tuning.ROOT_TWO_PI


def _implied(y: FloatArray, calls: FloatArray) -> FloatArray:
    """Deviations, by Newton's method on the log price, which is concave."""
    target, deviation = tuning.newton_start(y, calls)
    for _ in range(tuning.NEWTON_STEPS):
        price, vega = _call(y, deviation)
        deviation = deviation + (target - np.log(price)) * price / vega
    return np.asarray(deviation)


def _regress(x: FloatArray, mid: FloatArray, half_spread: FloatArray) -> tuple[tuple[float, float, float], FloatArray]:
    """Total variance at the last bid with two outward derivatives, and the prices of the fitted cubic."""
    y = np.abs(x)  # a put is a call on the inverse, in units of its strike
    unit = np.exp(np.minimum(x, 0.0))
    mid = mid / unit
    half_spread = half_spread / unit
    quoted = deviation = _implied(y, mid)
    price, vega = _call(y, deviation)

    d = y - y[0]
    powers = np.array([np.ones_like(d), d, d * d / 2, d * d * d / 6])
    prior = tuning.PRIOR * tuning.distrust(-d[-1])
    least_vega = vega / tuning.MOST_RATIO_TO_THE_QUOTE
    emphasis = 1.0
    for _ in range(tuning.REGRESSION_PASSES):  # Gauss-Newton
        weights = emphasis * vega / (2 * deviation * half_spread)
        design = powers * weights
        variance = deviation * (deviation + 2 * (mid - price) / vega)
        coefficients = np.linalg.solve(design @ design.T + prior, design @ (weights * variance))
        deviation = tuning.fitted_deviation(coefficients @ powers, quoted)
        price, vega = _call(y, deviation)
        vega = np.maximum(vega, least_vega)
        emphasis = tuning.edge_emphasis(mid - price, half_spread)
    return (float(deviation[0] ** 2), float(coefficients[1]), float(coefficients[2])), price * unit
