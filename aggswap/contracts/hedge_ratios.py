"""How much of its twin hedges a swap that the twin does not replicate: the amount that leaves the least variance.

The slope of the payout at today's expected sum is not that amount. A cap that is far away has no slope, yet one jump
carries the sum past it, and a twin held in full then pays far more than the swap.
"""

from math import comb
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import exprel

from aggswap.arrays import FloatArray, Values
from aggswap.market.models.dynamics import Dynamics
from aggswap.market.smiles.smile import Smile
from aggswap.theory.cumulants import cumulants_from_moments


def _normal_rule(count: int) -> tuple[FloatArray, FloatArray]:
    points, weights = hermegauss(count)
    return points, weights / weights.sum()


_POINTS, _WEIGHTS = _normal_rule(7)
_FEW_POINTS, _FEW_WEIGHTS = _normal_rule(3)


class SumOutcomes(NamedTuple):
    """Final values of a sum and their probabilities, each ``[outcome, ...]``."""

    totals: FloatArray
    probabilities: FloatArray

    def slope(self, paid: FloatArray) -> Values:
        """Of the regression of ``paid`` on the totals."""
        centred = self.totals - (self.probabilities * self.totals).sum(axis=0)
        variance = (self.probabilities * centred**2).sum(axis=0)
        surprise = paid - (self.probabilities * paid).sum(axis=0)
        return (self.probabilities * centred * surprise).sum(axis=0) / np.maximum(variance, 1e-300)


def sum_outcomes(*, accrued: Values, remaining: Values, smile: Smile, order: int, periods: int) -> SumOutcomes:
    """From the smile alone: at most one jump, and a lognormal sum of the ordinary returns.

    A jump of size ``J`` and probability ``p`` adds ``p J^n`` to the cumulant of order ``n``, so the fourth and the
    sixth give both. Volatility that moves counts as such a jump too.
    """
    cumulants = cumulants_from_moments(smile.log_moments(6))
    fourth = np.maximum(cumulants[4], 1e-9 * cumulants[2] ** 2)
    squared_size = np.maximum(cumulants[6] / fourth, np.sqrt(2 * fourth))
    jump = (np.where(cumulants[3] > 0, 1.0, -1.0) * np.sqrt(squared_size)) ** order
    chance = np.minimum(fourth / squared_size**2, 0.9 * np.abs(remaining / jump))
    ordinary = remaining - chance * jump
    spread = np.sqrt(np.log1p(order * (order - 1) / max(periods, 1)))
    quiet = accrued + np.multiply.outer(np.exp(spread * _POINTS - spread**2 / 2), ordinary)
    probabilities = [np.multiply.outer(_WEIGHTS, 1 - chance), np.multiply.outer(_WEIGHTS, chance)]
    return SumOutcomes(np.concatenate([quiet, quiet + jump]), np.concatenate(probabilities))


class PowerHedge(NamedTuple):
    twins: Values
    log_contracts: Values
    """Besides the twins' own."""
    remaining: Values
    """The expected sum from here on."""


def power_hedge(dynamics: Dynamics, smile: Smile, order: int, years: float, periods: int) -> PowerHedge:
    """The hedge of a sum of third or fourth powers, by regression over the model's next period.

    Jumps move the sum and the central moment alike. Diffusion does not: the moment also pays for the covariance
    of returns with variance, which the sum does not see. So the ratio is near 1 with jumps, and near 0 without.
    """
    step = years / periods
    variance = _variance_implied(dynamics, smile, years)
    returns, later_variance, probabilities = _next_period(dynamics, variance, step)

    def later_moments(horizon: float, of: FloatArray) -> FloatArray:
        return dynamics.log_moments(order, 0.0, horizon, of.ravel()).reshape(order + 1, *of.shape)

    rest = later_moments(years - step, later_variance)
    surprise = returns - (probabilities * (returns + rest[1])).sum(axis=0)
    about_today = [sum(comb(n, j) * surprise ** (n - j) * rest[j] for j in range(n + 1)) for n in (order - 1, order)]
    log_contract = surprise + rest[1]
    twin = about_today[1] - order * (probabilities * about_today[0]).sum(axis=0) * log_contract
    decay = exprel(-dynamics.kappa * (years - step))
    average_variance = dynamics.theta + (later_variance - dynamics.theta) * decay
    own = returns**order + (periods - 1) * later_moments(step, average_variance)[order]

    def covariance(first: FloatArray, second: FloatArray) -> FloatArray:
        centred = first - (probabilities * first).sum(axis=0)
        return np.asarray((probabilities * centred * second).sum(axis=0))

    of_the_log = covariance(log_contract, log_contract)
    unspanned = twin - log_contract * covariance(log_contract, twin) / of_the_log
    twins = covariance(unspanned, own) / covariance(unspanned, unspanned)
    log_contracts = covariance(log_contract, own - twins * twin) / of_the_log
    return PowerHedge(twins, log_contracts, (probabilities * own).sum(axis=0))


def _variance_implied(dynamics: Dynamics, smile: Smile, years: float) -> Values:
    """Today's variance at which the model prices the log contract as the smile does."""
    at_zero, at_one = dynamics.log_moments(1, 0.0, years, np.array([0.0, 1.0]))[1]
    return np.maximum((smile.log_moments(1)[1] - at_zero) / (at_one - at_zero), 1e-2 * dynamics.theta)


def _next_period(dynamics: Dynamics, variance: Values, step: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """``[outcome, ...]``: log returns, the variance after each, and their probabilities."""
    chance = min(dynamics.jump_intensity * step, 0.5)
    shocks = np.concatenate([np.repeat(_POINTS, 3), np.zeros(7)])
    own_shocks = np.concatenate([np.tile(_FEW_POINTS, 7), np.zeros(7)])
    jumps = np.concatenate([np.zeros(21), dynamics.jump_mean + dynamics.jump_stdev * _POINTS])
    probabilities = np.concatenate([(1 - chance) * np.outer(_WEIGHTS, _FEW_WEIGHTS).ravel(), chance * _WEIGHTS])
    deviation = np.sqrt(variance * step)
    every_path = np.ones_like(deviation)
    returns = np.multiply.outer(shocks, deviation) + np.multiply.outer(jumps, every_path)
    variance_shocks = dynamics.rho * shocks + np.sqrt(1 - dynamics.rho**2) * own_shocks
    later = np.maximum(variance + dynamics.sigma * np.multiply.outer(variance_shocks, deviation), 0.0)
    return returns, later, np.multiply.outer(probabilities, every_path)
