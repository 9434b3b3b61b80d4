"""The prices and integrals of ``smiles.density``."""

from dataclasses import dataclass
from functools import cached_property
from math import log

import numpy as np

from aggswap.arrays import FloatArray, kernel
from aggswap.market.smiles.density import POINTS, WEIGHTS, DensitySmile


@dataclass(frozen=True, eq=False)
class CompiledSmile(DensitySmile):
    def otm(self, strikes: FloatArray) -> FloatArray:
        if (strikes[1:] < strikes[:-1]).any():
            return super().otm(strikes)
        return self.forward * option_prices(self.knots, self.density.reshape(-1, 1), strikes / self.forward).ravel()

    @cached_property
    def rule(self) -> tuple[FloatArray, FloatArray]:
        return _rule(self.forward, self.knots, self.density)

    def log_moments(self, order: int, power: float = 0.0) -> FloatArray:
        return _log_moments(self.forward, *self.rule, order, float(power))


@kernel
def option_prices(knots: FloatArray, densities: FloatArray, moneyness: FloatArray) -> FloatArray:
    """``moneyness`` ascends. Puts are summed from the lowest knot up, and calls from the highest down."""
    width = densities.shape[1]
    prices = np.empty((len(moneyness), width))
    for step in (1, -1):
        i = 0 if step > 0 else len(knots) - 1
        j = 0 if step > 0 else len(moneyness) - 1
        price = np.zeros(width)
        beyond = np.zeros(width)
        while 0 <= j < len(moneyness) and (moneyness[j] < 1) == (step > 0):
            h = abs(knots[i + step] - knots[i])
            if step * (moneyness[j] - knots[i + step]) > 0 and 0 < i + step < len(knots) - 1:
                for n in range(width):
                    price[n] += h * beyond[n] + (2 * densities[i, n] + densities[i + step, n]) * (h * h / 6)
                    beyond[n] += (densities[i, n] + densities[i + step, n]) * (h / 2)
                i += step
            else:
                t = max(step * (moneyness[j] - knots[i]), 0.0)
                far = t**3 / (6 * h)
                near = t * t / 2 - far
                for n in range(width):
                    prices[j, n] = price[n] + t * beyond[n] + near * densities[i, n] + far * densities[i + step, n]
                j += step
    return prices


@kernel
def mass_and_mean(knots: FloatArray, densities: FloatArray) -> FloatArray:
    """``[2, density]``."""
    totals = np.zeros((2, densities.shape[1]))
    for i in range(len(knots)):
        below = knots[i] - knots[max(i - 1, 0)]
        above = knots[min(i + 1, len(knots) - 1)] - knots[i]
        mass = (below + above) / 2
        mean = mass * knots[i] + (above**2 - below**2) / 6
        for n in range(densities.shape[1]):
            totals[0, n] += mass * densities[i, n]
            totals[1, n] += mean * densities[i, n]
    return totals


@kernel
def _rule(forward: float, knots: FloatArray, density: FloatArray) -> tuple[FloatArray, FloatArray]:
    levels = np.empty((len(knots) - 1, len(POINTS)))
    probabilities = np.empty_like(levels)
    for i in range(len(levels)):
        gap = knots[i + 1] - knots[i]
        for j in range(len(POINTS)):
            levels[i, j] = forward * (knots[i] + gap * POINTS[j])
            probabilities[i, j] = (density[i] + (density[i + 1] - density[i]) * POINTS[j]) * gap * WEIGHTS[j]
    return levels.ravel(), probabilities.ravel()


@kernel
def _log_moments(forward: float, levels: FloatArray, probabilities: FloatArray, order: int, power: float) -> FloatArray:
    moments = np.zeros(order + 1)
    for i in range(len(levels)):
        ratio = levels[i] / forward
        x = log(ratio) if order else 0.0
        term = probabilities[i] * (ratio ** int(power) if power == int(power) else ratio**power)
        for j in range(order + 1):
            moments[j] += term
            term *= x
    return moments
