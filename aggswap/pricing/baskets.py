"""Static and dynamic legs, of any number of contracts on one expiry, netted into one European payoff."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.contracts.replicas import Replica


class Exposure(NamedTuple):
    """A payoff up to a constant, in units of the underlying."""

    options: FloatArray
    """``[..., strike]``. Puts and calls count alike, since they differ by a forward."""
    slope: Values
    """Below the lowest strike."""


class Basket:
    def __init__(self, weights: Mapping[Replica, float], also: Sequence[float] = ()) -> None:
        """``also`` adds strikes that no replica uses."""
        self.strikes = np.unique(np.concatenate([*(replica.strikes for replica in weights), also]))
        self.centre = next(iter(weights)).forward
        self._options, self._slopes = {}, {}
        for replica, weight in weights.items():
            options = np.zeros((len(replica.payoffs), len(self.strikes)))
            options[:, np.searchsorted(self.strikes, replica.strikes)] = weight * replica.strip.options
            self._options[replica], self._slopes[replica] = options, weight * replica.strip.slopes[:, 0]

    def exposure(self, holdings: Mapping[Replica, FloatArray]) -> Exposure:
        """A replica with no holdings has not started, and adds nothing."""
        held = [replica for replica in self._options if replica in holdings]
        if not held:
            return Exposure(np.zeros(len(self.strikes)), 0.0)
        coefficients = np.concatenate([holdings[replica] for replica in held])
        options = np.concatenate([self._options[replica] for replica in held]).T @ coefficients
        return Exposure(options.T, np.concatenate([self._slopes[replica] for replica in held]) @ coefficients)
