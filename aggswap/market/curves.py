"""Discounting: a flat rate or a zero curve."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from math import ceil, exp, isfinite, log
from numbers import Real
from typing import NamedTuple, Protocol

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.dates import DateLike, as_date
from aggswap.errors import AggswapError, warn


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
        times, growths = _log_growths(self.tenors, self.rates, as_date(day, "day"))
        inside = min(max(years, times[0]), times[-1])
        return exp(-float(np.interp(inside, times, growths)) / inside * years)


@lru_cache(maxsize=8)
def _log_growths(tenors: tuple[float | date, ...], rates: tuple[float, ...], day: date) -> FloatArray:
    """``[2, point]``: the years from ``day``, and the rate times the years."""
    times = [(t - day).days / 365 if isinstance(t, date) else t for t in tenors]
    points = sorted((t, rate * t) for t, rate in zip(times, rates, strict=True) if t > 0)
    if not points:
        raise AggswapError(f"the zero curve ends on or before {day}. Give one that reaches past it.")
    return np.array(points).T.copy()


class ParityRate(NamedTuple):
    """The rate that one expiry's put-call parity shows, and its standard error."""

    day: date
    years: float
    rate: float
    error: float


class Discounting(Protocol):
    def discount(self, day: date, years: float) -> float: ...


@dataclass(frozen=True, eq=False)
class DatedCurves:
    """A curve for each of some dates. A day takes the latest on or before it."""

    source: str
    days: Sequence[date]
    """In order."""
    curve_of: Callable[[date], ZeroCurve]

    def on_days(self, days: Iterable[date]) -> "DatedCurves":
        """Only the curves that those days take, in a form that can be sent to a worker."""
        taken = sorted({self.days[max(bisect_right(self.days, day) - 1, 0)] for day in days})
        return DatedCurves(self.source, taken, {day: self.curve_of(day) for day in taken}.__getitem__)

    def discount(self, day: date, years: float) -> float:
        place = bisect_right(self.days, day) - 1
        if place < 0:
            raise AggswapError(f"{self.source}: its rates start on {self.days[0]}, after {day}. Give earlier ones.")
        if (day - self.days[place]).days > 35:
            warn(f"{self.source}: the rates of {self.days[place]} are used over a month later, for want of newer ones.")
        return self.curve_of(self.days[place]).discount(day, years)


def from_par_yields(tenors: Sequence[float], yields: Sequence[float]) -> ZeroCurve:
    """Yields as the US Treasury states them: simple interest up to six months, and then half-yearly coupons at par."""
    points = {tenor: log(1 + rate * tenor) / tenor for tenor, rate in zip(tenors, yields, strict=True) if tenor <= 0.5}
    order = np.argsort(tenors)
    annuity = 0.0
    maturities = np.arange(1, ceil(2 * max(tenors)) + 1) / 2
    coupons = np.interp(maturities, np.array(tenors)[order], np.array(yields)[order]) / 2
    for half_years, coupon in enumerate(coupons.tolist(), 1):
        discount = (1 - coupon * annuity) / (1 + coupon)
        annuity += discount
        if max(tenors) > 0.5 and discount > 0:
            points.setdefault(half_years / 2, -2 * log(discount) / half_years)
    return ZeroCurve(tuple(points), tuple(points.values()))
