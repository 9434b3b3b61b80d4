"""Trading days, from QuantLib's exchange calendars."""

from datetime import date, timedelta
from functools import lru_cache
from typing import Any

import QuantLib as ql

from aggswap.errors import AggswapError

CALENDARS: dict[str, Any] = {
    "NYSE": ql.UnitedStates(ql.UnitedStates.NYSE),
    "Eurex": ql.Germany(ql.Germany.Eurex),
    "NSE": ql.India(ql.India.NSE),
    "LSE": ql.UnitedKingdom(ql.UnitedKingdom.Exchange),
    "TARGET": ql.TARGET(),
    "Japan": ql.Japan(),
    "HKEX": ql.HongKong(),
    "weekdays": ql.WeekendsOnly(),
    "always": ql.NullCalendar(),
}


def to_quantlib(day: date) -> Any:
    if not 1901 <= day.year <= 2199:
        raise AggswapError(f"{day} is outside the calendars, which run from 1901 to 2199. Check the year.")
    return ql.Date(day.day, day.month, day.year)


@lru_cache(maxsize=65536)
def is_open(calendar: str, day: date) -> bool:
    return bool(CALENDARS[calendar].isBusinessDay(to_quantlib(day)))


def days_between(first: date, last: date) -> list[date]:
    """Every day from ``first`` to ``last``, both included."""
    return [first + timedelta(n) for n in range((last - first).days + 1)]
