"""How much of its twin hedges a swap with a cap, a floor or a square root: the amount that leaves the least variance.

The slope of the payout at today's expected sum is not that amount. A cap that is far away has no slope, yet one jump
carries the sum past it, and a twin held in full then pays far more than the swap.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from aggswap.arrays import FloatArray, Values
from aggswap.market.smiles.smile import Smile
from aggswap.theory.cumulants import cumulants_from_moments


def normal_rule(count: int) -> tuple[FloatArray, FloatArray]:
    """Points of a standard normal, and their probabilities."""
    points, weights = hermegauss(count)
    return points, weights / weights.sum()


_POINTS, _WEIGHTS = normal_rule(7)
# Sizes relative to the implied jump, and their shares of the fourth cumulant. Normal jumps are about this dispersed.
_JUMP_SIZES = np.array([0.55, 0.92, 1.55])
_JUMP_SHARES = np.array([1, 4, 1]) / 6


class ImpliedJump(NamedTuple):
    """One jump before expiry, from the smile alone.

    A jump of size ``J`` and probability ``p`` adds ``p J^n`` to the cumulant of order ``n``, so the fourth and the
    sixth give both. Volatility that moves counts as such a jump too.
    """

    size: Values
    chance: Values

    @classmethod
    def of(cls, smile: Smile) -> "ImpliedJump":
        cumulants = cumulants_from_moments(smile.log_moments(6))
        fourth = np.maximum(cumulants[4], 1e-9 * cumulants[2] ** 2)
        squared_size = np.maximum(cumulants[6] / fourth, np.sqrt(2 * fourth))
        return cls(np.where(cumulants[3] > 0, 1.0, -1.0) * np.sqrt(squared_size), fourth / squared_size**2)


class Outcomes(NamedTuple):
    """The probabilities of a few outcomes, ``[outcome, ...]``. Other arrays of that shape are quantities in them."""

    probabilities: FloatArray

    def mean(self, of: FloatArray) -> FloatArray:
        return np.asarray((self.probabilities * of).sum(axis=0))

    def slope(self, of: FloatArray, on: FloatArray) -> FloatArray:
        """Of the regression. It is zero where ``on`` does not vary."""
        centred = on - self.mean(on)
        return self.mean(centred * (of - self.mean(of))) / np.maximum(self.mean(centred**2), 1e-300)

    def slopes(self, of: FloatArray, first: FloatArray, second: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Of the regression on two quantities."""
        on_second = self.slope(of, second - first * self.slope(second, first))
        return self.slope(of - on_second * second, first), on_second


def final_sums(
    *, accrued: Values, remaining: Values, smile: Smile, order: int, periods: int
) -> tuple[Outcomes, FloatArray]:
    """What a sum may come to: a lognormal sum of the ordinary returns, and at most one jump, of one of three sizes."""
    implied = ImpliedJump.of(smile)
    jumps = np.multiply.outer(_JUMP_SIZES, implied.size) ** order
    chances = np.multiply.outer(_JUMP_SHARES / _JUMP_SIZES**4, implied.chance)
    expected_jump = (chances * jumps).sum(axis=0)
    chances = chances * np.minimum(np.minimum(0.9 * np.abs(remaining / expected_jump), 0.9 / chances.sum(axis=0)), 1.0)
    ordinary = remaining - (chances * jumps).sum(axis=0)
    spread = np.sqrt(np.log1p(order * (order - 1) / max(periods, 1)))
    quiet = accrued + np.multiply.outer(np.exp(spread * _POINTS - spread**2 / 2), ordinary)
    probabilities = [np.multiply.outer(_WEIGHTS, 1 - chances.sum(axis=0)), chances]
    return Outcomes(np.concatenate(probabilities)), np.concatenate([quiet, accrued + ordinary + jumps])
