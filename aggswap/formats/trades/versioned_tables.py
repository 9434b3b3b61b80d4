"""CSV files whose every row carries the format version."""

from collections.abc import Collection, Sequence
from pathlib import Path

from aggswap.formats.text.cells import Column, Spelling
from aggswap.formats.text.small_tables import SmallTable, read_columns
from aggswap.validation import FORMAT


def read_versioned(path: Path, names: Sequence[str], optional: Collection[str]) -> SmallTable:
    """Columns beyond ``names`` and ``optional`` are the user's own, and are not read."""
    spelling = Spelling(has_options=False)
    table = read_columns(path, {name: (name,) for name in names}, spelling)
    own = {name: column for name, column in table.columns.items() if name in names or name in optional}
    dates = [column for name, column in own.items() if name in ("date", "expiry")]
    spelling.learn((column for column in own.values() if column not in dates), dates)

    def check_version(text: str) -> None:
        if spelling.number(text) != FORMAT:
            raise ValueError(f"and this release reads format {FORMAT}. If a newer release wrote it, upgrade aggswap.")

    table.needed["format"].parse(check_version)
    return table


def one_of(column: Column, choices: Sequence[str]) -> list[str]:
    def parse(text: str) -> str:
        if text.lower() not in choices:
            raise ValueError(f"but it must be {' or '.join(choices)}.")
        return text.lower()

    return column.rows(parse)
