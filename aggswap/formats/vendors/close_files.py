"""Closes, settlement prices and dividends by date."""

from datetime import date

from aggswap.formats.text.cells import Spelling
from aggswap.formats.text.frames import TableSource, name_of
from aggswap.formats.vendors.dated_tables import read_dated_table, value_column
from aggswap.market.closes import Closes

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
    return Closes(name_of(source), found, frozenset(days) - found.keys())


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
