"""Realised characteristics of any number of underlyings, from arrays ``u[component, time, ...]``."""

from collections.abc import Callable

import numpy as np
from scipy.special import exprel

from aggswap.arrays import FloatArray, Values
from aggswap.theory.calculus import gradient

_Map = Callable[[FloatArray], FloatArray]


def realised(a: _Map, u: FloatArray, b: _Map | None = None, m: _Map | None = None) -> Values:
    """``Σ a(u_s) - a(u_r) + b(u_r)·(m(u_s) - m(u_r))``, which is unbiased for ``E[a(u_T)] - a(u_0)``.

    ``m(u)`` must be a martingale (Theorem 2), and by default ``u`` itself is (Corollary 3). ``b`` defaults to
    Theorem 3's choice, which cancels the first-order move in ``a``.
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
    """Corollary 2's ``m(u) = Q expm1(d ∘ Qᵀu) / d``, for an orthogonal ``Q``, by default the identity.

    With ``d = 1`` each component of ``u`` is the log of a martingale, and with ``d = 0`` a martingale.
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
    """The exact ``b = -Ω⁻¹ω`` of Theorem 3's proof, from outcomes of one period that start in one state.

    ``moves[claim, outcome]`` is ``u_s - u_r``, and ``static_move`` is the change in ``E[a(u_T)]``.
    ``weights`` are the outcomes' probabilities, equal by default.
    """
    root = np.ones(len(static_move)) if weights is None else np.sqrt(weights)
    design = (moves * root).T
    sizes = np.linalg.norm(design, axis=0) + 1e-300
    return np.asarray(-np.linalg.lstsq(design / sizes, static_move * root, rcond=1e-9)[0] / sizes)
