"""CSV files whose every row carries the format version."""

from collections.abc import Sequence
from pathlib import Path

from aggswap.formats.text.cells import Column, Spelling
from aggswap.formats.text.small_tables import SmallTable, read_columns
from aggswap.validation import FORMAT


def read_versioned(path: Path, names: Sequence[str]) -> tuple[SmallTable, Spelling]:
    spelling = Spelling(has_options=False)
    table = read_columns(path, {name: (name,) for name in names}, spelling)
    dates = [column for name, column in table.columns.items() if name in ("date", "expiry")]
    spelling.learn((column for name, column in table.columns.items() if column not in dates and name != "note"), dates)

    def check_version(text: str) -> None:
        if spelling.number(text) != FORMAT:
            raise ValueError(f"and this release reads format {FORMAT}. If a newer release wrote it, upgrade aggswap.")

    table.needed["format"].parse(check_version)
    return table, spelling


def one_of(column: Column, choices: Sequence[str]) -> list[str]:
    def parse(text: str) -> str:
        if text.lower() not in choices:
            raise ValueError(f"but it must be {' or '.join(choices)}.")
        return text.lower()

    return column.rows(parse)
