"""Option prices from a characteristic function: Lewis's integral by Filon's method.

The integrand's smooth factor is fitted by Legendre polynomials on panels that widen geometrically, and its
oscillating factor is integrated exactly. So one set of nodes serves every strike, maturity and variance, and
pricing a grid is one matrix product.
"""

import numpy as np
from numpy.polynomial import legendre

from aggswap.arrays import ComplexArray, FloatArray

_DEGREE = 16
_EDGES = np.concatenate([[0.0], 0.25 * 1.4 ** np.arange(50)])
_CENTRES = (_EDGES[1:] + _EDGES[:-1]) / 2
_HALF_WIDTHS = np.diff(_EDGES) / 2
_POINTS, _WEIGHTS = legendre.leggauss(_DEGREE)
_ORDERS = np.arange(_DEGREE)
# Row n takes values at the Gauss points to the n-th Legendre coefficient, times that term's 2 (-i)^n.
_PROJECTION = ((2 * _ORDERS + 1) * (-1j) ** _ORDERS)[:, None] * legendre.legvander(_POINTS, _DEGREE - 1).T
_PROJECTION = _PROJECTION * _WEIGHTS
_FREQUENCIES = (_CENTRES[:, None] + _HALF_WIDTHS[:, None] * _POINTS).ravel()

NODES: ComplexArray = 0.5 + 1j * _FREQUENCIES
"""The ``z`` at which ``E[exp(z x)]`` is needed, with ``x = ln(F_T / F)``."""


def filon_weights(log_strikes: FloatArray) -> ComplexArray:
    """``[node, strike]``. They depend on the strikes alone, so they can be kept."""
    x = log_strikes[:, None]
    bessel = _spherical_bessel(np.abs(x) * _HALF_WIDTHS) * np.where(x < 0, -1.0, 1.0)[..., None] ** _ORDERS
    panels = _HALF_WIDTHS * np.exp(x / 2 - 1j * x * _CENTRES) / np.pi
    weights = (bessel @ _PROJECTION) * panels[..., None]
    return np.asarray(weights.reshape(len(log_strikes), -1).T / (_FREQUENCIES**2 + 0.25)[:, None])


def lewis_prices(transform: ComplexArray, log_strikes: FloatArray, weights: ComplexArray) -> FloatArray:
    """``[..., strike]``: out-of-the-money prices over the forward, from the transform ``[..., node]``."""
    return np.asarray(np.maximum(np.exp(np.minimum(log_strikes, 0.0)) - (transform @ weights).real, 0.0))


def _spherical_bessel(argument: FloatArray) -> FloatArray:
    """``[..., order]``. Two recurrences, each where it is stable, are ten times as fast as scipy."""
    values = np.empty((*argument.shape, _DEGREE))
    large = argument > _DEGREE
    t = argument[large]
    rows = [np.sin(t) / t, (np.sin(t) / t - np.cos(t)) / t]
    for n in range(1, _DEGREE - 1):
        rows.append((2 * n + 1) / t * rows[n] - rows[n - 1])
    values[large] = np.stack(rows, axis=-1)
    values[~large] = _by_falling_ratios(argument[~large]).T
    return values


def _by_falling_ratios(t: FloatArray) -> FloatArray:
    """``[order, ...]``, from the ratio of each order to the one below. They start from the larger of the first two."""
    factors = np.empty((_DEGREE, len(t)))
    ratio = np.zeros_like(t)
    for n in range(3 * _DEGREE, 0, -1):
        ratio = t / (2 * n + 1 - t * ratio)
        factors[min(n, _DEGREE - 1)] = ratio
    zeroth = np.sinc(t / np.pi)
    first = (zeroth - np.cos(t)) / np.maximum(t, 1.0)
    factors[0] = 1.0
    factors[1] = np.where((t > 1) & (np.abs(first) > np.abs(zeroth)), first, zeroth * factors[1])
    values = np.cumprod(factors, axis=0)
    values[0] = zeroth
    return values
