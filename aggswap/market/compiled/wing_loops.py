"""``smiles.wings.fit_wing``, one quote at a time. That module explains the method."""

from math import erfc, exp, log, sqrt

import numpy as np

from aggswap.arrays import FloatArray, kernel, shared
from aggswap.market.compiled.least_squares import eliminate
from aggswap.market.smiles.tuning import (
    FEWEST_OUTER_QUOTES,
    MOST_RATIO_TO_THE_QUOTE,
    NEWTON_STEPS,
    PRIOR,
    REGRESSION_PASSES,
    ROOT_TWO_PI,
    blended,
    clear_price,
    distrust,
    edge_emphasis,
    fitted_deviation,
    line_variance,
    line_weight,
    newton_start,
    smoothed,
    tail_density,
    takes_a_line,
)

_ROOT_HALF = sqrt(0.5)
shared(blended, clear_price, distrust, edge_emphasis, fitted_deviation, line_variance, line_weight)
shared(newton_start, smoothed, tail_density, takes_a_line)


@kernel
def fit_wing(
    x: FloatArray, mid: FloatArray, half_spread: FloatArray, max_slope: float, scale: float, version: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    outer = len(x)
    clear = clear_price(mid[0], half_spread[0], version)
    if mid[-1] > clear:
        outer = 1
        while mid[outer - 1] <= clear:
            outer += 1
        outer = min(max(outer, FEWEST_OUTER_QUOTES), len(x))
    has_line = takes_a_line(x, version)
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
    variance, prices = _regress(quotes[:outer])
    if has_line:
        line, doubt = _straight_in_volatility(quotes)
        variance = blended(variance, line, doubt)
    for i in range(outer):
        prices[i] = smoothed(prices[i] * exp(min(x[i], 0.0)), mid[i], half_spread[i])
    log_strikes, density = tail_density(x[0], variance, max_slope, scale)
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
    target, deviation = newton_start(y, call)
    for _ in range(NEWTON_STEPS):
        price, vega = _call(y, strike, deviation)
        deviation += (target - log(price)) * price / vega
    return float(deviation)


@kernel
def _straight_in_volatility(quotes: FloatArray) -> tuple[tuple[float, float, float], float]:
    """The line's variance at the last bid, and the doubt in its slope. Columns are as in :func:`_regress`."""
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
        weights[i] = line_weight(inward[i], noise[i])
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
    return line_variance(mean / total + rise * centre, rise, outermost, reach), sqrt(doubt) / spread


@kernel
def _regress(quotes: FloatArray) -> tuple[tuple[float, float, float], FloatArray]:
    """Each row has a call's log-moneyness, mid and half spread, and its implied deviation, price and vega."""
    count = len(quotes)
    powers = np.empty((count, 4))
    fitted = np.empty((count, 4))
    for i in range(count):
        d = quotes[i, 0] - quotes[0, 0]
        powers[i] = (1.0, d, d * d / 2, d * d * d / 6)
        fitted[i] = (quotes[i, 3], quotes[i, 4], quotes[i, 5], 1.0)
    strength = distrust(-powers[-1, 1])
    normal = np.zeros((4, 5))
    for _ in range(REGRESSION_PASSES):
        for j in range(4):
            normal[j] = 0.0
            normal[j, j] = PRIOR[j, j] * strength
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
            deviation = fitted_deviation(variance, implied)
            price, vega = _call(quotes[i, 0], exp(quotes[i, 0]), deviation)
            emphasis = edge_emphasis(mid - price, half_spread)
            fitted[i] = (deviation, price, max(vega, implied_vega / MOST_RATIO_TO_THE_QUOTE), emphasis)
    return (fitted[0, 0] ** 2, normal[1, 4], normal[2, 4]), fitted[:, 1].copy()
