"""A swap's expected floating leg after a shock to its market."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import exp, sqrt
from typing import Any

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.contracts.legs import Estimate, StrikeOrFair
from aggswap.contracts.observations import PricingContext
from aggswap.market.slices import Slice
from aggswap.market.smiles.shocks import Shockable, ShockedSmile
from aggswap.pricing.live_swaps import MarkedSwap

POINT = 0.01
"""One percentage point."""
STEP = 0.02
"""The fraction of a point by which derivatives are taken."""
_PATHS = 10_000


@dataclass(frozen=True)
class Shock:
    spot: float = 0.0
    """The relative move. Smiles keep their shape in moneyness."""
    volatility: Callable[[FloatArray], Any] | None = None
    """Maps log-moneyness to a change in implied volatility."""
    rate: float = 0.0
    days: int = 0


class Repricer:
    """Keeps each slice's implied volatilities, since every shock starts from the same ones."""

    def __init__(self) -> None:
        self._smiles: dict[Slice, Shockable] = {}

    def shocked(self, base: Slice, shock: Shock) -> Slice:
        left = max(1 - shock.days / 365 / base.years, 0.0)

        def change(x: FloatArray, deviation: FloatArray) -> FloatArray:
            if shock.volatility:
                deviation = np.maximum(deviation + shock.volatility(x) * sqrt(base.years), deviation / 10)
            return deviation * sqrt(left)

        if base not in self._smiles:
            self._smiles[base] = Shockable(base.smile)
        forward = base.forward * (1 + shock.spot) * exp(shock.rate * base.years)
        smile = ShockedSmile(self._smiles[base], forward, change if shock.volatility or shock.days else None)
        return replace(base, smile=smile, discount=base.discount**left * exp(-shock.rate * base.years))

    def expect(self, marked: MarkedSwap, shock: Shock, strike: StrikeOrFair) -> Estimate:
        slices = {expiry: self.shocked(base, shock) for expiry, base in marked.slices.items()}
        now = marked.swap.observe(marked.day, slices, {}, marked.now.spot and marked.now.spot * (1 + shock.spot))
        return marked.accrual.expect(PricingContext(now, slices, marked.context.dynamics, _PATHS), strike)


def rate_vega(marked: MarkedSwap) -> float:
    """The change in the fair rate per point of a parallel shift in volatility."""
    repricer = Repricer()
    up = repricer.expect(marked, Shock(volatility=lambda x: STEP * POINT), "fair")
    down = repricer.expect(marked, Shock(volatility=lambda x: -STEP * POINT), "fair")
    return (up.total - down.total) / (2 * STEP)
