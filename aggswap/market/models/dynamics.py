"""Bates's model of the forward. Heston, Merton and Black-Scholes are special cases.

With ``x`` the log return of the forward, ``ln E[exp(z x)] = A + B v`` for today's variance ``v``.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import exp, factorial

import numpy as np
from scipy.linalg import expm, solve_triangular, toeplitz
from scipy.special import expm1, log1p

from aggswap.arrays import ComplexArray, FloatArray, Values
from aggswap.errors import UnpriceableError
from aggswap.market.models.fourier import NODES, filon_weights, lewis_prices
from aggswap.theory.cumulants import moments_from_cumulants


@dataclass(frozen=True)
class Dynamics:
    """``dv = kappa (theta - v) dt + sigma √v dW``, with normal log jumps at a constant intensity."""

    v0: float
    kappa: float
    theta: float
    sigma: float = 0.0
    rho: float = 0.0
    jump_intensity: float = 0.0
    jump_mean: float = 0.0
    jump_stdev: float = 0.0

    @property
    def jump_drift(self) -> float:
        """The drift that keeps the forward a martingale through its jumps."""
        return -self.jump_intensity * (exp(self.jump_mean + self.jump_stdev**2 / 2) - 1)

    def exponents(self, years: float) -> tuple[ComplexArray, ComplexArray]:
        """``A`` and ``B`` at the Fourier nodes, in a form that holds as ``sigma`` goes to zero."""
        z = NODES
        beta = self.kappa - self.rho * self.sigma * z
        d = np.sqrt(beta**2 - self.sigma**2 * (z * z - z))
        root = (z * z - z) / (beta + d)
        growth = -root * expm1(-d * years) / d
        pull = self.sigma**2 / 2 * growth
        integral = root * years - (2 * log1p(pull) / self.sigma**2 if self.sigma else growth)
        jumps = self.jump_intensity * expm1(z * self.jump_mean + (z * self.jump_stdev) ** 2 / 2)
        a = self.kappa * self.theta * integral + years * (jumps + z * self.jump_drift)
        return a, root * (1 - np.exp(-d * years) / (1 + pull))

    def prices(self, log_strikes: FloatArray, years: float, variance: Values) -> FloatArray:
        """``[..., strike]``: undiscounted out-of-the-money prices over the forward, for each variance."""
        a, b = self.exponents(years)
        transform = np.exp(a + b * np.asarray(variance)[..., None])
        return lewis_prices(transform, log_strikes, filon_weights(log_strikes))

    def log_moments(self, order: int, power: float, years: float, variance: Values) -> FloatArray:
        """``[order + 1, ...]``: ``E[exp(power x) x^j]``, exactly."""
        a, b = _cumulant_exponents(self, order, power, years)
        return moments_from_cumulants((a + np.multiply.outer(variance, b)).T)

    def return_moment(self, order: int, power: float, start: float, end: float, drift: float = 0.0) -> float:
        """``E[(S_end / S_0)^power r^order]`` for the log return ``r`` of ``S`` from ``start`` to ``end``.

        ``S`` grows at ``drift`` relative to the forward: the carry for spot, zero for the forward itself.
        """
        z = _series(order, power, 1.0)
        a_late, b_late = _riccati(self, z, end - start, np.zeros(order + 1))
        a_early, b = _riccati(self, _series(order, power), start, b_late)
        carry = drift * (z * (end - start) + _series(order, power * start))
        return float(moments_from_cumulants((a_late + a_early + b * self.v0 + carry) * _factorials(order))[-1])

    def variation(self, order: int, power: float, start: float, end: float, drift: float = 0.0) -> float:
        """The sum of :meth:`return_moment` over ever shorter periods, for ``power`` 0 or 1."""
        points, weights = np.polynomial.legendre.leggauss(32)
        jumps = self.jump_intensity * _jump_transform(self, _series(order, power, 1.0))[-1] * factorial(order)
        total = 0.0
        for time, weight in zip(start + (end - start) * (points + 1) / 2, weights, strict=True):
            a, b = _riccati(self, _series(1, power), time, _series(1, 0.0, 1.0))
            variance = a[1] + b[1] * self.v0 if order == 2 else 0.0
            total += weight * (end - start) / 2 * exp(power * drift * time) * (variance + jumps)
        return total


# Moments come from Taylor series in z. A series is its coefficients, and a product is a Toeplitz matrix.


def _series(order: int, value: float, slope: float = 0.0) -> FloatArray:
    return np.array([value, slope, *[0.0] * order])[: order + 1]


def _factorials(order: int) -> FloatArray:
    return np.array([float(factorial(n)) for n in range(order + 1)])


def _times(series: FloatArray) -> FloatArray:
    return np.asarray(toeplitz(series, np.zeros_like(series)))


def _jump_transform(model: Dynamics, z: FloatArray) -> FloatArray:
    exponent = model.jump_mean * z + model.jump_stdev**2 / 2 * _times(z) @ z
    scale = _factorials(len(z) - 1)
    return moments_from_cumulants(exponent * scale) / scale


@lru_cache(maxsize=16384)
def _cumulant_exponents(model: Dynamics, order: int, power: float, years: float) -> FloatArray:
    return np.array(_riccati(model, _series(order, power, 1.0), years, np.zeros(order + 1))) * _factorials(order)


def _riccati(model: Dynamics, z: FloatArray, years: float, final: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The series of ``A`` and ``B`` in ``ln E[exp(z x + final v_T)]``.

    Writing ``B = χ / ψ`` and ``ψ = 1 - sigma² η / 2`` makes Heston's Riccati equation linear in ``(χ, η)``.
    """
    n = len(z)
    half = model.sigma**2 / 2
    if years >= _explosion_time(model, float(z[0])):
        raise UnpriceableError(
            f"under this model E[F^{z[0]:g}] is infinite at {years:.2f} years. "
            'Use fixing = "listed", a power nearer to 0 and 1, or a smaller sigma.'
        )
    one = np.eye(n)
    by_z = _times(z)
    source = (by_z @ by_z - by_z) / 2
    generator = np.zeros((2 * n + 1, 2 * n + 1))
    generator[:n] = np.hstack([model.rho * model.sigma * by_z - model.kappa * one, -half * source, source[:, :1]])
    generator[n:-1, :n] = one
    state = expm(generator * years) @ np.concatenate([final, np.zeros(n), [1.0]])
    chi = state[:n]
    eta = state[n:-1]
    by_psi = _times(one[0] - half * eta)
    orders = np.arange(n)
    # The integral of B over time is -ln(ψ) / half, whose derivative in z is η' / ψ.
    integral = solve_triangular(by_psi, orders * eta, lower=True) / np.maximum(orders, 1)
    integral[0] = -np.log1p(-half * eta[0]) / half if half else eta[0]
    jumps = model.jump_intensity * (_jump_transform(model, z) - one[0]) + model.jump_drift * z
    return model.kappa * model.theta * integral + years * jumps, solve_triangular(by_psi, chi, lower=True)


def _explosion_time(model: Dynamics, power: float) -> float:
    """When ``E[F^power]`` becomes infinite (Andersen and Piterbarg, 2007)."""
    beta = model.kappa - model.rho * model.sigma * power
    square = beta**2 - model.sigma**2 * (power**2 - power)
    if 0 <= power <= 1 or (square >= 0 and beta >= 0):
        return np.inf
    if square < 0:
        return float(2 * np.arctan2(np.sqrt(-square), -beta) / np.sqrt(-square))
    return float(2 * np.arctanh(np.sqrt(square) / -beta) / np.sqrt(square)) if square else -2 / beta
