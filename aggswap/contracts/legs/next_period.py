"""Hedges for sums that their twins do not replicate, by regression over a few outcomes of the next period."""

from dataclasses import dataclass
from math import comb
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from aggswap.arrays import FloatArray, Values
from aggswap.contracts.legs.hedge_ratios import ImpliedJump, Outcomes, normal_rule
from aggswap.market.models.dynamics import Dynamics
from aggswap.market.smiles.smile import Smile

_POINTS, _WEIGHTS = normal_rule(7)
_FEW_POINTS, _FEW_WEIGHTS = normal_rule(3)
_ORDINARY = 21  # outcomes with no jump, which come first


class TwinHedge(NamedTuple):
    twins: Values
    claims: tuple[Values, ...] = ()
    """Units of the twin's first claims, besides those that the twins hold."""


@dataclass(frozen=True, eq=False)
class NextPeriod:
    """Arrays are ``[outcome, ...]``."""

    dynamics: Dynamics
    years: float
    """To expiry, from the period's start."""
    periods: int
    """Left, with this one."""
    outcomes: Outcomes
    returns: FloatArray
    variances: FloatArray
    """At the period's end."""

    @classmethod
    def of(cls, dynamics: Dynamics | None, smile: Smile, years: float, periods: int) -> "NextPeriod":
        """The model's variance is set so that it prices the log contract as the smile does."""
        dynamics = dynamics or _model_of(smile, years)
        at_zero, at_one = dynamics.log_moments(1, 0.0, years, np.array([0.0, 1.0]))[1]
        variance = np.maximum((smile.log_moments(1)[1] - at_zero) / (at_one - at_zero), 1e-2 * dynamics.theta)
        step = years / periods
        chance = min(dynamics.jump_intensity * step, 0.5)
        shocks = np.concatenate([np.repeat(_POINTS, 3), np.zeros(7)])
        own_shocks = np.concatenate([np.tile(_FEW_POINTS, 7), np.zeros(7)])
        jumps = np.concatenate([np.zeros(_ORDINARY), dynamics.jump_mean + dynamics.jump_stdev * _POINTS])
        probabilities = np.concatenate([(1 - chance) * np.outer(_WEIGHTS, _FEW_WEIGHTS).ravel(), chance * _WEIGHTS])
        deviation = np.sqrt(variance * step)
        every_path = np.ones_like(deviation)
        returns = np.multiply.outer(shocks, deviation) + np.multiply.outer(jumps, every_path)
        variance_shocks = dynamics.rho * shocks + np.sqrt(1 - dynamics.rho**2) * own_shocks
        variances = np.maximum(variance + dynamics.sigma * np.multiply.outer(variance_shocks, deviation), 0.0)
        return cls(dynamics, years, periods, Outcomes(np.multiply.outer(probabilities, every_path)), returns, variances)

    @property
    def step(self) -> float:
        return self.years / self.periods

    @property
    def average_variances(self) -> FloatArray:
        """Of the diffusion, from the period's end to expiry."""
        decay = float(exprel(-self.dynamics.kappa * (self.years - self.step)))
        return self.dynamics.theta + (self.variances - self.dynamics.theta) * decay

    def wary_of_jumps(self) -> Outcomes:
        """With jumps three times as likely. A hedge made on these gives up a little variance for a shorter tail."""
        probabilities = self.outcomes.probabilities.copy()
        probabilities[_ORDINARY:] *= 3
        return Outcomes(probabilities / probabilities.sum(axis=0))

    def log_moments(self, order: int, years: float, variances: FloatArray) -> FloatArray:
        return self.dynamics.log_moments(order, 0.0, years, variances.ravel()).reshape(order + 1, *variances.shape)

    def power_sums(self, order: int) -> FloatArray:
        """This period's power of the return, and the expected sum of the later ones."""
        later = self.log_moments(order, self.step, self.average_variances)[order]
        return np.asarray(self.returns**order + (self.periods - 1) * later)

    def power_hedge(self, order: int, log_contract_price: Values) -> TwinHedge:
        """Jumps move a sum of third or fourth powers and the central moment alike, so the twin is held for the share
        of the sum's variance that is due to jumps. The rest is hedged with the log contract and the second moment,
        which cost far less to trade."""
        outcomes = self.outcomes
        rest = self.log_moments(order, self.years - self.step, self.variances)
        surprise = self.returns - outcomes.mean(self.returns + rest[1])
        central = [sum(comb(n, j) * surprise ** (n - j) * rest[j] for j in range(n + 1)) for n in range(order + 1)]
        twin = central[order] - order * outcomes.mean(np.asarray(central[order - 1])) * central[1]
        own = self.power_sums(order)
        squares = outcomes.probabilities * (own - outcomes.mean(own)) ** 2
        twins = squares[_ORDINARY:].sum(axis=0) / squares.sum(axis=0)
        logs, seconds = outcomes.slopes(own - twins * twin, np.asarray(central[1]), np.asarray(central[2]))
        return TwinHedge(twins, (logs - 2 * log_contract_price * seconds, seconds))


def _model_of(smile: Smile, years: float) -> Dynamics:
    """For real quotes: the jump that the smile implies, and a volatility of volatility of 150%, as an index's is."""
    size, chance = (float(np.mean(values)) for values in ImpliedJump.of(smile))
    total = -2 * float(np.mean(smile.log_moments(1)[1]))
    chance = min(chance, total / (2 * size**2))
    variance = (total - chance * size**2) / years
    jumps = {"jump_intensity": chance / years, "jump_mean": size, "jump_stdev": abs(size) / 3}
    return Dynamics(variance, 1.0, variance, 3 * variance**0.5, **jumps)
