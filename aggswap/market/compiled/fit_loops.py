"""``smiles.fitting.fit_smile``. That module explains the method."""

from math import asinh, exp, log, sinh, sqrt

import numpy as np

from aggswap.arrays import BoolArray, FloatArray, IntArray, kernel
from aggswap.market.compiled.density_loops import CompiledSmile, mass_and_mean, option_prices
from aggswap.market.compiled.least_squares import non_negative_solution, triangulate
from aggswap.market.compiled.wing_loops import fit_wing
from aggswap.market.smiles import fitting
from aggswap.market.smiles.density import DensitySmile
from aggswap.market.smiles.fitting import EXACT, KNOTS, PASSES, ROUGHNESS
from aggswap.market.smiles.wings import Tails


def fit_smile(
    forward: float, strikes: FloatArray, mid: FloatArray, half_spread: FloatArray, bid: BoolArray, tails: Tails
) -> DensitySmile:
    """A fit that fails is left to the plain version, which says why."""
    k = strikes / forward
    x = np.log(k)
    prices = mid / forward
    halves = half_spread / forward
    left = np.flatnonzero(bid & (k < 1))
    right = np.flatnonzero(bid & (k >= 1))[::-1]
    settings = (float(tails.max_slope), float(tails.scale), tails.fit)
    low, high = (fit_wing(x[i], prices[i], halves[i], *settings) for i in (left, right))
    target = prices.copy()
    target[left[: len(low[2])]] = low[2]
    target[right[: len(high[2])]] = high[2]
    scale = 2.5 * max(prices[left[-1]], prices[right[-1]]) + 0.5 * (x[right[-1]] - x[left[-1]])
    knots, shapes = _shapes(x[bid], prices[bid], scale, *low[:2], *high[:2])
    knots, density = _fit_density(knots, shapes, k, prices, target, halves, bid)
    if not np.isfinite(density).all():
        return fitting.fit_smile(forward, strikes, mid, half_spread, bid, tails)
    return CompiledSmile(forward, knots, density)


@kernel
def _shapes(
    x: FloatArray,
    mid: FloatArray,
    scale: float,
    low_strikes: FloatArray,
    low_density: FloatArray,
    high_strikes: FloatArray,
    high_density: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """The knots, and ``[knot, unknown]``: the density that each unknown stands for."""
    start = len(low_strikes) - 1
    end = start + KNOTS - 1
    knots = np.empty(end + len(high_strikes))
    shapes = np.zeros((len(knots), KNOTS))
    first = asinh(x[0] / scale)
    last = asinh(x[-1] / scale)
    i = 0
    for j in range(KNOTS):
        place = scale * sinh(first + (last - first) * j / (KNOTS - 1))
        while i < len(x) - 2 and x[i + 1] < place:
            i += 1
        log_price = log(mid[i]) + log(mid[i + 1] / mid[i]) * (place - x[i]) / (x[i + 1] - x[i])
        knots[start + j] = exp(place)
        shapes[start + j, j] = exp(log_price - place) / (scale**2 + place**2 / 16)
    for j in range(1, len(low_strikes)):
        knots[start - j] = exp(low_strikes[j])
        shapes[start - j, 0] = shapes[start, 0] * low_density[j]
    for j in range(1, len(high_strikes)):
        knots[end + j] = exp(high_strikes[j])
        shapes[end + j, -1] = shapes[end, -1] * high_density[j]
    return knots, shapes


@kernel
def _fit_density(
    knots: FloatArray,
    shapes: FloatArray,
    k: FloatArray,
    mid: FloatArray,
    target: FloatArray,
    half_spread: FloatArray,
    bid: BoolArray,
) -> tuple[FloatArray, FloatArray]:
    count = len(k)
    square: FloatArray = np.zeros((KNOTS, KNOTS + 1))
    prices = option_prices(knots, shapes, k)
    totals = mass_and_mean(knots, shapes)
    for j in range(KNOTS):
        square[0, j] = EXACT * totals[0, j]
        square[1, j] = EXACT * totals[1, j]
        for i in range(KNOTS - 2):
            square[i + 2, j] = ROUGHNESS[i, j]
    square[0, -1] = square[1, -1] = EXACT
    weights = np.empty(count)
    for i in range(count):
        weights[i] = (1.0 if bid[i] else 0.05) / half_spread[i]
    added = weights.copy()
    rows = np.arange(count)
    pending = count
    solution: FloatArray = np.zeros(KNOTS)
    for _ in range(PASSES):
        square = _with_rows(square, prices, target, rows[:pending], added)
        solution = non_negative_solution(square)
        fitted = _product(prices, solution)
        pending = 0
        for i in range(count):
            if abs(fitted[i] - mid[i]) > half_spread[i]:
                # Raising a row's weight is the same as adding it again, with the difference of the squared weights.
                factor = 2.5 if bid[i] else 5.0
                added[i] = weights[i] * sqrt(factor**2 - 1)
                weights[i] *= factor
                rows[pending] = i
                pending += 1
        if pending <= count // 200:
            break
    mass, mean = _product(totals, solution)
    return knots * (mass / mean), _product(shapes, solution) * (mean / mass**2)


@kernel
def _with_rows(
    square: FloatArray, prices: FloatArray, target: FloatArray, rows: IntArray, weights: FloatArray
) -> FloatArray:
    columns = np.empty((KNOTS + 1, KNOTS + len(rows)))
    for i in range(KNOTS):
        for j in range(KNOTS + 1):
            columns[j, i] = square[i, j]
    for i, row in enumerate(rows):
        columns[KNOTS, KNOTS + i] = target[row] * weights[row]
        for j in range(KNOTS):
            columns[j, KNOTS + i] = prices[row, j] * weights[row]
    return triangulate(columns)


@kernel
def _product(matrix: FloatArray, vector: FloatArray) -> FloatArray:
    product = np.empty(len(matrix))
    for i in range(len(matrix)):
        total = 0.0
        for j in range(len(vector)):
            total += matrix[i, j] * vector[j]
        product[i] = total
    return product
