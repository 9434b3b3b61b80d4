"""Tables that are small enough to read whole, by column."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from aggswap.errors import AggswapError
from aggswap.formats.text.cells import Column, Spelling
from aggswap.formats.text.raw_tables import tables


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
