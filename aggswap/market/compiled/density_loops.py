"""The prices and integrals of ``smiles.density``."""

from dataclasses import dataclass
from math import log

import numpy as np

from aggswap.arrays import FloatArray, kernel
from aggswap.market.smiles.density import POINTS, WEIGHTS, DensitySmile


@dataclass(frozen=True, eq=False)
class CompiledSmile(DensitySmile):
    points: FloatArray
    """As :func:`quadrature` gives them."""

    def log_moments(self, order: int, power: float = 0.0) -> FloatArray:
        return _log_moments(self.points, order, float(power))

    def tail_of_fourth_moment(self, ends: tuple[float, float], mean: float, third: float) -> float:
        return _tail_of_fourth_moment(self.points, ends[0] / self.forward, ends[1] / self.forward, mean, third)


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
def quadrature(knots: FloatArray, density: FloatArray) -> FloatArray:
    """``[moneyness or its log or probability, point]``."""
    points = np.empty((3, (len(knots) - 1) * len(POINTS)))
    for i in range(len(knots) - 1):
        gap = knots[i + 1] - knots[i]
        for j in range(len(POINTS)):
            place = i * len(POINTS) + j
            points[0, place] = knots[i] + gap * POINTS[j]
            points[1, place] = log(points[0, place])
            points[2, place] = (density[i] + (density[i + 1] - density[i]) * POINTS[j]) * gap * WEIGHTS[j]
    return points


@kernel
def _log_moments(points: FloatArray, order: int, power: float) -> FloatArray:
    terms = points[2].copy()
    if power != 0:
        for i in range(len(terms)):
            terms[i] *= points[0, i] if power == 1 else points[0, i] ** power
    moments = np.empty(order + 1)
    for j in range(order + 1):
        total = 0.0
        for i in range(len(terms)):
            total += terms[i]
            terms[i] *= points[1, i]
        moments[j] = total
    return moments


@kernel
def _tail_of_fourth_moment(points: FloatArray, lowest: float, highest: float, mean: float, third: float) -> float:
    total = 0.0
    for side, edge in ((-1.0, lowest), (1.0, highest)):
        y = log(edge) - mean
        at_the_edge = y * (y**3 - 4 * third)
        slope = 4 * (y**3 - third) / edge
        for i in range(points.shape[1]):
            y = points[1, i] - mean
            over_the_tangent = y * (y**3 - 4 * third) - at_the_edge - slope * (points[0, i] - edge)
            total += points[2, i] * over_the_tangent if side * (points[0, i] - edge) > 0 else 0.0
    return total
