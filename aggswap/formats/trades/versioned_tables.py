"""CSV files whose every row carries the format version."""

from collections.abc import Collection, Sequence

from aggswap.formats.text.cells import Column, Spelling
from aggswap.formats.text.frames import TableSource
from aggswap.formats.text.small_tables import SmallTable, read_columns
from aggswap.validation import FORMAT


def read_versioned(
    source: TableSource, names: Sequence[str], optional: Collection[str], latest: int = FORMAT
) -> SmallTable:
    """Columns beyond ``names`` and ``optional`` are the user's own, and are not read."""
    table = read_columns(source, {name: (name,) for name in names}, Spelling(has_options=False))
    own = {name: column for name, column in table.columns.items() if name in names or name in optional}
    dates = [column for name, column in own.items() if name in ("date", "expiry")]
    table.spelling.learn((column for column in own.values() if column not in dates), dates)
    versions(table, latest)
    return table


def versions(table: SmallTable, latest: int) -> set[int]:
    def version(text: str) -> int:
        number = table.spelling.number(text)
        if number not in range(1, latest + 1):
            known = "format 1" if latest == 1 else f"formats 1 to {latest}"
            raise ValueError(f"and this release reads {known}. If a newer release wrote it, upgrade aggswap.")
        return int(number)

    return set(table.columns["format"].parse(version))


def one_of(column: Column, choices: Sequence[str]) -> list[str]:
    def parse(text: str) -> str:
        if text.lower() not in choices:
            raise ValueError(f"but it must be {' or '.join(choices)}.")
        return text.lower()

    return column.rows(parse)
