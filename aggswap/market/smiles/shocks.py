"""A smile after a shock to the forward and to implied volatilities, holding its shape in moneyness."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.market.smiles.black import black_price, implied_deviation
from aggswap.market.smiles.smile import Smile

Change = Callable[[FloatArray, FloatArray], FloatArray]
"""Maps log-moneyness and deviation (volatility times the root of time) to the new deviation."""


class Shockable(Smile):
    """A smile that keeps its prices and implied volatilities, since every shock asks for the same ones."""

    def __init__(self, smile: Smile) -> None:
        self.smile = smile
        self.forward = smile.forward
        self._known: dict[bytes, tuple[FloatArray, FloatArray]] = {}

    def otm(self, strikes: FloatArray) -> FloatArray:
        return np.asarray(self.forward * self.marks(np.log(strikes / self.forward))[0])

    def marks(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Prices over the forward, and deviations. Where a price is too small to carry one, the last holds."""
        key = np.round(x + 20, 11).tobytes()
        if key not in self._known:
            prices = self.smile.otm(self.forward * np.exp(x)) / self.forward
            deviations = np.where(_significant(x, prices), implied_deviation(x, prices), np.interp(x, *self._curve))
            self._known[key] = prices, deviations
        return self._known[key]

    @cached_property
    def _curve(self) -> tuple[FloatArray, FloatArray]:
        strikes = self.smile.nodes()
        x = np.log(strikes / self.forward)
        prices = self.smile.otm(strikes) / self.forward
        kept = _significant(x, prices)
        return x[kept], implied_deviation(x[kept], prices[kept])


def _significant(x: FloatArray, prices: FloatArray) -> FloatArray:
    return np.asarray(prices > 1e-11 * np.exp(x / 2))


@dataclass(frozen=True, eq=False)
class ShockedSmile(Smile):
    base: Shockable
    forward: float
    change: Change | None = None

    def otm(self, strikes: FloatArray) -> FloatArray:
        x = np.log(strikes / self.forward)
        prices, deviations = self.base.marks(x)
        if self.change:
            prices = prices + black_price(x, self.change(x, deviations)) - black_price(x, deviations)
        return self.forward * prices

    def nodes(self) -> FloatArray:
        return np.asarray(self.base.nodes() * (self.forward / self.base.forward))

    def log_moments(self, order: int, power: float = 0.0) -> FloatArray:
        """Only the change is integrated numerically, so the quadrature's error cancels."""
        exact = self.base.smile.log_moments(order, power)
        return exact + super().log_moments(order, power) - self.base.log_moments(order, power) if self.change else exact
