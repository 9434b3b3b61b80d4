"""Fixings files."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from math import isnan
from pathlib import Path
from statistics import median
from typing import Any

from aggswap.contracts.records.fixings import (
    FIRST_FIT,
    GUARD_COLUMN,
    LEVEL_COLUMNS,
    FixingRow,
    Fixings,
    column_names_by_strip,
    columns,
    fingerprint,
)
from aggswap.contracts.swaps import Swap
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.errors import AggswapError, some
from aggswap.formats.outputs import Kind, Output
from aggswap.formats.text.cells import Column, Spelling
from aggswap.formats.text.edited_tables import Original, RowEdit, edited
from aggswap.formats.text.frames import TableSource
from aggswap.formats.text.raw_tables import normalise
from aggswap.formats.text.small_tables import SmallTable
from aggswap.formats.trades.versioned_tables import one_of, read_versioned
from aggswap.validation import FORMAT

_FIXING = ("format", "trade", "date", "status")


@dataclass(frozen=True)
class FixingsFile:
    path: Path
    swap: Swap
    fixings: Fixings
    original: Original | None = None
    days: tuple[date, ...] = ()
    """Of the original's rows."""

    @classmethod
    def open(cls, path: Path, swap: Swap) -> "FixingsFile":
        """A file that is not there, or is empty, has no fixings yet."""
        if not path.exists() or not path.stat().st_size:
            return cls(path, swap, Fixings(str(path)))
        table = read_versioned(path, _FIXING, [normalise(name) for name in columns(swap)])
        fixings, days = _fixings(table, swap)
        return cls(path, swap, fixings, Original(path, table), days)

    def joined_with(self, other: Fixings) -> Output:
        """This file, with the days that only ``other`` has."""
        for day in sorted(other.rows.keys() & self.fixings.rows.keys()):
            if changes := self.fixings.differences(day, other.rows[day]):
                raise AggswapError(
                    f"{self.path}: {day} is fixed otherwise there: {some(changes.values(), 2)}. Name another file."
                )
        return self.with_rows(
            {day: row for day, row in other.rows.items() if day not in self.fixings.rows}, other.quotes
        )

    def with_rows(self, rows: Mapping[date, FixingRow], quotes: Mapping[date, str]) -> Output:
        """Every other cell stays as it was typed."""
        names = columns(self.swap)
        trade = fingerprint(self.swap)

        def cells(day: date) -> dict[str, object]:
            if day not in rows:
                return {}
            heading = (FORMAT, trade, day, "observed" if rows[day] else "disrupted")
            numbers = {name: rows[day].get(name) for name in names}
            return {**dict(zip(_FIXING, heading, strict=True)), **numbers, "quotes": quotes.get(day)}

        places = [*enumerate(self.days), *((None, day) for day in rows if day not in self.days)]
        edits = [RowEdit(place, cells(day)) for place, day in sorted(places, key=lambda pair: pair[1])]
        header = [*_FIXING, *names, "quotes"] + ([] if self.original else ["note"])
        return Output(self.path, edited(self.path, self.original, header, edits), Kind.FIXINGS)


def read_fixings(source: TableSource, swap: Swap) -> Fixings:
    """A DataFrame needs only its dates and its numbers."""
    if isinstance(source, Path):
        return FixingsFile.open(source, swap).fixings
    frame: Any = source
    if frame.empty:
        return Fixings("the DataFrame")
    is_blank = frame[[name for name in columns(swap) if name in frame]].isna().all(axis=1)
    usual = {
        "format": FORMAT,
        "trade": fingerprint(swap),
        "status": is_blank.map({True: "disrupted", False: "observed"}),
    }
    frame = frame.assign(**{name: cells for name, cells in usual.items() if name not in frame})
    return _fixings(read_versioned(frame, _FIXING, [normalise(name) for name in columns(swap)]), swap)[0]


def _fixings(table: SmallTable, swap: Swap) -> tuple[Fixings, tuple[date, ...]]:
    """With the date of each row."""
    names = {normalise(name): name for name in columns(swap)}
    _, trade, dates, status = table.needed.values()
    check_are_of(swap, table.raw.name, trade.texts)
    days = _days(dates, table.spelling, swap)
    own = {names[name]: column for name, column in table.columns.items() if name in names}
    numbers = {name: column.rows(table.spelling.number) for name, column in own.items()}
    rows: dict[date, FixingRow] = {}
    for i, (day, state) in enumerate(zip(days, one_of(status, ("observed", "disrupted")), strict=True)):
        row = {name: values[i] for name, values in numbers.items() if not isnan(values[i])}
        if day not in swap.dates:
            raise dates.error(i, f"which is not an observation date of {swap.name}. Remove the row.")
        if bool(row) != (state == "observed"):
            raise status.error(i, "but a disrupted day has no numbers, and an observed one has them. Fix it again.")
        if levels := [name for name, value in row.items() if name.startswith(LEVEL_COLUMNS) and value <= 0]:
            raise own[levels[0]].error(i, "but it must be above zero.")
        if rows.setdefault(day, row) != row:
            raise dates.error(i, "which an earlier row fixes differently. Keep one.")
    rounding = dict(zip(days, _rounding(own, table.spelling, len(days)), strict=True))
    for strip, (forward, claim, *_) in column_names_by_strip(swap).items():
        for day, fixed in rows.items():  # the forward as a claim may be a round number and still be exact
            if claim in fixed and abs(fixed[claim] - fixed.get(forward, 0.0) / strip.forward) < 1e-13:
                rounding[day].pop(claim, None)
    quotes = dict(zip(days, table.texts("quotes"), strict=True))
    return Fixings(table.raw.name, rows, rounding, quotes, fingerprint(swap)), tuple(days)


def check_are_of(swap: Swap, source: str, fingerprints: Iterable[str]) -> None:
    own = fingerprint(swap)
    if others := {text.lower() for text in fingerprints} - {own}:
        raise AggswapError(
            f"{source}: these fixings are of another trade ({some(others)}, and {swap.name} is {own}). "
            "Use the struck termsheet that they were recorded with."
        )


def _days(dates: Column, spelling: Spelling, swap: Swap) -> list[date]:
    """Where the dates leave their order open, it is the one that fits the schedule."""
    if spelling.undecided([dates]):
        readings = {tuple(dates.rows(replace(spelling, day_first=order).day)) for order in (True, False)}
        fitting = [days for days in readings if set(days) <= set(swap.dates)]
        if len(fitting) == 1:
            return list(fitting[0])
    return dates.rows(spelling.day)


def _rounding(own: Mapping[str, Column], spelling: Spelling, count: int) -> list[dict[str, float]]:
    """For each row, how far each number may be from what was recorded: half of its last digit.

    A spreadsheet drops trailing zeros, so a cell has at least its column's usual digits. A whole number is exact if
    its row has kept its digits elsewhere, and a level is rounded to cents at the most.
    """
    decimals = {name: column.rows(lambda text: _decimals(text, spelling)) for name, column in own.items()}
    rows: list[dict[str, float]] = [{} for _ in range(count)]
    has_digits = [any((places[i] or 0) > 1 for places in decimals.values()) for i in range(count)]
    for name, places in decimals.items():
        usual = median([place for place in places if place is not None] or [0])
        for row, place, is_precise in zip(rows, places, has_digits, strict=True):
            if place is None or (place == 0 and is_precise):
                continue
            least = 2 if name.startswith(LEVEL_COLUMNS) and (is_precise or sum(has_digits)) else 0
            row[name] = 0.5 * 10.0 ** -max(place, usual, least)
    return [row if set(row) - {"spot"} else {} for row in rows]


def _decimals(text: str, spelling: Spelling) -> int | None:
    if not text:
        return None
    fraction = re.search(rf"[{spelling.decimal or '.'}](\d+)", text)
    exponent = re.search(r"[eE]([+-]?\d{1,3})", text)
    return (len(fraction[1]) if fraction else 0) - (int(exponent[1]) if exponent else 0) + 2 * text.endswith("%")


def as_fixed_in(path: Path, terms: Termsheet) -> Termsheet:
    """A draft is struck afresh each time. So where it does not say, it takes the version of the fit that its fixings
    were made with, and has a crash guard only if they record one."""
    if terms.has_inception or not path.is_file() or not path.stat().st_size:
        return terms
    table = read_versioned(path, _FIXING, ())
    trades = table.needed["trade"].texts
    if trades and not any(name.startswith(normalise(GUARD_COLUMN)) for name in table.columns):
        terms = terms.with_its_guard_stated(default=False)
    if not terms.tails.fit and any(trade.lower().startswith(FIRST_FIT) for trade in trades):
        return terms.with_fit(1)
    return terms
