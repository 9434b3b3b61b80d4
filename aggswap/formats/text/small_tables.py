"""Tables that are small enough to read whole, by column."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

from aggswap.errors import AggswapError
from aggswap.formats.text.cells import Column, Spelling, TextRow
from aggswap.formats.text.raw_tables import RawTable, tables


class SmallTable(NamedTuple):
    columns: dict[str, Column]
    """By normalised name."""
    needed: dict[str, Column]
    """By role."""
    raw: RawTable
    rows: list[TextRow]
    """As typed."""
    spelling: Spelling

    def find(self, names: Sequence[str]) -> Column | None:
        return next((self.columns[name] for name in names if name in self.columns), None)

    def optional_days(self, *names: str) -> list[date | None]:
        """From the first of the columns that there is. None where a cell is blank, or there is no such column."""
        column = self.find(names)
        return (
            column.rows(lambda text: self.spelling.day(text) if text else None) if column else [None] * len(self.rows)
        )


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
        return SmallTable(columns, needed, table, rows, spelling)
    wanted = "; ".join(" or ".join(options) for options in needs.values())
    raise AggswapError(f"{path}: no header with the columns it needs. Name them {wanted}.")
