"""The one way out to a file. An output never replaces an input, or a record of another kind."""

import re
from collections.abc import Sequence
from contextlib import suppress
from enum import StrEnum
from itertools import count
from pathlib import Path
from typing import NamedTuple

from aggswap.errors import AggswapError, warn
from aggswap.formats.text.raw_tables import tables
from aggswap.formats.text.streams import FILES_READ, decode, identity
from aggswap.formats.text.writing import write_together
from aggswap.formats.vendors.layouts import layouts_with

_HEAD = 2**20


class Kind(StrEnum):
    TERMSHEET = "a termsheet"
    XML_TRADE = "an FpML or ORE trade"
    MODEL = "a model"
    FIXINGS = "fixings"
    POSITIONS = "positions"
    MARKET_DATA = "market data"
    TICKETS = "tickets"
    REPORT = "a report"


_MADE_AFRESH = (None, Kind.TICKETS, Kind.REPORT)
_TEXT_SIGNS = {
    Kind.TERMSHEET: r"(?im)^[ \t]*contract[ \t]*=",
    Kind.MODEL: r"(?im)^[ \t]*model[ \t]*=",
    Kind.XML_TRADE: r"<(\w+:)?[Tt]rade[ >]",
}


class Output(NamedTuple):
    path: Path
    content: str | bytes
    kind: Kind
    note: str = ""
    """A warning, which is given once the file has been saved."""


def save(*outputs: Output) -> None:
    """All of them or none. Where that matters, the last is the record that the others must agree with."""
    files: dict[Path, str | bytes] = {}
    notes = []
    for path, content, kind, note in outputs:
        notes += [note] if note else []
        if path.resolve() in map(Path.resolve, files):
            raise AggswapError(f"{path}: two outputs have this name. Give each its own.")
        if path.is_file():
            check_replaceable(path, kind)
            if _needs_a_backup(path, content, kind):
                backup = backup_of(path, f"held {kind} already, which")
                files[backup.path] = backup.content
                notes.append(backup.note)
        files[path] = content
    write_together(files)
    for note in notes:
        warn(note)


def check_replaceable(path: Path, kind: Kind) -> None:
    if not path.is_file():
        return
    is_an_input = identity(path) in FILES_READ
    held = _kind_of(path)
    if not is_an_input:
        FILES_READ.discard(identity(path))
    if held != kind and (is_an_input or held not in _MADE_AFRESH):
        what = f"it holds {held}" if held else "it is an input"
        raise AggswapError(f"{path}: {what}, which would be lost under {kind}. Write to another file.")


def backup_of(path: Path, reason: str) -> Output:
    """A copy under the first free number: ``trade.toml.1``. ``reason`` is the middle of a sentence that says so."""
    numbered = (path.with_name(f"{path.name}.{n}") for n in count(1))
    copy = next(name for name in numbered if not name.exists())
    return Output(copy, path.read_bytes(), Kind.REPORT, f"{path} {reason} is kept as {copy.name}.")


def _needs_a_backup(path: Path, content: str | bytes, kind: Kind) -> bool:
    """A termsheet that is struck, or a termsheet or a model that was read, cannot be made again."""
    if kind not in (Kind.TERMSHEET, Kind.MODEL):
        return False
    old = decode(path.read_bytes())
    is_struck = re.search(r"(?im)inception|^\s*strike(_vol)?\s*=\s*[-+\d]", old) is not None
    return old != content and (is_struck or identity(path) in FILES_READ)


def _kind_of(path: Path) -> Kind | None:
    with suppress(OSError, AggswapError):
        with path.open("rb") as file:
            head = decode(file.read(_HEAD))
        if head.lstrip().lower().startswith("<!doctype html"):
            return None
        for kind, sign in _TEXT_SIGNS.items():
            if re.search(sign, head):
                return kind
        for table in tables(path, lambda names: _kind_of_table(names) is not None):
            if table.header:
                return _kind_of_table(table.columns)
    return None


def _kind_of_table(names: Sequence[str]) -> Kind | None:
    if {"trade", "date", "status"} <= {*names}:
        return Kind.FIXINGS
    if {"root", "instrument", "quantity"} <= {*names}:
        return Kind.TICKETS if "side" in names else Kind.POSITIONS
    if any(name.startswith("weight") for name in names):  # a fixing's worksheet, which has quotes too
        return Kind.REPORT
    is_closes = "date" in names and "close" in names
    return Kind.MARKET_DATA if is_closes or any(layout.match(names) for layout in layouts_with(None)) else None
