"""Positions files: one row for each contract, with its fills."""

import re
from dataclasses import dataclass
from datetime import date
from math import isnan
from pathlib import Path
from typing import cast, get_args

from aggswap.errors import warn
from aggswap.formats.outputs import Kind, Output, backup_of, check_replaceable
from aggswap.formats.text.edited_tables import Original, RowEdit, edited
from aggswap.formats.text.small_tables import SmallTable
from aggswap.formats.text.writing import safe_cell
from aggswap.formats.trades.versioned_tables import one_of, read_versioned
from aggswap.pricing.blotters import ASSUMED, Blotter, Fill
from aggswap.pricing.positions import Instrument, Position, netted
from aggswap.validation import FORMAT

_POSITION = ("format", *Position._fields)
_RECORD = ("date", "cash", "fills")
_NUMBER = r"(-?\d[\d.]*(?:e[+-]\d+)?)"
_FILL = re.compile(rf"(\d{{4}}-\d\d-\d\d|undated) {_NUMBER} at {_NUMBER} fee {_NUMBER} ref (\S+)")


@dataclass(frozen=True)
class PositionsFile:
    blotter: Blotter
    original: Original | None = None
    contracts: tuple[Position, ...] = ()
    """Of the original's rows."""

    @classmethod
    def read(cls, path: Path) -> "PositionsFile":
        """A CSV ticket reads as positions too: its ``side`` signs the quantity."""
        table = read_versioned(path, _POSITION, ["date"])
        held = read_lots(table)
        dates = table.optional_days("date")
        recorded = table.columns["fills"].rows(_parse_fills) if "fills" in table.columns else [[]] * len(held)
        fills = [
            Fill(position._replace(quantity=quantity), price, fee, day, reference)
            for position, own in zip(held, recorded, strict=True)
            for quantity, price, fee, day, reference in own
        ]
        blotter = Blotter(netted(held), tuple(fills), max(filter(None, dates), default=None), str(path))
        if "side" in table.columns:
            return cls(blotter)
        return cls(blotter, Original(path, table), tuple(position.contract for position in held))

    @classmethod
    def open(cls, path: Path) -> "PositionsFile":
        """A file that is not there, or is empty, holds nothing."""
        return cls.read(path) if path.exists() and path.stat().st_size else cls(Blotter(source=str(path)))

    def holding(self, blotter: Blotter, target: Path) -> Output:
        """This file with ``blotter`` in it. The user's own cells stay on their rows, even once those hold no lots."""
        lots = {position.contract: position.quantity for position in blotter.positions}
        fills: dict[Position, list[Fill]] = {}
        for fill in blotter.fills:
            fills.setdefault(fill.lots.contract, []).append(fill)
        places = [*enumerate(self.contracts), *((None, new) for new in {*lots, *fills} - {*self.contracts})]
        edits = []
        for place, contract in sorted(places, key=lambda pair: pair[1].order):
            own = fills.pop(contract, [])
            cells = {
                **({"format": FORMAT, **contract._asdict()} if place is None else {}),
                "quantity": lots.pop(contract, 0.0),
                "date": blotter.as_of,
                "cash": round(sum(fill.cash for fill in own), 6) if own else None,
                "fills": "; ".join(map(_fill_text, own)),
            }
            if cells["quantity"] or own or self._must_stay(place):
                edits.append(RowEdit(place, cells))
        return Output(target, edited(target, self.original, (*_POSITION, *_RECORD), edits), Kind.POSITIONS)

    def _must_stay(self, place: int | None) -> bool:
        if self.original is None or place is None:
            return False
        table = self.original.table
        cells = dict(zip(table.columns, table.rows[place][1], strict=True))
        return bool(table.raw.sheet) or any(text for name, text in cells.items() if name not in (*_POSITION, *_RECORD))


def read_lots(table: SmallTable) -> list[Position]:
    """One for each row."""
    column = table.needed
    numbers = {name: column[name].rows(table.spelling.number) for name in ("strike", "quantity", "multiplier")}
    kinds = one_of(column["instrument"], get_args(Instrument))
    expiries = column["expiry"].rows(table.spelling.day)
    sides = one_of(table.columns["side"], ("buy", "sell")) if "side" in table.columns else ["buy"] * len(kinds)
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
                wanted = "a number" if name == "quantity" else "a number above zero"
                raise column[name].error(i, f"but it must be {wanted}.")
        signed = quantity if sides[i] == "buy" else -quantity
        positions.append(
            Position(root, expiries[i], cast(Instrument, kinds[i]), strike if option else None, signed, multiplier)
        )
    return positions


def _root(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9]([A-Za-z0-9._]*[A-Za-z0-9])?", text):
        raise ValueError("which is not a root such as SPXW.")
    return text.upper()


def _fill_text(fill: Fill) -> str:
    quantity, price, fee = (safe_cell(float(number)) for number in (fill.lots.quantity, fill.price, fill.fee))
    return f"{fill.day or 'undated'} {quantity} at {price} fee {fee} ref {fill.reference}"


def _parse_fills(text: str) -> list[tuple[float, float, float, date | None, str]]:
    fills = []
    for entry in filter(None, map(str.strip, text.split(";"))):
        parts = _FILL.fullmatch(entry)
        if parts is None:
            raise ValueError("but each fill must read like '2026-01-14 -5 at 12.3 fee 6.5 ref A1', with ; between.")
        day = None if parts[1] == "undated" else date.fromisoformat(parts[1])
        fills.append((float(parts[2]), float(parts[3]), float(parts[4]), day, parts[5]))
    return fills


def positions_outputs(blotter: Blotter, target: Path) -> list[Output]:
    """``blotter`` in the file that is at ``target``, or else in a copy of the one that it was read from.

    If ``target`` has real fills that ``blotter`` lacks, a numbered copy of it comes first.
    """
    check_replaceable(target, Kind.POSITIONS)
    there = PositionsFile.open(target)
    source = Path(blotter.source)
    layout = PositionsFile.read(source) if there.original is None and source.is_file() else there
    outputs = [layout.holding(blotter, target)]
    if any(fill.reference != ASSUMED for fill in {*there.blotter.fills} - {*blotter.fills}):
        outputs.insert(0, backup_of(target))
        warn(f"{target} holds fills that the new positions lack, so it is kept as {outputs[0].path.name}.")
    return outputs
