"""Trading days, from QuantLib's calendars, and for India from ``exchange_calendars``."""

from datetime import date, timedelta
from functools import cache, lru_cache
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
    if calendar == "NSE":
        sessions = _indian_sessions()
        if sessions[0] <= day <= sessions[-1]:
            return day in sessions
    return is_business_day(calendar, day)


def is_business_day(calendar: str, day: date) -> bool:
    """By QuantLib's calendar alone."""
    return bool(CALENDARS[calendar].isBusinessDay(to_quantlib(day)))


@cache
def _indian_sessions() -> list[date]:
    """QuantLib's India calendar has clearing holidays on which the exchanges trade, and lacks some closures."""
    from exchange_calendars.exchange_calendar_xbom import XBOMExchangeCalendar as Bombay

    return [session.date() for session in Bombay(Bombay.bound_min(), Bombay.bound_max()).sessions]


def days_between(first: date, last: date) -> list[date]:
    """Every day from ``first`` to ``last``, both included."""
    return [first + timedelta(n) for n in range((last - first).days + 1)]
