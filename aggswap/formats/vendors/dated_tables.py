"""Tables with a row for each date, as FRED, Yahoo, Nasdaq, Cboe, Bloomberg and the Treasury save them."""

import re
from collections.abc import Sequence

from aggswap.errors import AggswapError, some
from aggswap.formats.text.cells import Column, Spelling
from aggswap.formats.text.frames import TableSource
from aggswap.formats.text.small_tables import SmallTable, read_table

DATE_NAMES = ("date", "observationdate", "dates", "tradedate", "effectivedate", "exdate", "exdividenddate", "expiry")
_MORE_DATE_NAMES = ("day", "datetime", "timestamp", "time", "caldt", "exeffdate")


def date_place(names: Sequence[str]) -> int | None:
    """yfinance heads its dates "Price", and a saved index may have no heading."""
    for name in (*DATE_NAMES, *_MORE_DATE_NAMES):
        if name in names:
            return list(names).index(name)
    is_unnamed = len(names) > 1 and names[0] in ("price", "", "unnamed0", "index")
    return 0 if is_unnamed and any(name.startswith(("close", "pxlast")) for name in names) else None


def read_dated_table(source: TableSource, spelling: Spelling, wanted: str) -> SmallTable:
    """Its needed column is ``date``. ``wanted`` says what else an error should ask for."""
    table = read_table(
        source, lambda names: len(names) > 1 and date_place(names) is not None, spelling, f"date; {wanted}"
    )
    place = date_place(table.raw.columns) or 0
    table = table.keeping([row for row in table.rows if row[1][place].strip().lower() not in ("ticker", "date")])
    return table._replace(needed={"date": list(table.columns.values())[place]})


def value_column(table: SmallTable, names: Sequence[str]) -> Column:
    """The first of ``names``, or one whose heading starts with "close", or else the only column of numbers."""
    others = {name: column for name, column in table.columns.items() if column is not table.needed["date"] and name}
    closes = [name for name in others if name.startswith("close") and "close" in names]
    name = next((name for name in (*names[:3], *closes, *names) if name in others), None)
    if name and f"{name}1" not in others:
        return others[name]
    if len(others) == 1:
        return next(iter(others.values()))
    numeric = [column for column in others.values() if any(re.match(r"\W*\d", text) for text in column.texts)]
    if len(numeric) == 1:
        return numeric[0]
    seen = some(column.name for column in others.values())
    raise AggswapError(f"{table.raw.name}: it is not clear which of {seen} to read. Keep one, or head it {names[2]}.")
