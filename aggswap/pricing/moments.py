"""Implied moments of the log return to an expiry, and how far the quotes leave them free."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import product
from typing import Any, overload

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.market.slices import Slice
from aggswap.pricing.tails import tail_values
from aggswap.result import Result
from aggswap.theory.strips import Strip

STATISTICS = ("log_variance", "entropy_variance", "m2", "m3", "m4", "skewness", "kurtosis")
_STRETCHES = (0.6, 1.6)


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
    def of(cls, piece: Slice) -> "SliceMoments":
        claims = _claims(piece).tolist()
        values = _statistics(*claims)
        mean, forward = claims[0], piece.forward

        def net_payoff(level: FloatArray) -> FloatArray:
            y = np.log(level / forward) - mean
            return np.asarray(y * (y * y * y - 4 * values[3]))

        return cls(piece, *values, tail_share=float(tail_values(piece, net_payoff).sum()) / values[4])

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The least and the most of each statistic, as each wing moves between its bids and its asks and each
        tail is made 0.6 to 1.6 times as long."""
        piece = self.slice

        def payoffs(level: FloatArray) -> FloatArray:
            y = np.log(level / piece.forward)
            return np.array([y, y**2, y**3, y**4, y * np.exp(y)])

        crossing = Strip(piece.strikes, payoffs(piece.strikes)).options * piece.half_spreads(piece.strikes)
        puts = piece.strikes < piece.forward
        fitted = tail_values(piece, payoffs)
        thin, fat = (tail_values(piece, payoffs, stretch) - fitted for stretch in _STRETCHES)
        choices = [(move, -move) for move in (crossing @ puts, crossing @ ~puts)] + list(zip(thin, fat, strict=True))
        corners = _claims(piece) + np.array([0 * thin[0], *(sum(moves) for moves in product(*choices))])
        with np.errstate(invalid="ignore"):
            values = _statistics(*corners.T)
        return {name: (float(np.nanmin(v)), float(np.nanmax(v))) for name, v in zip(STATISTICS, values, strict=True)}

    def to_dict(self) -> dict[str, Any]:
        piece = self.slice
        return {
            "root": piece.root or None,
            "as_of": str(piece.as_of),
            "expiry": str(piece.expiry),
            "years": piece.years,
            "forward": piece.forward,
            "discount": piece.discount,
            **{name: getattr(self, name) for name in STATISTICS},
            "tail_share": self.tail_share,
            "inside_spread": piece.inside_spread,
            "ranges": {name: list(ends) for name, ends in self.ranges.items()},
            "set_aside": {reason: list(strikes) for reason, strikes in piece.set_aside.items()},
            "indicative": piece.indicative,
        }


def _claims(piece: Slice) -> FloatArray:
    return np.append(piece.smile.log_moments(4)[1:], piece.smile.log_moments(1, 1.0)[1])


def _statistics(y: Any, p2: Any, p3: Any, p4: Any, z: Any) -> tuple[Any, Any, Any, Any, Any, Any, Any]:
    m2, m3 = p2 - y**2, p3 - 3 * p2 * y + 2 * y**3
    m4 = p4 - 4 * p3 * y + 6 * p2 * y**2 - 3 * y**4
    return -2 * y, 2 * z, m2, m3, m4, m3 / m2**1.5, m4 / m2**2


@dataclass(frozen=True, repr=False, eq=False)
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
