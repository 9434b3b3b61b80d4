"""Results as plain text."""

import textwrap

from aggswap.errors import printable
from aggswap.report.describe import describe
from aggswap.report.documents import Table
from aggswap.result import Result

_WIDTH = 98


def summary(result: Result, details: bool) -> str:
    document = describe(result)
    heading = f"{document.trade}: {document.title}" if document.trade else document.title
    parts = ["\n".join(filter(None, (heading, document.subtitle)))]
    parts += [table_text(table) for table in document.tables if details or not table.detail]
    return printable("\n\n".join(parts))


def table_text(table: Table) -> str:
    """Only a last column of text is wrapped, so that a number is whole in a terminal of any width."""
    rows = [table.header, *table.rows] if table.header else table.rows
    if rows and table.words == len(rows[0]) == 2:
        width = max(_WIDTH - max(len(name) for name, _ in rows), _WIDTH // 2)
        wrapped = [(name, textwrap.wrap(text, width, break_on_hyphens=False) or [""]) for name, text in rows]
        rows = [("" if i else name, line) for name, lines in wrapped for i, line in enumerate(lines)]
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
    before = [line for paragraph in table.paragraphs for line in textwrap.wrap(paragraph, _WIDTH)]
    body = [f"  {line}" for line in (*before, *lines, *textwrap.wrap(table.note, _WIDTH))]
    return "\n".join([table.title, *body] if table.title else body)
