"""Write a table again, and keep all that its user has added: titles, notes, columns, separators and sheets."""

import codecs
import csv
import io
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import zip_longest
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from aggswap.errors import AggswapError, missing_extra
from aggswap.formats.text.raw_tables import normalise
from aggswap.formats.text.small_tables import SmallTable
from aggswap.formats.text.streams import decode
from aggswap.formats.text.writing import csv_text, safe_cell


class RowEdit(NamedTuple):
    place: int | None
    """Among the table's rows, or None for a new one."""
    cells: Mapping[str, Any]
    """Those that change, by column."""


class Original(NamedTuple):
    path: Path
    table: SmallTable
    renamed: Mapping[str, str] = MappingProxyType({})
    """The new headings of columns that a later format calls otherwise."""


def edited(target: Path, original: Original | None, columns: Sequence[str], edits: Sequence[RowEdit]) -> str | bytes:
    """The content for ``target``: the rows of ``edits``, in order, with any of ``columns`` that are missing added.

    In a workbook that is edited in place, rows stay where they are, and new ones go below.
    """
    if original and original.table.raw.sheet and _wants_a_workbook(target, original):
        return _edited_workbook(original, columns, edits)
    if original and original.path.resolve() == target.resolve() and not _is_plain_text(original):
        raise AggswapError(f"{target}: only a CSV file or a workbook can be updated. Save it as one of those.")
    if _wants_a_workbook(target, original):
        return _new_workbook(target, _rows(original, columns, edits))
    if original is None:
        return csv_text(_rows(None, columns, edits))
    text = io.StringIO()
    writer = csv.writer(text, delimiter=original.table.spelling.delimiter, lineterminator="\r\n")
    decimal = original.table.spelling.decimal or "."
    for row in _rows(original, columns, edits):
        writer.writerow(str(safe_cell(cell)).replace(".", decimal) if isinstance(cell, float) else cell for cell in row)
    return "\ufeff" * _needs_a_byte_order_mark(original.path) + text.getvalue()


def _wants_a_workbook(target: Path, original: Original | None) -> bool:
    is_one = original is not None and original.table.raw.sheet and original.path.resolve() == target.resolve()
    return bool(is_one) or target.suffix.lower() == ".xlsx"


def _is_plain_text(original: Original) -> bool:
    return bool(original.table.raw.delimiter) and not original.path.read_bytes().startswith((b"\x1f\x8b", b"PK"))


def _needs_a_byte_order_mark(path: Path) -> bool:
    """A spreadsheet that wrote another encoding reads UTF-8 rightly only with the mark."""
    content = path.read_bytes()
    is_text = not content.startswith(b"PK")
    return is_text and (content.startswith(codecs.BOM_UTF8) or decode(content).encode() != content)


def _header(original: Original | None, columns: Sequence[str]) -> tuple[list[str], dict[str, int]]:
    """With the place of each of ``columns``."""
    header = [original.renamed.get(normalise(n), n) for n in original.table.raw.header or ()] if original else []
    header += [name for name in columns if normalise(name) not in map(normalise, header)]
    names = [normalise(name) for name in header]
    return header, {name: names.index(normalise(name)) for name in columns}


def _rows(original: Original | None, columns: Sequence[str], edits: Sequence[RowEdit]) -> list[Sequence[Any]]:
    header, places = _header(original, columns)
    rows: list[Sequence[Any]] = [header]
    for edit in edits:
        typed = original.table.rows[edit.place][1] if original and edit.place is not None else ()
        row: list[Any] = [*typed, *[None] * (len(header) - len(typed))]
        for name, value in edit.cells.items():
            row[places[name]] = value
        rows.append(row)
    return [*original.table.raw.titles, *rows, *original.table.raw.passed_over] if original else rows


def _edited_workbook(original: Original, columns: Sequence[str], edits: Sequence[RowEdit]) -> bytes:
    import openpyxl

    table = original.table
    book = openpyxl.load_workbook(io.BytesIO(original.path.read_bytes()), rich_text=True)
    sheet = book[table.raw.sheet]
    header, places = _header(original, columns)
    for place, (name, typed) in enumerate(zip_longest(header, table.raw.header or ())):
        if name != typed:
            sheet.cell(len(table.raw.titles) + 1, place + 1, name)
    last_used = max(cell.row for row in sheet.iter_rows() for cell in row if cell.value is not None)
    for edit in edits:
        last_used += edit.place is None
        line = last_used if edit.place is None else table.rows[edit.place][0]
        for name, value in edit.cells.items():
            _set(sheet.cell(line, places[name] + 1), value)
    return _saved(book)


def _new_workbook(target: Path, rows: Sequence[Sequence[Any]]) -> bytes:
    try:
        import openpyxl
    except ImportError:
        raise missing_extra(str(target), "excel") from None
    book = openpyxl.Workbook()
    for line, row in enumerate(rows, 1):
        for place, value in enumerate(row, 1):
            _set(book.active.cell(line, place), value)
    return _saved(book)


def _set(cell: Any, value: Any) -> None:
    cell.value = str(value) if isinstance(value, date) else value
    if isinstance(cell.value, str):
        cell.data_type = "s"  # or text that opens with "=" would be a formula


def _saved(book: Any) -> bytes:
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
