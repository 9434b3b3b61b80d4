"""Which quotes are an arbitrage with their neighbours."""

import numpy as np
from scipy.optimize import isotonic_regression

from aggswap.arrays import BoolArray, FloatArray, IntArray

FAR_STRIKE = 1e3
"""In forwards: where a call is taken to be worthless."""
TOLERANCE = 1e-9
"""Of the forward: a smaller breach is rounding."""


def without_arbitrage(strikes: FloatArray, mid: FloatArray, half_spread: FloatArray, forward: float) -> BoolArray:
    """Which quotes to keep so that no bid lies above the lower convex hull of the asks.

    A bid above the hull is an arbitrage among three quotes: itself and the corners on either side. Of the
    three in the worst breach, the one whose loss mends most is dropped, until no breach is left.
    """
    k = np.concatenate([[0.0], strikes, [FAR_STRIKE * forward]])  # a put is worth its intrinsic value at both ends
    puts = np.concatenate([[0.0], mid, [0.0]]) + np.maximum(k - forward, 0.0)
    half = np.concatenate([[0.0], half_spread, [0.0]])
    bid = puts - half - TOLERANCE * forward
    ask = puts + half

    def breaches(kept: IntArray) -> tuple[FloatArray, IntArray]:
        x = k[kept]
        y = ask[kept]
        gaps = x[1:] - x[:-1]
        corners = isotonic_regression((y[1:] - y[:-1]) / gaps, weights=gaps).blocks
        return np.maximum(bid[kept] - np.interp(x, x[corners], y[corners]), 0.0), corners

    kept = np.arange(len(k))
    excess, corners = breaches(kept)
    while excess.any():
        worst = excess.argmax()
        after = np.searchsorted(corners, worst)
        suspects = [i for i in (worst, corners[after - 1], corners[after]) if 0 < i < len(kept) - 1]
        trials = [(rest, *breaches(rest)) for rest in (np.delete(kept, i) for i in suspects)]
        kept, excess, corners = min(trials, key=lambda trial: float(trial[1].sum()))
    return np.bincount(kept, minlength=len(k))[1:-1] > 0
