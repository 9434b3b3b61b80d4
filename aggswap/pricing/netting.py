"""Static and dynamic legs, of any number of contracts on one expiry, netted into one European payoff."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.contracts.legs.strips import BASKETS, ReplicatingStrip


class Exposure(NamedTuple):
    """A payoff up to a constant, in units of the underlying."""

    options: FloatArray
    """``[..., strike]``. Puts and calls count alike, since they differ by a forward."""
    slope: Values
    """Below the lowest strike."""


class Baskets(NamedTuple):
    """The payoffs that are held, and what replicates one unit of each."""

    units: FloatArray
    """``[payoff, ...]``."""
    options: FloatArray
    """``[payoff, strike]``."""
    slopes: FloatArray


class NettedStrips:
    def __init__(self, weights: Mapping[ReplicatingStrip, float], also: Sequence[float] = ()) -> None:
        """``also`` adds strikes that no strip uses."""
        self.strikes = np.unique(np.concatenate([*(strip.strikes for strip in weights), also]))
        self.centre = next(iter(weights)).forward
        self._options = {}
        self._slopes = {}
        for strip, weight in weights.items():
            options = np.zeros((len(strip.payoffs) + 1, len(self.strikes)))  # the forward's row stays empty
            options[BASKETS, np.searchsorted(self.strikes, strip.strikes)] = weight * strip.interpolants.options
            self._options[strip] = options
            self._slopes[strip] = weight * np.append(strip.interpolants.slopes[:, 0], 1 / strip.forward)

    def exposure(self, holdings: Mapping[ReplicatingStrip, FloatArray]) -> Exposure:
        units, options, slopes = self.baskets(holdings)
        return Exposure((options.T @ units).T, slopes @ units)

    def baskets(self, holdings: Mapping[ReplicatingStrip, FloatArray]) -> Baskets:
        """A strip with no holdings has not started, and adds nothing."""
        held = [strip for strip in self._options if strip in holdings]
        if not held:
            return Baskets(np.zeros(0), np.zeros((0, len(self.strikes))), np.zeros(0))
        return Baskets(
            units=np.concatenate([holdings[strip] for strip in held]),
            options=np.concatenate([self._options[strip] for strip in held]),
            slopes=np.concatenate([self._slopes[strip] for strip in held]),
        )
