"""Format 1 of positions files: a row for each contract, with its fills as text in one cell."""

import re
from datetime import date

from aggswap.errors import AggswapError, warn
from aggswap.formats.text.small_tables import SmallTable
from aggswap.formats.trades.lot_columns import lots_as_typed
from aggswap.market.exchanges.listings import listing_for
from aggswap.pricing.blotters import HELD, Blotter, Fill
from aggswap.pricing.positions import Position, with_its_own_name

_NUMBER = r"(-?\d[\d.]*(?:e[+-]\d+)?)"
_FILL = re.compile(rf"(\d{{4}}-\d\d-\d\d|undated) {_NUMBER} at {_NUMBER} fee {_NUMBER} ref (\S+)")
_Entry = tuple[float, float, float, date | None, str]


def fills_by_row(table: SmallTable) -> list[list[Fill]]:
    """Lots that no fill accounts for were held from the start. A ticket's rows read as such lots."""
    entries = table.columns["fills"].rows(_parse_fills) if "fills" in table.columns else [[]] * table.length
    lots = lots_as_typed(table)
    if "side" not in table.columns:
        _check_no_row_repeats(table, list(zip(lots, map(tuple, entries), strict=True)))
    rows = []
    so_far = Blotter()
    for held, own in zip(lots, entries, strict=True):
        fills = [Fill.of(held._replace(quantity=entry[0]), *entry[1:]) for entry in own]
        if abs(rest := held.quantity - sum(fill.lots.quantity for fill in fills)) > 1e-9:
            fills.insert(0, Fill.of(held._replace(quantity=rest), 0.0, 0.0, None, HELD))
        fills = _renamed(table.raw.name, held, fills)
        numbered = so_far.numbered(fill for fill in fills if not fill.is_real and fill.reference != HELD)
        so_far = so_far.with_fills(numbered) if held.instrument == "future" else so_far
        rows.append([*(fill for fill in fills if fill.is_real or fill.reference == HELD), *numbered])
    return rows


def _renamed(source: str, held: Position, fills: list[Fill]) -> list[Fill]:
    """That format took a future off when the options that it hedged expired, although the account still held it."""
    named = with_its_own_name(held, listing_for(held.root))
    if named == held:
        return fills
    if named.expiry != held.expiry and (wrong := [fill for fill in fills if fill.has_expired]):
        warn(
            f"{source}: {-sum(fill.lots.quantity for fill in wrong):g} of {named.name} were booked as expired on "
            f"{held.expiry}, with the options. They are taken as still held. If they were closed, book that fill."
        )
        fills = [fill for fill in fills if not fill.has_expired]
    return [fill._replace(lots=named._replace(quantity=fill.lots.quantity)) for fill in fills]


def _check_no_row_repeats(table: SmallTable, rows: list[tuple[Position, tuple[_Entry, ...]]]) -> None:
    first_places: dict[object, int] = {}
    for place, row in enumerate(rows):
        if (row[0].quantity or row[1]) and first_places.setdefault(row, place) != place:
            raise repeated_row(table, first_places[row], place)


def repeated_row(table: SmallTable, first: int, second: int) -> AggswapError:
    lines = table.columns["root"].lines
    return AggswapError(
        f"{table.raw.name}, line {lines[second]}: it repeats line {lines[first]}, and would count twice. Remove it. "
        "If both are real, add their lots up in one row."
    )


def _parse_fills(text: str) -> list[_Entry]:
    fills = []
    for entry in filter(None, map(str.strip, text.split(";"))):
        parts = _FILL.fullmatch(entry)
        if parts is None:
            raise ValueError("but each fill must read like '2026-01-14 -5 at 12.3 fee 6.5 ref A1', with ; between.")
        day = None if parts[1] == "undated" else date.fromisoformat(parts[1])
        fills.append((float(parts[2]), float(parts[3]), float(parts[4]), day, parts[5]))
    return fills
