"""Realised characteristics of any number of underlyings, from arrays ``u[component, time, ...]``."""

from collections.abc import Callable

import numpy as np
from scipy.special import exprel

from aggswap.arrays import FloatArray, Values
from aggswap.theory.calculus import gradient

_Map = Callable[[FloatArray], FloatArray]


def realised(a: _Map, u: FloatArray, b: _Map | None = None, m: _Map | None = None) -> Values:
    """Add up ``a(u_s) - a(u_r) + b(u_r)·(m(u_s) - m(u_r))`` along a path.

    Args:
        a: A function of ``u``, with the claims along its first axis.
        u: The observed prices, indexed ``[claim, time]``.
        b: The holdings. By default they are Theorem 3's, which cancel the first-order move in ``a``.
        m: A transform that makes ``u`` a martingale (Theorem 2). By default ``u`` is one already (Corollary 3).

    Returns:
        The sum, which is an unbiased estimate of ``E[a(u_T)] - a(u_0)``.

    Example:
        >>> round(float(realised(lambda u: u[0] ** 2, np.array([[100.0, 101.0, 99.0]]))), 4)
        5.0
    """
    u = np.asarray(u, dtype=float)
    start = u[:, :-1]
    if b:
        held = np.asarray(b(start))
    elif m:
        jacobian = np.moveaxis(gradient(m, start), (0, 1), (-2, -1))
        slopes = np.moveaxis(gradient(a, start), 0, -1)[..., None]
        held = -np.moveaxis(np.linalg.solve(jacobian, slopes)[..., 0], -1, 0)
    else:
        held = -gradient(a, start)
    return a(u[:, -1]) - a(u[:, 0]) + (held * np.diff(m(u) if m else u, axis=1)).sum(axis=(0, 1))


def log_martingale_transform(d: FloatArray, rotation: FloatArray | None = None) -> _Map:
    """Give Corollary 2's ``m(u) = Q expm1(d ∘ Qᵀu) / d``, for use in :func:`realised`.

    Args:
        d: One number for each component of ``u``. It is 1 for the log of a martingale, and 0 for a martingale.
        rotation: The orthogonal matrix ``Q``. By default it is the identity.

    Example:
        >>> m = log_martingale_transform(np.ones(1))
        >>> m(np.log([[1.0, 1.5]])).round(6).tolist()
        [[0.0, 0.5]]
    """
    rates = np.asarray(d, dtype=float)
    q = np.eye(len(rates)) if rotation is None else np.asarray(rotation, dtype=float)
    if q.shape != (len(rates), len(rates)) or not np.allclose(q.T @ q, np.eye(len(rates))):
        raise ValueError(f"rotation must be an orthogonal matrix of order {len(rates)}.")

    def m(u: FloatArray) -> FloatArray:
        rotated = np.einsum("ji,j...->i...", q, u)
        return np.asarray(np.einsum("ij,j...->i...", q, rotated * exprel(np.einsum("i,i...->i...", rates, rotated))))

    return m


def minimum_variance_holdings(
    moves: FloatArray, static_move: FloatArray, weights: FloatArray | None = None
) -> FloatArray:
    """Give the exact ``b = -Ω⁻¹ω`` of Theorem 3's proof, from outcomes of one period that start in one state.

    Args:
        moves: ``u_s - u_r``, indexed ``[claim, outcome]``.
        static_move: The change in ``E[a(u_T)]`` in each outcome.
        weights: The outcomes' probabilities. By default they are equal.

    Example:
        >>> minimum_variance_holdings(np.array([[1.0, -1.0]]), np.array([2.0, -2.0])).round(6).tolist()
        [-2.0]
    """
    root = np.ones(len(static_move)) if weights is None else np.sqrt(weights)
    design = (moves * root).T
    sizes = np.linalg.norm(design, axis=0) + 1e-300
    return np.asarray(-np.linalg.lstsq(design / sizes, static_move * root, rcond=1e-9)[0] / sizes)
