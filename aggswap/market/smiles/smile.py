"""A smile: the distribution of the forward at one expiry, whatever it came from."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from aggswap.arrays import FloatArray, Values
from aggswap.market.smiles.black import implied_deviation
from aggswap.theory.interpolants import butterfly_probabilities


class Smile(ABC):
    """Undiscounted option prices at every strike. Everything else follows from them by replication."""

    forward: Values

    @abstractmethod
    def otm(self, strikes: FloatArray) -> FloatArray:
        """``[..., strike]``: the put below the forward and the call from the forward up."""

    @cached_property
    def deviation(self) -> float:
        """At-the-money volatility times the root of time, near enough to set a scale."""
        return float(self.otm(np.array([self.forward]))[0] / self.forward * np.sqrt(2 * np.pi))

    def nodes(self) -> FloatArray:
        """An odd number of strikes, close together at the money, that span the distribution."""
        usual = np.clip([200, 60] * np.array(self.deviation), [4, 2], self.longest_reach)
        at_the_money = 2 * ndtri((1 + min(self.deviation / np.sqrt(2 * np.pi), 0.999)) / 2)
        of_a_lognormal = at_the_money * (at_the_money / 2 + 5.5)  # the greater only at a very high variance
        reach = np.arcsinh(np.maximum(usual, of_a_lognormal) / self.deviation)
        steps = np.arange(-2 * np.ceil(reach[0] * 40), 2 * np.ceil(reach[1] * 40) + 1) / 80
        return np.asarray(self.forward * np.exp(self.deviation * np.sinh(steps)))

    @property
    def longest_reach(self) -> tuple[float, float]:
        """In log-moneyness, below and above the forward. Beyond it, prices are lost in their own error."""
        return 14.0, 8.0

    @cached_property
    def rule(self) -> tuple[FloatArray, FloatArray]:
        """Levels of ``F_T`` and their probabilities: butterflies at two spacings, extrapolated to zero spacing."""
        strikes = self.nodes()
        prices = self.otm(strikes)
        probabilities = 4 / 3 * butterfly_probabilities(strikes, self.forward, prices)
        probabilities[..., ::2] -= butterfly_probabilities(strikes[::2], self.forward, prices[..., ::2]) / 3
        return strikes, probabilities

    def integrate(self, payoff: Callable[[FloatArray], FloatArray]) -> Values:
        levels, probabilities = self.rule
        return probabilities @ payoff(levels)

    def log_moments(self, order: int, power: float = 0.0) -> FloatArray:
        levels, probabilities = self.rule
        x = np.log(levels / self.forward)
        term = probabilities * np.exp(power * x) if power else probabilities
        moments = np.empty(order + 1)
        for j in range(order + 1):
            moments[j] = term.sum()
            term = term * x
        return moments

    def tail_values(
        self, ends: tuple[float, float], payoff: Callable[[FloatArray], FloatArray], stretch: float = 1.0
    ) -> FloatArray:
        """``[wing, ...]``: what options beyond the strikes ``ends`` add to ``E[payoff(F_T)]``.

        ``stretch`` draws each tail out in log-moneyness and thins it in proportion, which leaves the price of
        the option at its end about as it is. ``payoff`` may return several payoffs along a first axis.
        """
        levels, probabilities = self.rule
        values = []
        for edge, beyond in zip(ends, (levels < ends[0], levels > ends[1]), strict=True):
            outer = levels[beyond] if stretch == 1 else edge * (levels[beyond] / edge) ** stretch
            paid = payoff(np.concatenate([edge * np.array([1.0, 1 - 1e-6, 1 + 1e-6]), outer]))
            tangent = paid[..., :1] + (paid[..., 2:3] - paid[..., 1:2]) / 2e-6 * (outer / edge - 1)
            values.append((paid[..., 3:] - tangent) @ probabilities[beyond] / stretch)
        return np.array(values)

    def tail_of_fourth_moment(self, ends: tuple[float, float], mean: float, third: float) -> float:
        """What those options add to the log return's fourth central moment, given its mean and its third."""

        def net_payoff(level: FloatArray) -> FloatArray:
            y = np.log(level / self.forward) - mean
            return np.asarray(y * (y * y * y - 4 * third))

        return float(self.tail_values(ends, net_payoff).sum())

    def deviations(self, strikes: FloatArray) -> FloatArray:
        """Implied volatility times the root of time."""
        return implied_deviation(np.log(strikes / self.forward), self.otm(strikes) / self.forward)
