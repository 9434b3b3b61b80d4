"""Fixings and positions: plain CSV files whose every row carries the format version."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from datetime import date
from math import isnan
from pathlib import Path
from typing import Any, cast, get_args

from aggswap.contracts.fixings import Fixings, Row, columns, fingerprint
from aggswap.contracts.swaps import Swap
from aggswap.errors import AggswapError, some
from aggswap.formats.cells import Column, Spelling
from aggswap.formats.series import SmallTable, read_columns
from aggswap.formats.tables import normalise
from aggswap.pricing.positions import Instrument, Position, netted
from aggswap.validation import FORMAT

_FIXING = ("format", "trade", "date", "status")
_POSITION = ("format", *Position._fields)


def csv_text(rows: Iterable[Sequence[Any]]) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, so that it stays text."""

    def cell(value: Any) -> Any:
        if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
            return "'" + value
        return int(value) if isinstance(value, float) and value.is_integer() else value

    text = io.StringIO()
    csv.writer(text, lineterminator="\r\n").writerows([cell(value) for value in row] for row in rows)
    return text.getvalue()


def _read(path: Path, names: Sequence[str]) -> tuple[SmallTable, Spelling]:
    spelling = Spelling(has_options=False)
    table = read_columns(path, {name: (name,) for name in names}, spelling)
    dates = [column for name, column in table.columns.items() if name in ("date", "expiry")]
    spelling.learn((column for name, column in table.columns.items() if column not in dates and name != "note"), dates)

    def check_version(text: str) -> None:
        if spelling.number(text) != FORMAT:
            raise ValueError(f"and this release reads format {FORMAT}. If a newer release wrote it, upgrade aggswap.")

    table.needed["format"].parse(check_version)
    return table, spelling


def _one_of(column: Column, choices: Sequence[str]) -> list[str]:
    def parse(text: str) -> str:
        if text.lower() not in choices:
            raise ValueError(f"but it must be {' or '.join(choices)}.")
        return text.lower()

    return column.rows(parse)


def read_fixings(path: Path, swap: Swap) -> Fixings:
    table, spelling = _read(path, _FIXING)
    own, (_, trade, dates, status) = fingerprint(swap), table.needed.values()
    if others := {text.lower() for text in trade.texts} - {own}:
        raise AggswapError(
            f"{path}: these fixings are of another trade ({some(others)}, and {swap.name} is {own}). "
            "Use the struck termsheet that they were recorded with."
        )
    names = {normalise(name): name for name in columns(swap)}
    if strangers := [
        c.name for name, c in table.columns.items() if name not in (*names, *_FIXING, "note") and any(c.texts)
    ]:
        raise AggswapError(f"{path}: {some(strangers)} is not a column of fixings. Put remarks in a column named note.")
    numbers = {names[name]: column.rows(spelling.number) for name, column in table.columns.items() if name in names}
    rows: dict[date, Row] = {}
    days = dates.rows(spelling.day)
    for i, (day, state) in enumerate(zip(days, _one_of(status, ("observed", "disrupted")), strict=True)):
        row = {name: values[i] for name, values in numbers.items() if not isnan(values[i])}
        if day not in swap.dates:
            raise dates.error(i, f"which is not an observation date of {swap.name}. Remove the row.")
        if bool(row) != (state == "observed"):
            raise status.error(i, "but a disrupted day has no numbers, and an observed one has them. Fix it again.")
        if levels := [name for name, value in row.items() if name.startswith(("spot", "forward")) and value <= 0]:
            raise table.columns[normalise(levels[0])].error(i, "but it must be above zero.")
        if rows.setdefault(day, row) != row:
            raise dates.error(i, "which an earlier row fixes differently. Keep one.")
    notes = dict(zip(days, table.columns["note"].rows(str), strict=True)) if "note" in table.columns else {}
    return Fixings(str(path), rows, notes, table.titles)


def fixings_text(fixings: Fixings, swap: Swap) -> str:
    names, trade = columns(swap), fingerprint(swap)
    rows = (
        [FORMAT, trade, day, "observed" if row else "disrupted", *(row.get(n) for n in names), fixings.notes.get(day)]
        for day, row in sorted(fixings.rows.items())
    )
    return csv_text([*fixings.titles, [*_FIXING, *names, "note"], *rows])


def read_positions(path: Path) -> tuple[Position, ...]:
    """A CSV ticket reads as positions too: its ``side`` signs the quantity."""
    table, spelling = _read(path, _POSITION)
    column = table.needed
    numbers = {name: column[name].rows(spelling.number) for name in ("strike", "quantity", "multiplier")}
    kinds, expiries = _one_of(column["instrument"], get_args(Instrument)), column["expiry"].rows(spelling.day)
    sides = _one_of(table.columns["side"], ("buy", "sell")) if "side" in table.columns else ["buy"] * len(kinds)
    positions = []
    for i, root in enumerate(column["root"].rows(_root)):
        strike, quantity, multiplier = (values[i] for values in numbers.values())
        option = kinds[i] in ("call", "put")
        for name, sound in (
            ("strike", strike > 0 or not option),
            ("multiplier", multiplier > 0),
            ("quantity", not isnan(quantity)),
        ):
            if not sound:
                raise column[name].error(i, "but it must be a number" + " above zero" * (name != "quantity") + ".")
        signed = quantity if sides[i] == "buy" else -quantity
        positions.append(
            Position(root, expiries[i], cast(Instrument, kinds[i]), strike if option else None, signed, multiplier)
        )
    return netted(positions)


def _root(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9]([A-Za-z0-9._]*[A-Za-z0-9])?", text):
        raise ValueError("which is not a root such as SPXW.")
    return text.upper()


def positions_text(positions: Sequence[Position]) -> str:
    return csv_text([_POSITION, *([FORMAT, *position] for position in positions)])
