"""The no-trade band: trade only what removes enough risk to be worth its spread.

With ``e`` the options still missing after a trade ``t``, the trade minimises ``eᵀ G e / 2 + Σ price_k |t_k|``.
``G`` is the covariance of the options' payoffs under the implied distribution, once the forward is hedged.
The absolute value leaves a band around the target in which nothing trades, wider where spreads are, and it
lets a cheap strike stand in for a dear one.
"""

import numpy as np

from aggswap.arrays import FloatArray, compiled

_SWEEPS = 16
_OVERSHOOT = 3.0  # a strike may stand in for others up to this multiple of its own shortfall


def worthwhile_trades(
    gap: FloatArray,
    marks: FloatArray,
    strikes: FloatArray,
    forwards: FloatArray,
    to_buy: FloatArray,
    to_sell: FloatArray,
) -> FloatArray:
    """Arrays are ``[path, strike]``. ``to_buy`` and ``to_sell`` price one lot, in the units of ``G``."""
    levels, probabilities = _distribution(marks.T, strikes[:, None], forwards)
    # Each strike's call, as E[(F - K)+] and E[(F - K)+²], from sums over the levels above it.
    centre = (probabilities * levels).sum(axis=0)
    x = levels - centre
    k = strikes[:, None] - centre
    mass, first, second = (np.cumsum((probabilities * x**n)[::-1], axis=0)[::-1] for n in range(3))
    mean = first[2:] - k * mass[2:]
    square = second[2:] - 2 * k * first[2:] + k**2 * mass[2:]
    slope = (square + k * mean) / np.sqrt(second[0] + 1e-300)
    arrays = (gap.T, k, mean, square, slope, to_buy.T, to_sell.T)
    return _descend(*(np.ascontiguousarray(array) for array in arrays)).T


def _distribution(marks: FloatArray, strikes: FloatArray, forwards: FloatArray) -> tuple[FloatArray, FloatArray]:
    """``[level, path]``: butterflies at the strikes, and one level past each end that prices the last option."""
    below = np.clip(np.diff(marks + np.maximum(strikes - forwards, 0.0), axis=0) / np.diff(strikes, axis=0), 0.0, 1.0)
    below = np.maximum.accumulate(below)
    ends = np.maximum(marks[[0, -1]], 1e-300)
    beyond = np.array([below[0], 1 - below[-1]]) * np.minimum(ends / np.maximum(marks[[1, -2]], 1e-300), 1.0)
    reach = np.minimum(ends / np.maximum(beyond, 1e-300), strikes[0])
    cumulative = np.vstack([0 * forwards, beyond[0], below, 1 - beyond[1], 0 * forwards + 1])
    levels = np.vstack([strikes[0] - reach[0], strikes + 0 * forwards, strikes[-1] + reach[1]])
    return levels, np.diff(cumulative, axis=0)


@compiled
def _descend(
    gap: FloatArray,
    k: FloatArray,
    mean: FloatArray,
    square: FloatArray,
    slope: FloatArray,
    to_buy: FloatArray,
    to_sell: FloatArray,
) -> FloatArray:
    """Coordinate descent on ``[strike, path]``. For ``l`` above ``j``, ``G[j, l]`` is
    ``square[l] + (k[l] - k[j]) mean[l] - mean[j] mean[l] - slope[j] slope[l]``, so a sweep needs only running sums.
    """
    count, paths = gap.shape
    trades = np.zeros_like(gap)
    for _ in range(_SWEEPS):
        lots_below = np.zeros(paths)
        strikes_below = np.zeros(paths)
        squares_above = np.zeros(paths)
        means_above = np.zeros(paths)
        means = np.zeros(paths)
        slopes = np.zeros(paths)
        for j in range(count):
            for p in range(paths):
                missing = gap[j, p] - trades[j, p]
                squares_above[p] += missing * (square[j, p] + k[j, p] * mean[j, p])
                means[p] += missing * mean[j, p]
                slopes[p] += missing * slope[j, p]
        means_above[:] = means
        for j in range(count):
            for p in range(paths):
                m = mean[j, p]
                s = square[j, p]
                strike = k[j, p]
                missing = gap[j, p] - trades[j, p]
                own = s - m * m - slope[j, p] ** 2
                pull = squares_above[p] - strike * means_above[p] + (s + strike * m) * lots_below[p]
                pull += own * trades[j, p] - m * (strikes_below[p] + means[p]) - slope[j, p] * slopes[p]
                best = (max(pull - to_buy[j, p], 0.0) + min(pull + to_sell[j, p], 0.0)) / max(own, 1e-9 * s + 1e-300)
                limit = _OVERSHOOT * gap[j, p]
                best = min(max(best, min(limit, 0.0)), max(limit, 0.0))
                squares_above[p] -= missing * (s + strike * m)
                means_above[p] -= missing * m
                means[p] -= (best - trades[j, p]) * m
                slopes[p] -= (best - trades[j, p]) * slope[j, p]
                lots_below[p] += gap[j, p] - best
                strikes_below[p] += (gap[j, p] - best) * strike
                trades[j, p] = best
    return trades
