"""Fit a density to one expiry's out-of-the-money quotes, by non-negative least squares."""

import numpy as np
from scipy.linalg.lapack import dgeqrf
from scipy.optimize import nnls

from aggswap.arrays import BoolArray, FloatArray
from aggswap.errors import UnpriceableError
from aggswap.market.smiles.density import DensitySmile, mass_and_mean, option_prices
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
from aggswap.market.smiles.wings import Tails, fit_wing

_SPACING = np.linspace(0.0, 1.0, KNOTS)
_UPPER = np.triu(np.ones((KNOTS, KNOTS + 1)))


def fit_smile(
    forward: float, strikes: FloatArray, mid: FloatArray, half_spread: FloatArray, bid: BoolArray, tails: Tails
) -> DensitySmile:
    """Prices are undiscounted and strikes ascend. ``bid`` marks quotes that have one: some on each side."""
    k = strikes / forward
    mid = mid / forward
    half_spread = half_spread / forward
    x = np.log(k)
    left = np.flatnonzero(bid & (k < 1))
    right = np.flatnonzero(bid & (k >= 1))[::-1]
    low, high = (fit_wing(x[i], mid[i], half_spread[i], tails) for i in (left, right))
    scale = knot_scale(max(mid[left[-1]], mid[right[-1]]), x[right[-1]] - x[left[-1]])
    first, last = np.arcsinh(x[[left[0], right[0]]] / scale)
    body = scale * np.sinh(first + (last - first) * _SPACING)
    knots = np.exp(np.concatenate([low.log_strikes[:0:-1], body, high.log_strikes[1:]]))

    # There is one unknown per knot of the body, and the two at its ends carry the tails with them. Each is
    # measured against a rough density, so that one smoothness penalty suits the centre and the wings.
    rough = rough_density(np.interp(body, x[bid], np.log(mid[bid])), body, scale)
    start = len(low.density) - 1
    shapes = np.zeros((len(knots), KNOTS))
    np.fill_diagonal(shapes[start:][:KNOTS], rough)
    shapes[: start + 1, 0] = rough[0] * low.density[::-1]
    shapes[start + KNOTS - 1 :, -1] = rough[-1] * high.density
    totals = mass_and_mean(knots) @ shapes

    target = mid.copy()
    target[left[: len(low.prices)]] = low.prices
    target[right[: len(high.prices)]] = high.prices
    prices = option_prices(knots, shapes, k)
    system = np.empty((KNOTS + len(k), KNOTS + 1), order="F")
    system[:2, :-1] = EXACT * totals
    system[:2, -1] = EXACT
    system[2:KNOTS] = ROUGHNESS
    rows = system[KNOTS:]
    rows[:, :-1] = prices
    rows[:, -1] = target
    # A quote with no bid is only a ceiling, so it counts for little until the fit breaks through it.
    rows *= (np.where(bid, 1.0, NO_BID_WEIGHT) / half_spread)[:, None]
    for _ in range(PASSES):
        solution = _solve(system)
        outside = np.abs(prices @ solution - mid) > half_spread
        if outside.sum() <= len(k) // QUOTES_TO_A_MISS:
            break
        rows[outside] *= np.where(bid[outside], EMPHASIS, NO_BID_EMPHASIS)[:, None]
    mass, mean = totals @ solution
    return DensitySmile(forward, knots * (mass / mean), shapes @ solution * (mean / mass**2))


def _solve(system: FloatArray) -> FloatArray:
    """Non-negative least squares on ``[matrix | target]``, reduced to a square problem first."""
    square = dgeqrf(system)[0][:KNOTS] * _UPPER
    try:
        return np.asarray(nnls(square[:, :-1], square[:, -1], maxiter=50 * KNOTS)[0])
    except (RuntimeError, ValueError) as error:
        raise UnpriceableError("no distribution fits these quotes") from error
