"""Trading days and half days.

``exchange_calendars`` is the authority, but it is slow to load. QuantLib's calendars agree with it for New York,
Frankfurt and London, so it is loaded only for the Asian exchanges and for a day that may be a half day.
"""

from datetime import date, time, timedelta
from functools import cache, lru_cache
from typing import Any

import QuantLib as ql

from aggswap.errors import AggswapError

_ASIAN = {
    "NSE": ("XBOM", ql.India(ql.India.NSE)),
    "Japan": ("XTKS", ql.Japan()),
    "HKEX": ("XHKG", ql.HongKong()),
}
QUANTLIBS_OWN = {name: f"QuantLib {name}" for name in _ASIAN}
"""These have clearing holidays and lack some closures. Trades that were struck on them keep them."""
CALENDARS: dict[str, Any] = {
    "NYSE": ql.UnitedStates(ql.UnitedStates.NYSE),
    "Eurex": ql.Germany(ql.Germany.Eurex),
    "LSE": ql.UnitedKingdom(ql.UnitedKingdom.Exchange),
    "TARGET": ql.TARGET(),
    **{name: calendar for name, (_, calendar) in _ASIAN.items()},
    "weekdays": ql.WeekendsOnly(),
    "always": ql.NullCalendar(),
    **{QUANTLIBS_OWN[name]: calendar for name, (_, calendar) in _ASIAN.items()},
}
_WITH_HALF_DAYS = {"NYSE": "XNYS", "LSE": "XLON", "HKEX": "XHKG"}


def to_quantlib(day: date) -> Any:
    if not 1901 <= day.year <= 2199:
        raise AggswapError(f"{day} is outside the calendars, which run from 1901 to 2199. Check the year.")
    return ql.Date(day.day, day.month, day.year)


@lru_cache(maxsize=65536)
def is_open(calendar: str, day: date) -> bool:
    if calendar in _ASIAN and (closes := _closing_times(_ASIAN[calendar][0], day.year)):
        return day in closes
    return bool(CALENDARS[calendar].isBusinessDay(to_quantlib(day)))


def knows_the_holidays(calendar: str, year: int) -> bool:
    """The Asian exchanges announce their holidays a year at a time. The others follow rules."""
    name = calendar.removeprefix("QuantLib ")
    return name not in _ASIAN or bool(_closing_times(_ASIAN[name][0], year))


@lru_cache(maxsize=65536)
def early_close(calendar: str, day: date) -> time | None:
    """The local closing time of a half day. Those are all within three days of a holiday, late in the year or in
    July, except in Hong Kong."""
    if calendar not in _WITH_HALF_DAYS or (calendar != "HKEX" and day.month not in (7, 11, 12)):
        return None
    near = [other for other in days_between(day - timedelta(1), day + timedelta(3)) if other.weekday() < 5]
    if all(is_open(calendar, other) for other in near):
        return None
    closes = _closing_times(_WITH_HALF_DAYS[calendar], day.year)
    return closes[day] if day in closes and closes[day] < max(closes.values()) else None


@cache
def _closing_times(exchange: str, year: int) -> dict[date, time]:
    """Of each session. It is empty for a year that the library does not cover."""
    import exchange_calendars

    try:
        calendar = exchange_calendars.get_calendar(exchange, start=f"{year}-01-01", end=f"{year}-12-31")
    except ValueError:
        return {}
    return {session.date(): close.tz_convert(calendar.tz).time() for session, close in calendar.closes.items()}


def days_between(first: date, last: date) -> list[date]:
    """Every day from ``first`` to ``last``, both included."""
    return [first + timedelta(n) for n in range((last - first).days + 1)]
