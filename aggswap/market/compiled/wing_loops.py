"""``smiles.wings.fit_wing``, one quote at a time. That module explains the method."""

from math import erfc, exp, log, sqrt

import numpy as np

from aggswap.arrays import FloatArray, kernel
from aggswap.market.compiled.least_squares import eliminate
from aggswap.market.smiles.wings import (
    BEND_REACH,
    FADE_REACH,
    LEAN,
    LEAST_NOISE,
    PRIOR,
    ROOT_TWO_PI,
    SHARPNESS,
    SLOPE_KEPT,
    STEPS,
    TELLING_DOUBT,
    clear_price,
)

_ROOT_HALF = sqrt(0.5)
_clear_price = kernel(clear_price)


@kernel
def fit_wing(
    x: FloatArray, mid: FloatArray, half_spread: FloatArray, max_slope: float, scale: float, version: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    outer = len(x)
    clear = _clear_price(mid[0], half_spread[0], version)
    if mid[-1] > clear:
        outer = 1
        while mid[outer - 1] <= clear:
            outer += 1
        outer = min(max(outer, 4), len(x))
    has_line = version > 1 and len(x) > 3 and x[0] < 0
    count = len(x) if has_line else outer
    quotes = np.empty((count, 6))
    for i in range(count):
        y = abs(x[i])
        strike = exp(y)
        per_unit = strike if x[i] < 0 else 1.0
        deviation = _implied(y, strike, mid[i] * per_unit)
        # Of the inner quotes, which serve only the straight line, no price is needed.
        price, vega = _call(y, strike, deviation) if i < outer else (np.nan, _vega(y, deviation))
        quotes[i] = (y, mid[i] * per_unit, half_spread[i] * per_unit, deviation, price, vega)
    level, slope, bend, prices = _regress(quotes[:outer])
    if has_line:
        edge, rise, doubt = _straight_in_volatility(quotes)
        share = doubt**SHARPNESS / (doubt**SHARPNESS + TELLING_DOUBT**SHARPNESS)
        level += share * (edge**2 - level)
        slope += share * (2 * edge * rise - slope)
        bend += share * (2 * rise**2 - bend)
    slope = min(max(slope * scale, 0.0), max_slope)
    bend = min(max(bend * scale, -slope / BEND_REACH), max_slope)
    for i in range(outer):
        curve = prices[i] * exp(min(x[i], 0.0))
        prices[i] = min(max(curve, mid[i] - 0.8 * half_spread[i]), mid[i] + 0.8 * half_spread[i])
    log_strikes, density = _continue(x[0], level, slope, bend)
    return log_strikes, density, prices


@kernel
def _call(y: float, strike: float, deviation: float) -> tuple[float, float]:
    """The price and the vega. ``strike`` is ``exp(y)``."""
    d = deviation / 2 - y / deviation
    price = (erfc(-d * _ROOT_HALF) - strike * erfc((deviation - d) * _ROOT_HALF)) / 2
    return price, _vega(y, deviation)


@kernel
def _vega(y: float, deviation: float) -> float:
    return exp(-((deviation / 2 - y / deviation) ** 2) / 2) / ROOT_TWO_PI


@kernel
def _implied(y: float, strike: float, call: float) -> float:
    target = log(min(call, 0.99))
    deviation = max(y / sqrt(y - 2 * target), call * ROOT_TWO_PI)
    for _ in range(3):
        price, vega = _call(y, strike, deviation)
        deviation += (target - log(price)) * price / vega
    return deviation


@kernel
def _straight_in_volatility(quotes: FloatArray) -> tuple[float, float, float]:
    """The deviation at the last bid, its slope, and the doubt in that. Columns are as in :func:`_regress`."""
    count = len(quotes)
    reach = quotes[0, 0]
    outermost = quotes[0, 3]
    inward = np.empty(count)
    noise = np.empty(count)
    weights = np.empty(count)
    total = centre = mean = 0.0
    for i in range(count):
        inward[i] = 1 - quotes[i, 0] / reach
        noise[i] = quotes[i, 2] / quotes[i, 5] / outermost
        weights[i] = exp(-LEAN * inward[i]) / (noise[i] ** 2 + LEAST_NOISE**2)
        total += weights[i]
        centre += weights[i] * inward[i]
        mean += weights[i] * quotes[i, 3]
    centre /= total
    spread = rise = doubt = 0.0
    for i in range(count):
        influence = weights[i] * (inward[i] - centre)
        spread += influence * (inward[i] - centre)
        rise -= influence * quotes[i, 3]
        doubt += (influence * noise[i]) ** 2
    rise /= spread
    edge = min(max(mean / total + rise * centre, outermost / 2), 2 * outermost)
    return edge, max(SLOPE_KEPT * rise / reach, 0.0), sqrt(doubt) / spread


@kernel
def _regress(quotes: FloatArray) -> tuple[float, float, float, FloatArray]:
    """Each row has a call's log-moneyness, mid and half spread, and its implied deviation, price and vega."""
    count = len(quotes)
    powers = np.empty((count, 4))
    fitted = np.empty((count, 4))
    for i in range(count):
        d = quotes[i, 0] - quotes[0, 0]
        powers[i] = (1.0, d, d * d / 2, d * d * d / 6)
        fitted[i] = (quotes[i, 3], quotes[i, 4], quotes[i, 5], 1.0)
    distrust = (max(-powers[-1, 1], 0.05) / 0.1) ** 2
    normal = np.zeros((4, 5))
    for _ in range(2):
        for j in range(4):
            normal[j] = 0.0
            normal[j, j] = PRIOR[j, j] * distrust
        for i in range(count):
            deviation, price, vega, emphasis = fitted[i]
            weight = (emphasis * vega / (2 * deviation * quotes[i, 2])) ** 2
            variance = deviation * (deviation + 2 * (quotes[i, 1] - price) / vega)
            for j in range(4):
                normal[j, 4] += weight * powers[i, j] * variance
                for k in range(4):
                    normal[j, k] += weight * powers[i, j] * powers[i, k]
        eliminate(normal)
        for i in range(count):
            _, mid, half_spread, implied, _, implied_vega = quotes[i]
            variance = 0.0
            for j in range(4):
                variance += normal[j, 4] * powers[i, j]
            deviation = sqrt(min(max(variance, implied**2 / 4), implied**2 * 4))
            price, vega = _call(quotes[i, 0], exp(quotes[i, 0]), deviation)
            emphasis = sqrt(1 + 3 * min(((mid - price) / half_spread) ** 2, 1.0) ** 2)
            fitted[i] = (deviation, price, max(vega, implied_vega / 4), emphasis)
    return fitted[0, 0] ** 2, normal[1, 4], normal[2, 4], fitted[:, 1].copy()


@kernel
def _continue(edge: float, level: float, slope: float, bend: float) -> tuple[FloatArray, FloatArray]:
    side, limit = (1.0, 6.0) if edge >= 0 else (-1.0, 14.0)
    unit = min(level / (sqrt(level) + abs(edge)) + slope, limit / 30)
    fade = 2 * max(bend, 0.0) + 0.35 * slope**2 / level
    count = 1
    while count < len(STEPS) and STEPS[count] * unit <= limit:
        count += 1
    log_strikes = np.empty(count)
    density = np.empty(count)
    first_shape = first_exponent = 0.0
    for i in range(count):
        d = STEPS[i] * unit
        decay = exp(-d / BEND_REACH)
        rise = slope * d + bend * BEND_REACH * (d - BEND_REACH * (1 - decay))
        rise1 = slope + bend * BEND_REACH * (1 - decay)
        damping = (1 + d / FADE_REACH) ** -fade
        rate = -fade / (FADE_REACH + d)
        w = level + rise * damping
        w1 = (rise1 + rise * rate) * damping
        w2 = (bend * decay + 2 * rise1 * rate + rise * rate * (rate - 1 / (FADE_REACH + d))) * damping
        y = abs(edge) + d
        shape = max((1 - y * w1 / (2 * w)) ** 2 - w1**2 / 4 * (1 / w + 0.25) + w2 / 2, 0.02)
        exponent = -((side * y + w / 2) ** 2) / (2 * w) - side * y
        if i == 0:
            first_shape = shape
            first_exponent = exponent
        log_strikes[i] = side * y
        density[i] = shape / first_shape * sqrt(level / w) * exp(exponent - first_exponent)
    return log_strikes, density
