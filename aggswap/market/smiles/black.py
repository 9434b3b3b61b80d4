"""Black's formula on arrays, for out-of-the-money options, in units of the forward and undiscounted."""

import numpy as np
from scipy.special import ndtr

from aggswap.arrays import FloatArray, Values


def black_price(log_strike: FloatArray, deviation: Values) -> FloatArray:
    """``log_strike`` is ``ln(K / F)`` and ``deviation`` is volatility times the root of time."""
    deviation = np.maximum(deviation, 1e-12)
    d = -np.abs(log_strike) / deviation
    half = deviation / 2
    call = ndtr(d + half) - np.exp(np.abs(log_strike)) * ndtr(d - half)
    return np.asarray(np.exp(np.minimum(log_strike, 0.0)) * call)


def implied_deviation(log_strike: FloatArray, price: FloatArray, bits: int = 52) -> FloatArray:
    """The inverse of :func:`black_price`, by bisection, which holds in the far wings where Newton does not."""
    low = np.zeros_like(price)
    high = np.full_like(price, 16.0)
    for _ in range(bits):
        middle = (low + high) / 2
        above = black_price(log_strike, middle) >= price
        low = np.where(above, low, middle)
        high = np.where(above, middle, high)
    return (low + high) / 2
