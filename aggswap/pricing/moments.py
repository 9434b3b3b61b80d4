"""Implied moments of the log return to an expiry, and how far the quotes leave them free."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial
from itertools import product
from math import inf
from typing import Any, NamedTuple, overload

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.errors import AggswapError
from aggswap.market.slices import Slice
from aggswap.result import Result
from aggswap.theory.interpolants import Interpolants
from aggswap.theory.payoffs import Payoff, PowerLog

STATISTICS = ("log_variance", "entropy_variance", "m2", "m3", "m4", "skewness", "kurtosis")
# Chosen on 2010, so that the range of a shortened wing covers the whole wing's value 95% of the time.
_STRETCHES = (0.7, 1.7)
_CROSSED = 0.5
_CLAIMS = (*(PowerLog(order=order) for order in (1, 2, 3, 4)), PowerLog(order=1, power=1.0))
"""The first four powers of the log return, and the entropy contract."""


class Corridor(NamedTuple):
    """Strikes, as shares of the forward. Options outside it are left out, so each payoff is a straight line there."""

    low: float
    high: float

    @classmethod
    def of(cls, given: str | Sequence[float]) -> "Corridor":
        with suppress(TypeError, ValueError):
            corridor = cls(*map(float, given.split(":") if isinstance(given, str) else given))
            if 0 < corridor.low < 1 < corridor.high < inf:
                return corridor
        raise AggswapError(
            f"--corridor is {given!r}, but it takes two shares of the forward, one on each side of 1, such as 0.5:1.5."
        )

    def restricted(self, payoff: Payoff, moneyness: FloatArray) -> FloatArray:
        inside = np.clip(moneyness, self.low, self.high)
        value, slope = payoff.tangent(inside)
        return np.asarray(value + slope * (moneyness - inside))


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
    corridor: Corridor | None = None

    @classmethod
    def of(cls, expiry_slice: Slice, corridor: Corridor | None = None) -> "SliceMoments":
        claims = _claims(expiry_slice, corridor)
        values = _statistics(*claims)
        m3, m4 = values[3:5]
        if corridor is None:
            tails = expiry_slice.smile.tail_of_fourth_moment(expiry_slice.bid_range, claims[0], m3)
        else:
            lowest, highest = np.array(expiry_slice.bid_range) / expiry_slice.forward
            bid = Corridor(max(corridor.low, lowest), min(corridor.high, highest))
            tails = m4 - _statistics(*_claims(expiry_slice, bid))[4]
        return cls(expiry_slice, *values, tail_share=tails / m4, corridor=corridor)

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """The least and the most of each statistic, as each wing moves half way to its bids or its asks and each
        tail is made 0.7 to 1.7 times as long."""
        expiry_slice = self.slice

        def payoffs(level: FloatArray) -> FloatArray:
            corridor = self.corridor or Corridor(0.0, inf)
            return np.array([corridor.restricted(claim, level / expiry_slice.forward) for claim in _CLAIMS])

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
        corners = np.array([0 * thin[0], *(sum(moves) for moves in product(*choices))])
        corners += _claims(expiry_slice, self.corridor)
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
            "wings_from": list(expiry_slice.lenders),
            "corridor": self.corridor and list(self.corridor),
        }


def price_within(corridor: Corridor, claim: Payoff, expiry_slice: Slice) -> float:
    """Undiscounted. ``claim`` pays on the forward at expiry over today's."""
    return float(expiry_slice.smile.integrate(lambda level: corridor.restricted(claim, level / expiry_slice.forward)))


def _claims(expiry_slice: Slice, corridor: Corridor | None) -> list[float]:
    if corridor:
        return [price_within(corridor, claim, expiry_slice) for claim in _CLAIMS]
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
