"""Finite differences of functions whose argument has its components along the first axis."""

from collections.abc import Callable

import numpy as np

from aggswap.arrays import FloatArray


def gradient(function: Callable[[FloatArray], FloatArray], u: FloatArray, step: float = 1e-4) -> FloatArray:
    """Five-point first derivatives, stacked along a new first axis."""
    u = np.asarray(u, dtype=float)
    slopes = []
    for i in range(len(u)):
        h = np.zeros_like(u)
        h[i] = step * np.maximum(np.abs(u[i]), 0.01)
        near = function(u + h) - function(u - h)
        far = function(u + 2 * h) - function(u - 2 * h)
        slopes.append((8 * near - far) / (12 * h[i]))
    return np.stack(slopes)


def hessian(function: Callable[[FloatArray], FloatArray], u: FloatArray, step: float = 5e-3) -> FloatArray:
    """Second derivatives, along two new first axes."""
    return gradient(lambda v: gradient(function, v, step), u, step)
