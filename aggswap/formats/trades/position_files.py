"""Positions files: a row for each fill. What is held is their sum."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from aggswap.errors import AggswapError
from aggswap.formats.outputs import Kind, Output, backup_of, check_replaceable
from aggswap.formats.text.columnar import NotCleanError
from aggswap.formats.text.edited_tables import Original, RowEdit, edited
from aggswap.formats.text.frames import TableSource, name_of
from aggswap.formats.text.raw_tables import normalise, tables
from aggswap.formats.text.small_tables import SmallTable, blocks_of
from aggswap.formats.trades.first_positions import fills_by_row, repeated_row
from aggswap.formats.trades.lot_columns import read_currencies, read_lots
from aggswap.formats.trades.versioned_tables import read_versioned, versions
from aggswap.pricing.blotters import HELD, Blotter, Fill, StoredFills
from aggswap.pricing.positions import Position

POSITIONS_FORMAT = 2
_NEEDED = ("format", *Position._fields)
_COLUMNS = ("format", "date", *Position._fields, "price", "currency", "fee", "fee_currency", "cash", "reference")
_READ = tuple(normalise(name) for name in _COLUMNS if name != "cash")
_AMOUNTS = ("quantity", "price", "fee")
_BROKERS_OWN = "id:"
"""Opens a broker's identifier in the file, so that a spreadsheet does not take it for a number."""
_VOID = {"quantity": 0, "price": None, "fee": None, "cash": None, "reference": "void"}
"""The cells of a row whose fill has been replaced, and which stays for the user's own cells."""


@dataclass(frozen=True)
class PositionsFile:
    blotter: Blotter
    original: Original | None = None
    rows: Sequence[Sequence[Fill]] = ()
    """The fills on each of the original's rows."""

    @classmethod
    def read(cls, source: TableSource) -> "PositionsFile":
        """A CSV ticket reads as positions too, and a DataFrame needs no format."""
        frame: Any = source
        if not isinstance(source, Path) and "format" not in source.columns:
            source = frame.assign(format=POSITIONS_FORMAT)
        table = read_versioned(source, _NEEDED, ["date", "price", "fee"], POSITIONS_FORMAT)
        found = versions(table, POSITIONS_FORMAT)
        if len(found) > 1:
            raise AggswapError(f"{table.raw.name}: its rows are of formats 1 and 2. Keep those of one file.")
        is_first = found == {1} or "fills" in table.columns or "side" in table.columns
        rows = fills_by_row(table) if is_first else [[fill] if _counts(fill) else [] for fill in _checked_fills(table)]
        blotter = Blotter(tuple(fill for row in rows for fill in row), _last_day(table), name_of(source))
        if "side" in table.columns or not isinstance(source, Path):
            return cls(blotter)
        return cls(blotter, Original(source, table, {"fills": "reference"} if is_first else {}), rows)

    @classmethod
    def open(cls, path: Path) -> "PositionsFile":
        """A file that is not there, or is empty, holds nothing."""
        return cls.read(path) if path.exists() and path.stat().st_size else cls(Blotter(source=str(path)))

    @property
    def is_of_the_first_format(self) -> bool:
        return bool(self.original and self.original.renamed)

    def holding(self, blotter: Blotter, target: Path) -> Output:
        """This file with ``blotter`` in it, in the latest format. The user's own cells stay on their rows."""
        left = Counter(blotter.fills)
        edits = []
        for place, row in enumerate(self.rows):
            if kept := next((fill for fill in row if left[fill]), None):
                left[kept] -= 1
                edits.append(RowEdit(place, _cells(kept, blotter.as_of) if self.is_of_the_first_format else {}))
            elif self._must_stay(place):
                edits.append(RowEdit(place, {"format": POSITIONS_FORMAT, **_VOID}))
        edits += [RowEdit(None, _cells(fill, blotter.as_of)) for fill in left.elements()]
        if self.is_of_the_first_format:
            edits.sort(key=lambda edit: edit.cells.get("date") or date.min)
        return Output(target, edited(target, self.original, _COLUMNS, edits), Kind.POSITIONS)

    def _must_stay(self, place: int) -> bool:
        if self.original is None:
            return False
        table = self.original.table
        cells = dict(zip(table.columns, table.rows[place][1], strict=True))
        return bool(table.raw.sheet) or any(text for n, text in cells.items() if n not in (*_READ, "cash", "fills"))


def read_blotter(source: TableSource) -> Blotter:
    """For a command that changes nothing. A large file is read by columns, if it is clean."""
    if isinstance(source, Path):
        with suppress(NotCleanError, AggswapError):  # the plain reader then says what is wrong, and where
            return _read_by_columns(source)
    return PositionsFile.read(source).blotter


def _read_by_columns(path: Path) -> Blotter:
    """Every cell is checked and the lots are added up, but no fill is made until one is asked for."""
    raw = next(tables(path, lambda names: {*_READ} <= {*names}), None)
    if raw is None or raw.header is None:
        raise NotCleanError
    blocks = list(blocks_of(raw, [name for name in _READ if name not in _AMOUNTS], _AMOUNTS))
    references = [text for block in blocks for text in block.columns["reference"].texts]
    shared = {text for text, n in Counter(references).items() if n > 1} if len({*references}) < len(references) else ()
    totals = []
    unusual = []
    for block in blocks:
        if versions(block, POSITIONS_FORMAT) != {POSITIONS_FORMAT}:
            raise NotCleanError
        totals += _totals(block)
        column = block.columns["reference"]
        repeats = np.bincount(column.codes, minlength=len(column.texts)) > 1
        repeats |= np.array([text in shared for text in column.texts]) if shared else False
        is_priced = block.spelling.numbers(block.columns["price"]) >= 0
        if (places := np.flatnonzero(repeats[column.codes] | ~is_priced)).size:
            unusual += _fills(block.taking(places))
    counted = list(filter(_counts, unusual))
    if len(set(counted)) < len(counted):
        raise NotCleanError

    def make() -> tuple[Fill, ...]:
        return tuple(fill for block in blocks for fill in _fills(block) if _counts(fill))

    count = sum(block.length for block in blocks) - len(unusual) + len(counted)
    as_of = max(filter(None, map(_last_day, blocks)), default=None)
    return Blotter(StoredFills(count, totals, make), as_of, str(path))


def _totals(block: SmallTable) -> list[Position]:
    """The lots in each contract."""
    contracts = np.zeros(block.length, np.int64)
    for column in (block.columns[name] for name in Position._fields if name != "quantity"):
        if len(column.texts) > 1:
            contracts = np.unique(contracts * len(column.texts) + column.codes, return_inverse=True)[1]
    firsts = np.unique(contracts, return_index=True)[1]
    quantities = np.bincount(contracts, block.spelling.numbers(block.columns["quantity"]))
    if np.isnan(quantities).any():
        raise NotCleanError
    lots = zip(read_lots(block.taking(firsts)), quantities.tolist(), strict=True)
    return [each._replace(quantity=quantity) for each, quantity in lots]


def _last_day(table: SmallTable) -> date | None:
    days = (
        table.columns["date"].parse(lambda text: text and table.spelling.day(text)) if "date" in table.columns else []
    )
    return max((day for day in days if isinstance(day, date)), default=None)


def _counts(fill: Fill) -> bool:
    return fill.reference != _VOID["reference"] and (fill.reference != HELD or fill.lots.quantity != 0)


def _checked_fills(table: SmallTable) -> list[Fill]:
    fills = _fills(table)
    first_places: dict[Fill, int] = {}
    for place, fill in enumerate(fills):
        if _counts(fill) and first_places.setdefault(fill, place) != place:
            raise repeated_row(table, first_places[fill], place)
    return fills


def _fills(table: SmallTable) -> list[Fill]:
    """A row with no price and no reference is of lots that were held from the start."""
    lots = read_lots(table)
    prices, fees = (
        table.spelling.numbers(table.columns[name]) if name in table.columns else np.full(table.length, np.nan)
        for name in ("price", "fee")
    )
    if (prices < 0).any():
        raise table.columns["price"].error(int((prices < 0).argmax()), "but a price cannot be negative.")
    references = [text.removeprefix(_BROKERS_OWN) or "typed" for text in table.texts("reference")]
    days = table.optional_days("date")
    for place in np.flatnonzero(np.isnan(prices)).tolist():
        if references[place] in ("typed", HELD):
            references[place] = HELD
            days[place] = None
        elif Fill.of(lots[place], 0.0, 0.0, None, references[place]).is_real and lots[place].quantity:
            raise table.columns["reference"].error(place, "but that fill has no price. Give it one.")
    amounts = np.nan_to_num(prices).tolist(), np.nan_to_num(fees).tolist()
    currencies = read_currencies(table, lots, "currency", "feecurrency")
    return list(map(Fill._make, zip(lots, *amounts, days, references, currencies, strict=True)))


def _cells(fill: Fill, as_of: date | None) -> dict[str, object]:
    """``cash`` is in the price's currency, so it leaves out a fee that is paid in another."""
    fee = fill.fee if len(set(fill.currencies)) == 1 else 0.0
    is_the_brokers = fill.is_real and not fill.kind
    return {
        "format": POSITIONS_FORMAT,
        **fill.to_dict(),
        "date": as_of if fill.reference == HELD else fill.day,
        "cash": round(-fill.premium - fee, 8) + 0.0,
        "reference": _BROKERS_OWN + fill.reference if is_the_brokers else fill.reference,
    }


def positions_outputs(blotter: Blotter, target: Path) -> list[Output]:
    """``blotter`` in the file that is at ``target``, or else in a copy of the one that it was read from.

    A numbered copy of ``target`` comes first, if it has real fills that ``blotter`` lacks or is of format 1.
    """
    check_replaceable(target, Kind.POSITIONS)
    there = PositionsFile.open(target)
    source = Path(blotter.source)
    layout = PositionsFile.read(source) if there.original is None and source.is_file() else there
    if any(fill.is_real for fill in {*there.blotter.fills} - {*blotter.fills}):
        return [backup_of(target, "holds fills that the new positions lack, so it"), layout.holding(blotter, target)]
    return updated(there, blotter, target) if layout is there else [layout.holding(blotter, target)]


def updated(file: PositionsFile, blotter: Blotter, path: Path) -> list[Output]:
    """Nothing, if ``file`` is at ``path`` and already holds those fills."""
    if file.original and blotter.fills == file.blotter.fills:
        return []
    if not file.is_of_the_first_format:
        return [file.holding(blotter, path)]
    backup = backup_of(path, f"now has a row for each fill, in format {POSITIONS_FORMAT}. The old file")
    return [backup, file.holding(blotter, path)]
