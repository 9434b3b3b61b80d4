"""``clean_chain.fit_quotes`` in one call, which frees Python's lock. ``smiles.fitting`` explains the method."""

from math import asinh, exp, log, sinh, sqrt

import numpy as np

from aggswap.arrays import BoolArray, FloatArray, kernel, shared
from aggswap.market.chains import clean_chain
from aggswap.market.chains.clean_chain import SPREAD_TOLERANCE, OutOfTheMoney, SmileFit
from aggswap.market.compiled.density_loops import CompiledSmile, mass_and_mean, option_prices, quadrature
from aggswap.market.compiled.least_squares import add_row, non_negative_solution, triangulate
from aggswap.market.compiled.wing_loops import fit_wing
from aggswap.market.smiles.tuning import (
    EMPHASIS,
    EXACT,
    KNOTS,
    NO_BID_EMPHASIS,
    NO_BID_WEIGHT,
    PASSES,
    QUOTES_TO_A_MISS,
    ROUGHNESS,
    knot_scale,
    rough_density,
)
from aggswap.market.smiles.wings import Tails

shared(knot_scale, rough_density)


def fit_quotes(forward: float, quotes: OutOfTheMoney, tails: Tails) -> SmileFit:
    """A fit that fails is left to the plain version, which says why."""
    forward = float(forward)
    knots, density, nodes, inside = _fit(forward, *quotes, float(tails.max_slope), float(tails.scale), tails.fit)
    if inside < 0:
        return clean_chain.fit_quotes(forward, quotes, tails)
    return SmileFit(CompiledSmile(forward, knots, density, nodes), inside / len(quotes.strikes))


@kernel
def _fit(
    forward: float,
    strikes: FloatArray,
    mid: FloatArray,
    half_spread: FloatArray,
    is_convex: BoolArray,
    has_bid: BoolArray,
    max_slope: float,
    tail_scale: float,
    version: int,
) -> tuple[FloatArray, FloatArray, FloatArray, int]:
    """The knots, the density, its quadrature, and the count of quotes inside the spread, which is -1 on failure."""
    kept = np.flatnonzero(is_convex)
    k = strikes[kept] / forward
    prices = mid[kept] / forward
    halves = half_spread[kept] / forward
    bid = has_bid[kept]
    bids = np.flatnonzero(bid)
    x = np.log(k)
    puts = np.count_nonzero(k[bids] < 1)
    left = bids[:puts]
    right = bids[puts:][::-1].copy()
    low = fit_wing(x[left], prices[left], halves[left], max_slope, tail_scale, version)
    high = fit_wing(x[right], prices[right], halves[right], max_slope, tail_scale, version)
    target = prices.copy()
    for places, smoothed in ((left, low[2]), (right, high[2])):
        for i in range(len(smoothed)):
            target[places[i]] = smoothed[i]
    scale = knot_scale(max(prices[left[-1]], prices[right[-1]]), x[right[-1]] - x[left[-1]])
    knots, shapes = _shapes(x[bids], prices[bids], scale, low[0], low[1], high[0], high[1])
    knots, density = _fit_density(knots, shapes, k, prices, target, halves, bid)
    fitted = option_prices(knots, density.reshape(-1, 1), strikes / forward)
    inside = 0
    for i in range(len(strikes)):
        inside += 1 if abs(forward * fitted[i, 0] - mid[i]) <= half_spread[i] * SPREAD_TOLERANCE else 0
    return knots, density, quadrature(knots, density), inside if np.isfinite(density.sum()) else -1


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
        shapes[start + j, j] = rough_density(log_price, place, scale)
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
    prices = option_prices(knots, shapes, k)
    totals = mass_and_mean(knots, shapes)
    puts = int(np.count_nonzero(k < 1))
    weights = np.empty(count)
    for i in range(count):
        weights[i] = (1.0 if bid[i] else NO_BID_WEIGHT) / half_spread[i]
    square = _triangle(prices, target, weights, puts)
    for total in totals:
        add_row(square, total, 1.0, EXACT)
    solution = non_negative_solution(square)
    for _ in range(PASSES - 1):
        outside = np.flatnonzero(np.abs(_product(prices, solution) - mid) > half_spread)
        if len(outside) <= count // QUOTES_TO_A_MISS:
            break
        for row in outside:
            # Raising a row's weight is the same as adding it again, with the difference of the squared weights.
            emphasis = EMPHASIS if bid[row] else NO_BID_EMPHASIS
            add_row(square, prices[row], target[row], weights[row] * sqrt(emphasis**2 - 1))
            weights[row] *= emphasis
        solution = non_negative_solution(square)
    mass, mean = _product(totals, solution)
    return knots * (mass / mean), _product(shapes, solution) * (mean / mass**2)


@kernel
def _triangle(prices: FloatArray, target: FloatArray, weights: FloatArray, puts: int) -> FloatArray:
    """``[R | target]`` of the quotes and the roughness penalty.

    A put depends only on the unknowns below its strike, and a call on those above. So each side is reduced by itself,
    in a quarter of the work, and the puts hand the calls their rows for the few unknowns that both have.
    """
    split = 0  # the calls' first unknown
    while split < KNOTS - 2 and prices[puts, split] == 0:
        split += 1
    end = KNOTS  # past the puts' last
    while end > split + 2 and prices[puts - 1, end - 1] == 0:
        end -= 1
    low = triangulate(_side(prices[:puts], target[:puts], weights[:puts], ROUGHNESS[:split], 0, end))
    high = triangulate(_side(prices[puts:], target[puts:], weights[puts:], ROUGHNESS[split:], split, KNOTS))
    square = np.zeros((KNOTS, KNOTS + 1))
    for i in range(len(high)):
        for j in range(len(high) + 1):
            square[split + i, split + j] = high[i, j]
    for i in range(end):
        row = square[i] if i < split else np.zeros(KNOTS + 1)
        for j in range(end):
            row[j] = low[i, j]
        row[-1] = low[i, -1]
        if i >= split:
            add_row(square, row[:-1], row[-1], 1.0)
    return square


@kernel
def _side(
    prices: FloatArray, target: FloatArray, weights: FloatArray, roughness: FloatArray, first: int, end: int
) -> FloatArray:
    """``[unknown or target, equation]``, for the unknowns from ``first`` up to ``end``."""
    equations = max(len(prices) + len(roughness), end - first)
    columns = np.zeros((end - first + 1, _padded(equations)))
    for i in range(len(prices)):
        columns[-1, i] = target[i] * weights[i]
        for j in range(end - first):
            columns[j, i] = prices[i, first + j] * weights[i]
    for i in range(len(roughness)):
        for j in range(end - first):
            columns[j, len(prices) + i] = roughness[i, first + j]
    return columns


@kernel
def _padded(length: int) -> int:
    """Vector instructions take 16 numbers in a round, and any left over go one at a time."""
    return -(-length // 16) * 16


@kernel
def _product(matrix: FloatArray, vector: FloatArray) -> FloatArray:
    product = np.empty(len(matrix))
    for i in range(len(matrix)):
        total = 0.0
        for j in range(len(vector)):
            total += matrix[i, j] * vector[j]
        product[i] = total
    return product
