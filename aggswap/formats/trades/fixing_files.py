"""Fixings files."""

from datetime import date
from math import isnan
from pathlib import Path

from aggswap.contracts.fixings import FixingRow, Fixings, columns, fingerprint
from aggswap.contracts.swaps import Swap
from aggswap.errors import AggswapError, some
from aggswap.formats.text.raw_tables import normalise
from aggswap.formats.text.writing import csv_text
from aggswap.formats.trades.versioned_tables import one_of, read_versioned
from aggswap.validation import FORMAT

_FIXING = ("format", "trade", "date", "status")


def read_fixings(path: Path, swap: Swap) -> Fixings:
    table, spelling = read_versioned(path, _FIXING)
    own = fingerprint(swap)
    _, trade, dates, status = table.needed.values()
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
    rows: dict[date, FixingRow] = {}
    days = dates.rows(spelling.day)
    for i, (day, state) in enumerate(zip(days, one_of(status, ("observed", "disrupted")), strict=True)):
        row = {name: values[i] for name, values in numbers.items() if not isnan(values[i])}
        if day not in swap.dates and (row or swap.listing.is_open(day)):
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
    names = columns(swap)
    trade = fingerprint(swap)
    rows = (
        [FORMAT, trade, day, "observed" if row else "disrupted", *(row.get(n) for n in names), fixings.notes.get(day)]
        for day, row in sorted(fixings.rows.items())
    )
    return csv_text([*fixings.titles, [*_FIXING, *names, "note"], *rows])
