"""The covariance of options' payoffs at expiry, once the forward is regressed out."""

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.market.smiles.smile import Smile
from aggswap.theory.interpolants import butterfly_probabilities


class OptionCovariance:
    """Of the out-of-the-money option at each strike, under the smile.

    The matrix is never formed. A sum of options is a double running sum over the levels, and so is its covariance
    with each option. So time and memory grow with the count of strikes, and not with its square.
    """

    def __init__(self, smile: Smile, strikes: FloatArray) -> None:
        levels = np.unique(np.concatenate([strikes, (strikes[1:] + strikes[:-1]) / 2, smile.nodes()[::3]]))
        levels = levels[np.diff(levels, prepend=0.0) > 1e-6 * levels]
        weights = np.maximum(butterfly_probabilities(levels, smile.forward, smile.otm(levels)), 0.0)
        self._weights = weights / weights.sum()
        self._gaps = np.diff(levels)
        self._places = np.searchsorted(levels, strikes, side="right") - 1
        self._puts = strikes < smile.forward
        self._move = levels - self._weights @ levels
        self._variance = self._weights @ self._move**2
        self._rows: dict[int, FloatArray] = {}
        means = self._against_each(self._weights)
        slopes = self._against_each(self._weights * self._move) / self._variance
        self.call_slopes: FloatArray = slopes + self._puts
        """Of the regression of each strike's call on the forward."""
        to_the_strike = np.where(self._puts, 1.0, -1.0) * self._move[self._places]
        squares = to_the_strike * means - np.where(self._puts, 1.0, -1.0) * slopes * self._variance
        self.diagonal: FloatArray = np.maximum(squares - means**2 - slopes**2 * self._variance, 0.0)

    def _against_each(self, by_level: FloatArray) -> FloatArray:
        """Each option's payoff, times ``by_level``, summed over the levels. Each wing is summed from its own end."""
        below = np.concatenate([[0.0], np.cumsum(np.cumsum(by_level)[:-1] * self._gaps)])
        above = np.concatenate([[0.0], np.cumsum(np.cumsum(by_level[::-1])[:-1] * self._gaps[::-1])])[::-1]
        return np.where(self._puts, below[self._places], above[self._places])

    def _residual(self, lots: FloatArray) -> FloatArray:
        """By level: what ``lots`` pay, less their mean and their best forward."""
        count = len(self._weights)
        puts = np.bincount(self._places, lots * self._puts, count)
        calls = np.bincount(self._places, lots * ~self._puts, count)
        payoff = np.zeros(count)
        payoff[1:] = np.cumsum(np.cumsum(calls)[:-1] * self._gaps)
        payoff[:-1] += np.cumsum(np.cumsum(puts[::-1])[:-1] * self._gaps[::-1])[::-1]
        payoff -= self._weights @ payoff
        return np.asarray(payoff - self._move * ((self._weights * self._move) @ payoff / self._variance))

    def deviation(self, lots: FloatArray) -> float:
        return float(np.sqrt(self._weights @ self._residual(lots) ** 2))

    def times(self, lots: FloatArray) -> FloatArray:
        """Each option's covariance with ``lots``."""
        return self._against_each(self._weights * self._residual(lots))

    def rows(self, chosen: list[int]) -> FloatArray:
        """``[chosen, strike]``."""
        for i in chosen:
            if i not in self._rows:
                self._rows[i] = self.times(np.eye(1, len(self._puts), i)[0])
        return np.array([self._rows[i] for i in chosen]).reshape(len(chosen), len(self._puts))
