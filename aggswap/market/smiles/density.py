"""A smile held as a non-negative, piecewise-linear density, which cannot admit an arbitrage."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.market.smiles.smile import Smile

POINTS, WEIGHTS = np.polynomial.legendre.leggauss(6)
POINTS = (POINTS + 1) / 2
WEIGHTS = WEIGHTS / 2


@dataclass(frozen=True, eq=False)
class DensitySmile(Smile):
    """``density`` is that of ``F_T / forward`` at ``knots``, and zero outside them."""

    forward: float
    knots: FloatArray
    density: FloatArray

    def otm(self, strikes: FloatArray) -> FloatArray:
        return self.forward * option_prices(self.knots, self.density[:, None], strikes / self.forward)[:, 0]

    @cached_property
    def rule(self) -> tuple[FloatArray, FloatArray]:
        gaps = np.diff(self.knots)[:, None]
        density = self.density[:-1, None] + np.diff(self.density)[:, None] * POINTS
        levels = self.knots[:-1, None] + gaps * POINTS
        return self.forward * levels.ravel(), (density * gaps * WEIGHTS).ravel()


def option_prices(knots: FloatArray, densities: FloatArray, moneyness: FloatArray) -> FloatArray:
    """``[strike, density]``: puts below moneyness 1 and calls from it up, for densities ``[knot, density]``."""
    puts = moneyness < 1
    prices = np.empty((len(moneyness), densities.shape[1]))
    split = int(np.searchsorted(knots, 1.0))
    prices[puts] = _puts(knots[: split + 1], densities[: split + 1], moneyness[puts])
    # A call is a put on the mirrored density. Each sums from its own tail, so tiny prices keep their digits.
    prices[~puts] = _puts(-knots[split - 1 :][::-1], densities[split - 1 :][::-1], -moneyness[~puts])
    return prices


def _puts(knots: FloatArray, densities: FloatArray, strikes: FloatArray) -> FloatArray:
    h = (knots[1:] - knots[:-1])[:, None]
    left = densities[:-1]
    right = densities[1:]
    mass = (left + right) * (h / 2)
    below = mass.cumsum(axis=0) - mass
    growth = h * below + (2 * left + right) * (h * h / 6)
    price = growth.cumsum(axis=0) - growth
    i = np.searchsorted(knots[1:-1], strikes)
    t = np.maximum(strikes - knots[i], 0.0)[:, None]
    return np.asarray(price[i] + t * (below[i] + t * (left[i] / 2 + t * ((right - left) / (6 * h))[i])))


def mass_and_mean(knots: FloatArray) -> FloatArray:
    """``[2, knot]``: the rows that take a density to its total mass and its mean."""
    h = knots[1:] - knots[:-1]
    rows = np.zeros((2, len(knots)))
    rows[0, :-1] = h / 2
    rows[0, 1:] += h / 2
    rows[1, :-1] = h * h / 6
    rows[1, 1:] -= h * h / 6
    rows[1] += rows[0] * knots
    return rows
