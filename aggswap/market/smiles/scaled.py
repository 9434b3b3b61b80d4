"""Today's smile carried to a later date: the same shape in moneyness, narrower or wider."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.market.smiles.smile import Smile


@dataclass(frozen=True, eq=False)
class ScaledSmile(Smile):
    """The log return is that of ``base`` times ``scale``, shifted so that the forward is its mean.

    ``forward`` may have one entry per path. It serves for estimates and illustrations, never for a fixing.
    """

    base: Smile
    forward: Values
    scale: float

    @cached_property
    def _outcomes(self) -> tuple[FloatArray, FloatArray]:
        """Moneyness at expiry, and probabilities."""
        levels, probabilities = self.base.rule
        moneyness = (levels / self.base.forward) ** self.scale
        return moneyness / (probabilities @ moneyness), probabilities

    @cached_property
    def rule(self) -> tuple[FloatArray, FloatArray]:
        moneyness, probabilities = self._outcomes
        return self.forward * moneyness, probabilities

    def log_moments(self, order: int, power: float = 0.0) -> FloatArray:
        moneyness, probabilities = self._outcomes
        moments = np.vander(np.log(moneyness), order + 1, increasing=True).T @ (probabilities * moneyness**power)
        return np.asarray(np.multiply.outer(moments, np.ones_like(self.forward)))

    def otm(self, strikes: FloatArray) -> FloatArray:
        moneyness, probabilities = self._outcomes
        puts = moneyness * np.cumsum(probabilities) - np.cumsum(probabilities * moneyness)
        forward = np.asarray(self.forward)[..., None]
        k = strikes / forward
        prices = np.interp(k, moneyness, puts) - np.maximum(k - 1, 0.0)
        return np.asarray(forward * np.maximum(prices, 0.0))
