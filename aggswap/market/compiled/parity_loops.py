"""``chains.parity``. That module explains the methods."""

from math import inf, sqrt

import numpy as np

from aggswap.arrays import FloatArray, kernel
from aggswap.market.chains.parity import (
    BEND_TERMS,
    BETTER_BENT,
    LEAST_BEND,
    LEAST_PAIRS_FOR_A_BEND,
    LEAST_PAIRS_FOR_A_RATE,
    LEAST_SCATTER,
    NEAREST_PAIRS,
    SAMPLED_PAIRS,
    SPREADS_ALLOWED,
    USUAL_MISSES,
)
from aggswap.market.compiled.least_squares import eliminate


@kernel
def parity_forward(strikes: FloatArray, difference: FloatArray, half_spread: FloatArray, discount: float) -> float:
    forwards = strikes + difference / discount
    centre = _median(forwards)
    low = 0
    high = len(strikes)
    while high - low > NEAREST_PAIRS:  # the strikes ascend, so the nearest are side by side
        if abs(strikes[low] - centre) > abs(strikes[high - 1] - centre):
            low += 1
        else:
            high -= 1
    miss = np.abs(forwards - _median(forwards[low:high]))
    usual = USUAL_MISSES * _median(miss[low:high])
    total = weights = 0.0
    for i in range(len(strikes)):
        if miss[i] <= SPREADS_ALLOWED * half_spread[i] / discount or miss[i] <= usual:
            total += forwards[i] / half_spread[i] ** 2
            weights += 1 / half_spread[i] ** 2
    return total / weights


@kernel
def parity_discount(strikes: FloatArray, difference: FloatArray, half_spread: FloatArray) -> tuple[float, float]:
    count = len(strikes)
    if count < LEAST_PAIRS_FOR_A_RATE:
        return 1.0, inf
    slope = _repeated_median_slope(strikes, difference)
    residuals = difference - slope * strikes
    residuals -= _median(residuals)
    weights = np.empty(count)
    agreeing = 0
    spread = 0.0
    for _ in range(2):
        miss = np.abs(residuals) / half_spread
        allowed = max(1.0, USUAL_MISSES * _median(miss))
        agreeing = 0
        total = centre = mean = 0.0
        for i in range(count):
            agreeing += 1 if miss[i] <= allowed else 0
            weights[i] = 1 / half_spread[i] ** 2 if miss[i] <= allowed else 0.0
            total += weights[i]
            centre += weights[i] * strikes[i]
            mean += weights[i] * difference[i]
        if agreeing < LEAST_PAIRS_FOR_A_RATE - 1:
            return 1.0, inf
        centre /= total
        spread = rise = 0.0
        for i in range(count):
            spread += weights[i] * (strikes[i] - centre) ** 2
            rise += weights[i] * (strikes[i] - centre) * difference[i]
        slope = rise / spread
        residuals = difference - slope * (strikes - centre) - mean / total
    scatter = max((weights * residuals**2).sum() / (agreeing - 2), LEAST_SCATTER)
    return -slope, sqrt(scatter / spread)


@kernel
def _repeated_median_slope(strikes: FloatArray, difference: FloatArray) -> float:
    count = min(len(strikes), SAMPLED_PAIRS)
    step = (len(strikes) - 1) / (count - 1)
    sample = np.empty(count, np.int64)
    for i in range(count - 1):
        sample[i] = int(i * step)
    sample[-1] = len(strikes) - 1
    medians = np.empty(count)
    slopes = np.empty(count - 1)
    for place, own in enumerate(sample):
        for other in range(count - 1):
            j = sample[other if other < place else other + 1]
            slopes[other] = (difference[own] - difference[j]) / (strikes[own] - strikes[j])
        medians[place] = _median(slopes)
    return _median(medians)


@kernel
def parity_bends(strikes: FloatArray, difference: FloatArray, half_spread: FloatArray) -> bool:
    if len(strikes) < LEAST_PAIRS_FOR_A_BEND:
        return False
    mean = strikes.sum() / len(strikes)
    x = (strikes - mean) / sqrt(((strikes - mean) ** 2).sum() / len(strikes))
    weights = 1 / (half_spread + _median(half_spread))
    line = _polynomial_fit(x, difference, weights, 2)
    curve = _polynomial_fit(x, difference, weights, BEND_TERMS)
    off_the_line = _median(np.abs(difference - line) * weights)
    off_the_curve = _median(np.abs(difference - curve) * weights)
    widest = 0.0
    for i in range(len(x)):
        widest = max(widest, abs(curve[i] - line[i]))
    return off_the_line > BETTER_BENT * off_the_curve and bool(widest > LEAST_BEND * mean)


@kernel
def _polynomial_fit(x: FloatArray, y: FloatArray, weights: FloatArray, terms: int) -> FloatArray:
    """The fitted values."""
    normal = np.zeros((terms, terms + 1))
    powers = np.ones(terms)
    for i in range(len(x)):
        for j in range(1, terms):
            powers[j] = powers[j - 1] * x[i]
        for j in range(terms):
            normal[j, terms] += weights[i] ** 2 * powers[j] * y[i]
            for k in range(terms):
                normal[j, k] += weights[i] ** 2 * powers[j] * powers[k]
    eliminate(normal)
    fitted = np.zeros(len(x))
    for j in range(terms - 1, -1, -1):
        for i in range(len(x)):
            fitted[i] = fitted[i] * x[i] + normal[j, terms]
    return fitted


@kernel
def _median(values: FloatArray) -> float:
    return float(np.median(values))
