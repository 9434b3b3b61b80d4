"""Observation and rebalancing dates."""

from collections.abc import Sequence
from datetime import date
from itertools import count, takewhile
from typing import Annotated, Literal

import QuantLib as ql
from pydantic import Discriminator, Tag

from aggswap.errors import AggswapError, some, suggest, warn
from aggswap.market.exchanges.calendars import days_between, knows_the_holidays, to_quantlib
from aggswap.market.exchanges.listings import Listing
from aggswap.validation import AnyCase, Day

FREQUENCIES = ("daily", "weekly", "monthly")
Dates = Annotated[tuple[Day, ...], Tag("dates")]
WORD_OR_DATES = Discriminator(lambda value: "dates" if isinstance(value, list | tuple) else "word")
Schedule = Annotated[Annotated[Literal["daily", "weekly", "monthly"], AnyCase, Tag("word")] | Dates, WORD_OR_DATES]


def schedule(listing: Listing, first: date, last: date, rule: str | Sequence[date]) -> tuple[date, ...]:
    """Trading days from ``first`` to ``last``, both included.

    Weeks and months count from ``first``, and a date on a holiday moves to the next trading day.
    """
    if not isinstance(rule, str):
        days = list(rule)
    elif rule == "daily":
        days = [day for day in days_between(first, last) if listing.is_open(day)]
    elif rule in FREQUENCIES:
        unit = ql.Weeks if rule == "weekly" else ql.Months
        anniversaries = ((to_quantlib(first) + ql.Period(n, unit)).to_date() for n in count(1))
        days = [d if listing.is_open(d) else listing.advance(d, 1) for d in takewhile(last.__gt__, anniversaries)]
    else:
        raise AggswapError(f"{rule} is not a frequency. {suggest(rule, FREQUENCIES)}")
    return tuple(sorted({first, last, *(day for day in days if first < day < last)}))


def warn_of_unknown_holidays(name: str, listing: Listing, first: date, last: date) -> None:
    given = {day.year for day in listing.holidays}
    years = [year for year in range(first.year, last.year + 1) if year not in given]
    if unknown := [year for year in years if not knows_the_holidays(listing.calendar, year)]:
        warn(
            f"{name}: the {listing.calendar} calendar ends before {some(unknown)}, so some holidays count as trading "
            f"days. Before you strike it, list the exchange's in the termsheet, as holidays = [{unknown[0]}-01-26, "
            "...]. Once it is struck, record such a day as disrupted."
        )
