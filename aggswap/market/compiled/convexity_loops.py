"""``chains.convexity``. That module explains the method."""

import numpy as np

from aggswap.arrays import BoolArray, FloatArray, IntArray, kernel
from aggswap.market.chains.convexity import FAR_STRIKE, TOLERANCE


@kernel
def without_arbitrage(strikes: FloatArray, mid: FloatArray, half_spread: FloatArray, forward: float) -> BoolArray:
    count = len(strikes)
    puts = np.zeros((3, count + 2))
    for i in range(count):
        put = mid[i] + max(strikes[i] - forward, 0.0)
        puts[0, i + 1] = strikes[i]
        puts[1, i + 1] = put - half_spread[i] - TOLERANCE * forward
        puts[2, i + 1] = put + half_spread[i]
    puts[0, -1] = FAR_STRIKE * forward
    puts[2, -1] = FAR_STRIKE * forward - forward
    kept = np.ones(count + 2, np.bool_)
    corners = np.empty(count + 2, np.int64)
    excess, suspects = _breaches(puts, kept, corners)
    while excess > 0:
        excess = np.inf
        dropped = 0
        for suspect in suspects:
            if 0 < suspect <= count:
                kept[suspect] = False
                left = _breaches(puts, kept, corners)[0]
                kept[suspect] = True
                if left < excess:
                    excess = left
                    dropped = suspect
        kept[dropped] = False
        excess, suspects = _breaches(puts, kept, corners)
    return kept[1:-1]


@kernel
def _breaches(puts: FloatArray, kept: BoolArray, corners: IntArray) -> tuple[float, tuple[int, int, int]]:
    """The sum of the bids' excess over the hull, and the worst bid with the corners on either side of it.

    ``puts`` is ``[strike or bid or ask, quote]``. The hull's corners are found by Andrew's monotone chain.
    """
    x = puts[0]
    y = puts[2]
    top = -1
    for i in range(len(x)):
        if kept[i]:
            while top > 0:
                a = corners[top - 1]
                b = corners[top]
                if (y[b] - y[a]) * (x[i] - x[b]) < (y[i] - y[b]) * (x[b] - x[a]):
                    break
                top -= 1
            top += 1
            corners[top] = i
    total = worst = 0.0
    suspects = (0, 0, 0)
    for corner in range(top):
        a = corners[corner]
        b = corners[corner + 1]
        for i in range(a + 1, b):
            excess = puts[1, i] - (y[a] + (y[b] - y[a]) / (x[b] - x[a]) * (x[i] - x[a])) if kept[i] else 0.0
            total += max(excess, 0.0)
            if excess > worst:
                worst = excess
                suspects = (i, a, b)
    return total, suspects
