"""Results as plain text."""

import textwrap

from aggswap.errors import printable
from aggswap.report.describe import describe
from aggswap.report.documents import Table
from aggswap.result import Result


def summary(result: Result) -> str:
    document = describe(result)
    parts = ["\n".join(filter(None, (document.title, document.subtitle)))]
    parts += [_table(table) for table in document.tables if not table.detail]
    return printable("\n\n".join(parts))


def _table(table: Table) -> str:
    """Cells are never wrapped or cut, so that a number is whole in a terminal of any width."""
    rows = [table.header, *table.rows] if table.header else table.rows
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            cell.ljust(width) if i < table.words else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]
    if table.header:
        lines.insert(1, "-" * min(sum(widths) + 2 * (len(widths) - 1), 120))
    return "\n".join(
        [*filter(None, [table.title]), *("  " + line for line in [*lines, *textwrap.wrap(table.note, 98)])]
    )
