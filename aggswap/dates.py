"""Dates as a caller gives them."""

from datetime import date, datetime
from typing import TypeAlias

from aggswap.errors import AggswapError

DateLike: TypeAlias = date | str
"""A ``date``, a ``datetime``, a pandas ``Timestamp``, or text such as "2026-03-20". A time of day is ignored."""

_FIRST_YEAR = 1910
_LAST_YEAR = 2159


def parse_date(value: object) -> date:
    """Raises ``ValueError`` with advice that can end a sentence."""
    advice = f"write dates as year-month-day, such as 2026-03-20, from {_FIRST_YEAR} to {_LAST_YEAR}"
    if isinstance(value, int | float):
        raise ValueError(advice)
    try:
        # Every kind of date prints as ISO text, and pandas' NaT does not.
        day = datetime.fromisoformat(str(value).strip()).date()
    except ValueError:
        raise ValueError(advice) from None
    if not _FIRST_YEAR <= day.year <= _LAST_YEAR:
        raise ValueError(advice)
    return day


def as_date(value: object, name: str) -> date:
    """``name`` is the argument's, for the error."""
    try:
        return parse_date(value)
    except ValueError as error:
        raise AggswapError(f"{name} is {value!r}, but {error}.") from None


def as_optional_date(value: object, name: str) -> date | None:
    return None if value is None else as_date(value, name)
