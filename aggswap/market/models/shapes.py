"""A smile's shape in three numbers, by which a model is held against a market."""

from typing import NamedTuple

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.market.models.dynamics import Dynamics
from aggswap.market.slices import Slice
from aggswap.theory.cumulants import cumulants_from_moments


class Shape(NamedTuple):
    """Of the log return to one expiry."""

    volatility: float
    """The log variance swap's, as a decimal."""
    skewness: float
    kurtosis: float

    @classmethod
    def of_market(cls, expiry_slice: Slice) -> "Shape":
        return cls._of(expiry_slice.smile.log_moments(4), _model_years(expiry_slice))

    @classmethod
    def of_model(cls, dynamics: Dynamics, expiry_slice: Slice) -> "Shape":
        years = _model_years(expiry_slice)
        return cls._of(dynamics.log_moments(4, 0.0, years, dynamics.v0), years)

    @classmethod
    def _of(cls, log_moments: FloatArray, years: float) -> "Shape":
        _, mean, variance, third, fourth = cumulants_from_moments(log_moments).tolist()
        return cls((-2 * mean / years) ** 0.5, third / variance**1.5, 3 + fourth / variance**2)

    def gaps(self, market: "Shape") -> FloatArray:
        """Relative to the market's figures. A skewness near zero counts as one of 0.5."""
        scales = [market.volatility, max(abs(market.skewness), 0.5), market.kurtosis]
        return np.asarray(np.subtract(self, market) / scales)

    def is_far_from(self, market: "Shape") -> bool:
        return bool((np.abs(self.gaps(market)) > [0.1, 0.25, 0.4]).any())

    def __str__(self) -> str:
        return f"volatility {100 * self.volatility:.1f}, skewness {self.skewness:.2f} and kurtosis {self.kurtosis:.1f}"


def _model_years(expiry_slice: Slice) -> float:
    return max((expiry_slice.expiry - expiry_slice.as_of).days, 1) / 365
