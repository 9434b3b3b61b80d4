"""Small tables: closing or settlement prices by date, and zero curves."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

from aggswap.errors import AggswapError
from aggswap.formats.cells import Column, Spelling
from aggswap.formats.tables import tables
from aggswap.market.curves import ZeroCurve


class SmallTable(NamedTuple):
    columns: dict[str, Column]
    """By normalised name."""
    needed: dict[str, Column]
    """By role."""
    titles: list[Sequence[str]]


def read_columns(path: Path, needs: Mapping[str, Sequence[str]], spelling: Spelling) -> SmallTable:
    for table in tables(path, lambda names: all(set(options) & set(names) for options in needs.values())):
        if table.header is None:
            continue
        rows = [row for chunk in table.chunks() for row in chunk]
        spelling.delimiter = table.delimiter or ","
        columns = {
            name: Column.of(table.name, title, [cells[i] for _, cells in rows], [line for line, _ in rows])
            for i, (name, title) in enumerate(zip(table.columns, table.header, strict=True))
        }
        needed = {role: next(columns[n] for n in options if n in columns) for role, options in needs.items()}
        return SmallTable(columns, needed, table.titles)
    wanted = "; ".join(" or ".join(options) for options in needs.values())
    raise AggswapError(f"{path}: no header with the columns it needs. Name them {wanted}.")


def read_prices(path: Path, spelling: Spelling) -> dict[date, float]:
    """A date with a blank price is left out, and whatever needs it will say so."""
    needs = {"date": ("date", "expiry", "day"), "price": ("settlement", "settle", "close", "price", "value")}
    dates, prices = read_columns(path, needs, spelling).needed.values()
    spelling.learn([prices], [dates])
    found: dict[date, float] = {}
    for row, (day, price) in enumerate(zip(dates.rows(spelling.day), prices.rows(spelling.number), strict=True)):
        if price <= 0:
            raise prices.error(row, "but it must be above zero.")
        if price > 0 and found.setdefault(day, price) != price:
            raise prices.error(row, f"but an earlier row has {found[day]:g} for {day}. Keep one.")
    return found


def read_curve(path: Path, spelling: Spelling) -> ZeroCurve:
    needs = {"tenor": ("days", "years", "tenor", "maturity", "date"), "rate": ("rate", "zerorate", "zero", "yield")}
    tenors, rates = read_columns(path, needs, spelling).needed.values()
    spelling.learn([rates, tenors], [tenors])
    unit = {"days": 365, "years": 1}.get(tenors.name.lower())

    def tenor(text: str) -> float | date:
        per_year = unit or {"D": 365, "W": 365 / 7, "M": 12, "Y": 1}.get(text[-1:].upper())
        if not per_year:
            return spelling.day(text)
        years = spelling.number(text if unit else text[:-1]) / per_year
        if not years > 0:
            raise ValueError("but it must be above zero.")
        return years

    def rate(text: str) -> float:
        if not text:
            raise ValueError("but every tenor needs a rate. Fill it in, or remove the row.")
        return spelling.number(text)

    scale = 100 if "%" in rates.name else 1
    points = tuple(tenors.rows(tenor)), tuple(value / scale for value in rates.rows(rate))
    try:
        return ZeroCurve(*points)
    except AggswapError as error:
        raise AggswapError(
            f"{path}: {error}" + " For percentages, head the column 'rate %'." * ("decimals" in str(error))
        ) from None
