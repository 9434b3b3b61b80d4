"""Closing or settlement prices by date."""

from datetime import date
from pathlib import Path

from aggswap.formats.text.cells import Spelling
from aggswap.formats.text.small_tables import read_columns
from aggswap.market.closes import Closes


def read_closes(path: Path, spelling: Spelling) -> Closes:
    """A date with a blank price is a disrupted day."""
    needs = {"date": ("date", "expiry", "day"), "price": ("settlement", "settle", "close", "price", "value")}
    dates, prices = read_columns(path, needs, spelling).needed.values()
    spelling.learn([prices], [dates])
    found: dict[date, float] = {}
    for row, (day, price) in enumerate(zip(dates.rows(spelling.day), prices.rows(spelling.number), strict=True)):
        if price <= 0:
            raise prices.error(row, "but it must be above zero.")
        if price > 0 and found.setdefault(day, price) != price:
            raise prices.error(row, f"but an earlier row has {found[day]:g} for {day}. Keep one.")
    return Closes(str(path), found, frozenset(dates.rows(spelling.day)) - found.keys())
