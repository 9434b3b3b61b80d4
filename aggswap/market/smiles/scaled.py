"""Today's smile carried to a later date. It serves for estimates and stress paths, and never for a fixing."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import sqrt

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.market.smiles.smile import Smile

JUMP_SHARE = 0.5
"""The part of a far option's price that is a bet on a jump. It makes estimates agree with Bates's model."""


@dataclass(frozen=True, eq=False)
class ScaledSmile(Smile):
    """The smile of ``base`` on several paths, each with its own forward.

    As time passes, ordinary returns narrow with the root of the time left. A jump keeps its size, and becomes less
    likely. So the log return is a mixture of today's and of a narrower copy, with a variance in proportion to the time
    left. It is then multiplied by ``volatility``, and shifted so that the forward is its mean.
    """

    base: Smile
    forward: FloatArray
    time_left: float
    """As a share of today's time to expiry."""
    volatility: Values = 1.0
    """As a multiple of today's: one number, or one for each path."""

    @cached_property
    def _outcomes(self) -> tuple[FloatArray, FloatArray]:
        """Ascending moneyness at expiry as ``[volatility, outcome]``, and the outcomes' probabilities."""
        levels, probabilities = self.base.rule
        returns = np.log(levels / self.base.forward)
        chance = JUMP_SHARE * self.time_left
        narrowing = sqrt((self.time_left - chance) / (1 - chance))
        returns = np.concatenate([returns, narrowing * returns])
        order = np.argsort(returns, kind="stable")
        probabilities = np.concatenate([chance * probabilities, (1 - chance) * probabilities])[order]
        moneyness = np.exp(np.multiply.outer(np.atleast_1d(self.volatility), returns[order]))
        return moneyness / (moneyness @ probabilities)[:, None], probabilities

    def integrate(self, payoff: Callable[[FloatArray], FloatArray]) -> FloatArray:
        moneyness, probabilities = self._outcomes
        return payoff(self.forward[:, None] * moneyness) @ probabilities

    def log_moments(self, order: int, power: float = 0.0) -> FloatArray:
        moneyness, probabilities = self._outcomes
        returns = np.log(moneyness)
        term = moneyness**power
        moments = np.empty((order + 1, len(self.forward)))
        for j in range(order + 1):
            moments[j] = term @ probabilities
            term = term * returns
        return moments

    @cached_property
    def _known(self) -> dict[bytes, FloatArray]:
        return {}

    def otm(self, strikes: FloatArray) -> FloatArray:
        """Fixings, marks and quotes ask for the same strikes in turn, so the answer is kept."""
        key = strikes.tobytes()
        if key not in self._known:
            self._known[key] = self._price(strikes)
        return self._known[key]

    def _price(self, strikes: FloatArray) -> FloatArray:
        moneyness, probabilities = self._outcomes
        puts = moneyness * np.cumsum(probabilities) - np.cumsum(probabilities * moneyness, axis=1)
        k = strikes / self.forward[:, None]
        by_volatility = zip(k.reshape(len(moneyness), -1), moneyness, puts, strict=True)
        prices = np.reshape([np.interp(*row) for row in by_volatility], k.shape) - np.maximum(k - 1, 0.0)
        return np.asfortranarray(self.forward[:, None] * np.maximum(prices, 0.0))
