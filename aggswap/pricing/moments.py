"""Implied moments of the log return to an expiry, and how far the quotes leave them free."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial
from itertools import product
from typing import Any, overload

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.market.slices import Slice
from aggswap.result import Result
from aggswap.theory.interpolants import Interpolants

STATISTICS = ("log_variance", "entropy_variance", "m2", "m3", "m4", "skewness", "kurtosis")
# Chosen on 2010, so that the range of a shortened wing covers the whole wing's value 95% of the time.
_STRETCHES = (0.7, 1.7)
_CROSSED = 0.5


@dataclass(frozen=True, eq=False)
class SliceMoments:
    """Decimals over the whole time to expiry. Kurtosis is not excess, and ``tail_share`` is ``m4``'s."""

    slice: Slice
    log_variance: float
    entropy_variance: float
    m2: float
    m3: float
    m4: float
    skewness: float
    kurtosis: float
    tail_share: float

    @classmethod
    def of(cls, expiry_slice: Slice) -> "SliceMoments":
        claims = _claims(expiry_slice)
        values = _statistics(*claims)
        m3, m4 = values[3:5]
        tails = expiry_slice.smile.tail_of_fourth_moment(expiry_slice.bid_range, claims[0], m3)
        return cls(expiry_slice, *values, tail_share=tails / m4)

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The least and the most of each statistic, as each wing moves half way to its bids or its asks and each
        tail is made 0.7 to 1.7 times as long."""
        expiry_slice = self.slice

        def payoffs(level: FloatArray) -> FloatArray:
            y = np.log(level / expiry_slice.forward)
            return np.array([y, y**2, y**3, y**4, y * np.exp(y)])

        crossing = (
            _CROSSED
            * Interpolants(expiry_slice.strikes, payoffs(expiry_slice.strikes)).options
            * expiry_slice.half_spreads(expiry_slice.strikes)
        )
        puts = expiry_slice.strikes < expiry_slice.forward
        tail_values = partial(expiry_slice.smile.tail_values, expiry_slice.bid_range, payoffs)
        fitted = tail_values()
        thin, fat = (tail_values(stretch) - fitted for stretch in _STRETCHES)
        choices = [(move, -move) for move in (crossing @ puts, crossing @ ~puts)] + list(zip(thin, fat, strict=True))
        corners = np.array([0 * thin[0], *(sum(moves) for moves in product(*choices))]) + _claims(expiry_slice)
        has_variance = corners[:, 1] > corners[:, 0] ** 2
        log_variance, entropy_variance, m2, m3, m4, skewness, _ = _statistics(*corners[has_variance].T)
        m4 = np.maximum(m4, m2**2 + m3**2 / m2)  # no distribution has less (Pearson's inequality)
        values = (np.maximum(log_variance, 0.0), np.maximum(entropy_variance, 0.0), m2, m3, m4, skewness, m4 / m2**2)
        return {name: (float(v.min()), float(v.max())) for name, v in zip(STATISTICS, values, strict=True)}

    def to_dict(self) -> dict[str, Any]:
        expiry_slice = self.slice
        return {
            "root": expiry_slice.root or None,
            "as_of": str(expiry_slice.as_of),
            "expiry": str(expiry_slice.expiry),
            "years": expiry_slice.years,
            "forward": expiry_slice.forward,
            "discount": expiry_slice.discount,
            **{name: getattr(self, name) for name in STATISTICS},
            "tail_share": self.tail_share,
            "inside_spread": expiry_slice.inside_spread,
            "ranges": {name: list(ends) for name, ends in self.ranges.items()},
            "set_aside": {reason: list(strikes) for reason, strikes in expiry_slice.set_aside.items()},
            "indicative": expiry_slice.indicative,
        }


def _claims(expiry_slice: Slice) -> list[float]:
    """The prices of the first four powers of the log return, and of the entropy contract."""
    _, *powers = expiry_slice.smile.log_moments(4).tolist()
    return [*powers, float(expiry_slice.smile.log_moments(1, 1.0)[1])]


def _statistics(y: Any, p2: Any, p3: Any, p4: Any, z: Any) -> tuple[Any, Any, Any, Any, Any, Any, Any]:
    m2 = p2 - y**2
    m3 = p3 - 3 * p2 * y + 2 * y**3
    m4 = p4 - 4 * p3 * y + 6 * p2 * y**2 - 3 * y**4
    return -2 * y, 2 * z, m2, m3, m4, m3 / m2**1.5, m4 / m2**2


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Moments(Result):
    """A sequence of :class:`SliceMoments`, one per root and expiry."""

    as_of: date
    rows: tuple[SliceMoments, ...]
    failures: tuple[str, ...] = ()
    """Why each expiry that is not in ``rows`` could not be priced."""

    def __len__(self) -> int:
        return len(self.rows)

    @overload
    def __getitem__(self, index: int) -> SliceMoments: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[SliceMoments, ...]: ...
    def __getitem__(self, index: int | slice) -> SliceMoments | tuple[SliceMoments, ...]:
        return self.rows[index]

    def to_dict(self) -> list[dict[str, Any]]:
        return [row.to_dict() for row in self.rows]
