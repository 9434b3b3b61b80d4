"""Discounting: a flat rate or a zero curve."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from math import exp, isfinite
from numbers import Real

import numpy as np

from aggswap.dates import DateLike, as_date
from aggswap.errors import AggswapError


@dataclass(frozen=True, init=False)
class ZeroCurve:
    """Continuously compounded zero rates, as decimals, at tenors in years or at dates.

    Forward rates are flat between the points, and the zero rate is flat beyond them.
    """

    tenors: tuple[float | date, ...]
    rates: tuple[float, ...]

    def __init__(self, tenors: Sequence[float | DateLike], rates: Sequence[float]) -> None:
        points = (float(tenor) if isinstance(tenor, Real) else as_date(tenor, "a tenor") for tenor in tenors)
        object.__setattr__(self, "tenors", tuple(points))
        object.__setattr__(self, "rates", tuple(rates))
        if not self.tenors or len(set(self.tenors)) != len(self.rates):
            raise AggswapError("a zero curve needs one rate for each tenor, and no tenor twice.")
        for rate in self.rates:
            if not abs(rate) < 0.35:
                hint = f" Did you mean {rate / 100:g}?" if isfinite(rate) else ""
                raise AggswapError(f"rate is {rate:g}, but rates are decimals, such as 0.05.{hint}")

    @classmethod
    def flat(cls, rate: float) -> "ZeroCurve":
        return cls((1.0,), (rate,))

    def discount(self, day: DateLike, years: float) -> float:
        """The discount factor from ``years`` after ``day`` back to ``day``."""
        if len(self.rates) == 1:
            return exp(-self.rates[0] * years)
        day = as_date(day, "day")
        tenors = [(t - day).days / 365 if isinstance(t, date) else t for t in self.tenors]
        points = sorted((t, rate) for t, rate in zip(tenors, self.rates, strict=True) if t > 0)
        if not points:
            raise AggswapError(f"the zero curve ends on or before {day}. Give one that reaches past it.")
        times, rates = np.array(points).T
        inside = min(max(years, times[0]), times[-1])
        return exp(-float(np.interp(inside, times, rates * times)) / inside * years)
