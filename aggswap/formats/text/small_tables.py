"""Tables that are small enough to read whole, by column."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from math import nan
from typing import NamedTuple

from aggswap.arrays import IntArray
from aggswap.errors import AggswapError
from aggswap.formats.text.cells import Column, Spelling, TextRow
from aggswap.formats.text.columnar import NotCleanError, parsed_columns
from aggswap.formats.text.frames import TableSource, name_of
from aggswap.formats.text.raw_tables import RawTable, Recogniser, tables


class SmallTable(NamedTuple):
    columns: dict[str, Column]
    """By normalised name."""
    needed: dict[str, Column]
    """By role."""
    raw: RawTable
    rows: list[TextRow]
    """As typed."""
    spelling: Spelling

    def keeping(self, rows: list[TextRow]) -> "SmallTable":
        lines = [line for line, _ in rows]
        columns = {
            name: Column.of(self.raw.name, title, [cells[i] for _, cells in rows], lines)
            for i, (name, title) in enumerate(zip(self.raw.columns, self.raw.header or (), strict=True))
        }
        return self._replace(columns=columns, rows=rows)

    def taking(self, places: IntArray) -> "SmallTable":
        """Only those rows of a block."""
        columns = {name: column.taking(places) for name, column in self.columns.items()}
        return self._replace(columns=columns, needed=columns)

    def find(self, names: Sequence[str]) -> Column | None:
        return next((self.columns[name] for name in names if name in self.columns), None)

    def texts(self, *names: str) -> list[str]:
        """From the first of the columns that there is, or all blank."""
        column = self.find(names)
        return column.rows(str) if column else [""] * self.length

    def numbers(self, *names: str) -> list[float]:
        """The same, with NaN for a blank."""
        column = self.find(names)
        return column.rows(self.spelling.number) if column else [nan] * self.length

    @property
    def length(self) -> int:
        return len(next(iter(self.columns.values())).codes)

    def optional_days(self, *names: str) -> list[date | None]:
        """From the first of the columns that there is. None where a cell is blank, or there is no such column."""
        column = self.find(names)
        return column.rows(lambda text: self.spelling.day(text) if text else None) if column else [None] * self.length


def read_table(source: TableSource, recognise: Recogniser, spelling: Spelling, wanted: str) -> SmallTable:
    """``wanted`` names the columns, for the error if no header is recognised."""
    for table in tables(source, recognise):
        if table.header is not None:
            spelling.delimiter = table.delimiter or ","
            return SmallTable({}, {}, table, [], spelling).keeping([row for chunk in table.chunks() for row in chunk])
    raise AggswapError(f"{name_of(source)}: no header with the columns it needs. Name them {wanted}.")


def blocks_of(raw: RawTable, texts: Collection[str], numbers: Collection[str]) -> Iterator[SmallTable]:
    """The named columns of a large table, a block at a time, with no rows as typed and no line numbers.

    It raises ``NotCleanError`` if the table must be read row by row.
    """
    if raw.batches is None:
        raise NotCleanError
    names = raw.columns
    places = ([names.index(name) for name in own] for own in (numbers, texts))
    for block in parsed_columns(raw.batches, raw.name, raw.header or (), *places):
        columns = {names[place]: column for place, column in block.items()}
        yield SmallTable(columns, columns, raw, [], Spelling(".", has_options=False))


def read_columns(source: TableSource, needs: Mapping[str, Sequence[str]], spelling: Spelling) -> SmallTable:
    wanted = "; ".join(" or ".join(options) for options in needs.values())
    table = read_table(source, lambda names: all(set(own) & set(names) for own in needs.values()), spelling, wanted)
    needed = {role: next(table.columns[n] for n in names if n in table.columns) for role, names in needs.items()}
    return table._replace(needed=needed)
