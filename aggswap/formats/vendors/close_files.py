"""Closes, settlement prices and dividends by date."""

from collections.abc import Mapping, Sequence
from datetime import date
from itertools import pairwise
from math import log

from aggswap.errors import AggswapError
from aggswap.formats.text.cells import Column, Spelling
from aggswap.formats.text.frames import TableSource, name_of
from aggswap.formats.vendors.dated_tables import read_dated_table, value_column
from aggswap.market.closes import Closes

CLOSES_SUFFIX = "-closes.csv"
"""`download` ends their file's name so, and keeps it beside the chains."""
_MOST_DIVIDEND = 0.045  # as a log ratio. A share dividend of 21 for 20 is more
_PRICES = ("settlement", "settle", "close", "closelast", "pxlast", "lastprice", "last", "price", "value", "adjclose")


def read_closes(source: TableSource, spelling: Spelling) -> Closes:
    """A date with a blank price is a disrupted day."""
    table = read_dated_table(source, spelling, "close")
    dates = table.needed["date"]
    prices = value_column(table, _PRICES)
    spelling.learn([prices], [dates])
    days = dates.rows(spelling.day)
    found: dict[date, float] = {}
    for row, (day, price) in enumerate(zip(days, prices.rows(spelling.number), strict=True)):
        if price <= 0:
            raise prices.error(row, "but it must be above zero.")
        if price > 0 and found.setdefault(day, price) != price:
            raise prices.error(row, f"but an earlier row has {found[day]:g} for {day}. Keep one.")
    adjusted = table.find(["adjclose", "adjustedclose", "closeadj"])
    splits = _splits(found, days, adjusted, spelling) if adjusted else {}
    return Closes(name_of(source), found, frozenset(days) - found.keys(), splits)


def _splits(
    closes: Mapping[date, float], days: Sequence[date], adjusted: Column, spelling: Spelling
) -> dict[date, float]:
    """The days on which the close jumps against the adjusted close by more than an ordinary dividend would move it."""
    try:
        pairs = zip(days, adjusted.rows(spelling.number), strict=True)
    except AggswapError:
        return {}
    factors = sorted((day, closes[day] / level) for day, level in pairs if day in closes and level > 0)
    jumps = {day: before / factor for (_, before), (day, factor) in pairwise(factors)}
    return {day: jump for day, jump in jumps.items() if abs(log(jump)) > _MOST_DIVIDEND}


def read_dividends(source: TableSource, spelling: Spelling) -> dict[date, float]:
    """Cash, by ex-dividend date."""
    table = read_dated_table(source, spelling, "amount")
    dates = table.find(["exdate", "exdividenddate", "exeffdate"]) or table.needed["date"]
    amounts = value_column(table, ("amount", "dividend", "dividends", "cashamount", "cash"))
    spelling.learn([amounts], [dates])
    paid: dict[date, float] = {}
    for row, (day, amount) in enumerate(zip(dates.rows(spelling.day), amounts.rows(spelling.number), strict=True)):
        if not amount >= 0:
            raise amounts.error(row, "but a dividend is an amount of cash, zero or more.")
        paid[day] = paid.get(day, 0.0) + amount
    return {day: amount for day, amount in paid.items() if amount}
