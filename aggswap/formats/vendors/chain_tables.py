"""Match each table to a layout and read it, or say which flags would."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from shlex import quote

from aggswap.errors import AggswapError, collected_warnings, some
from aggswap.formats.text.cells import tidy
from aggswap.formats.text.raw_tables import RawTable, normalise
from aggswap.formats.vendors.chain_names import Reading
from aggswap.formats.vendors.chain_reader import ChainReader
from aggswap.formats.vendors.chain_store import ChainStore
from aggswap.formats.vendors.column_guesses import UnreadableError, suggested_columns
from aggswap.formats.vendors.layouts import BARE_COLUMNS, ROLES, Layout, layouts_with
from aggswap.formats.vendors.surface_grids import is_a_grid, one_to_a_row
from aggswap.progress import track

_Rows = Sequence[Sequence[str]]


def is_a_header(names: Sequence[str], layouts: Sequence[Layout]) -> bool:
    return any(layout.match(names) for layout in layouts) or is_a_grid(names)


def add_tables(
    found: Iterable[RawTable], store: ChainStore, layouts: Sequence[Layout], reading: Reading
) -> list[RawTable]:
    """It gives the tables that are no option chains."""
    strangers = []
    for table in found:
        try:
            if not _add(table, store, layouts, reading):
                strangers.append(table)
        except UnreadableError as error:
            raise AggswapError(_unreadable(table, table.header or (), error.rows, error.problem, layouts)) from None
    return strangers


def _add(table: RawTable, store: ChainStore, layouts: Sequence[Layout], reading: Reading) -> bool:
    if table.header is None and _is_bare(table):
        table.header = BARE_COLUMNS
    if is_a_grid(table.columns) and not any(layout.match(table.columns) for layout in layouts):
        table = one_to_a_row(table, reading)
    for layout in layouts:
        if roles := layout.match(table.columns):
            for _ in track(ChainReader(table, layout, roles, reading).read_into(store), "Reading", None):
                pass
            return True
    return False


def _is_bare(table: RawTable) -> bool:
    rows = [[text for cell in cells if (text := tidy(cell))] for cells in table.titles]
    rows = [row for row in rows if len(row) > 2]
    return bool(rows) and all(len(row) == 5 and all(re.fullmatch(r"[\d.,' ]+", t) for t in row) for row in rows)


def unrecognised(table: RawTable, layouts: Sequence[Layout]) -> str:
    """The message for a table that no layout fits."""
    widest = max(table.titles, key=len, default=())
    if not any(cell.strip() for cell in widest):
        return f"{table.name}: the file is empty."
    chosen = f", with {some(layouts[0].chosen.values())}" if layouts[0].chosen else ""
    rows = table.titles[table.titles.index(widest) + 1 :]
    return _unreadable(table, widest, rows, f"no known layout fits it{chosen}", layouts)


def _unreadable(table: RawTable, header: Sequence[str], rows: _Rows, problem: str, layouts: Sequence[Layout]) -> str:
    seen = some((repr(cell.strip()[:30]) for cell in header), 12)
    spelled = {normalise(cell): cell.strip() for cell in header}
    chosen = {role: spelled[name] for role, name in layouts[0].chosen.items() if name in spelled}
    guessed = suggested_columns(header, rows)
    with_the_chosen = {role: name for role, name in guessed.items() if name not in chosen.values()} | chosen
    for columns in (with_the_chosen, guessed) if guessed else ():
        if _would_read(table, header, rows, columns):
            flags = " ".join(f"--column {quote(f'{role}={name}')}" for role, name in columns.items())
            return f"{table.name}: {problem}. Its columns are {seen}, and their cells suggest: {flags}"
    return (
        f"{table.name}: {problem}. Its columns are {seen}. A chain needs expiry, type, strike, bid and ask: name yours "
        f"with --column ROLE=NAME. The roles are {', '.join(ROLES)}."
    )


def _would_read(table: RawTable, header: Sequence[str], rows: _Rows, columns: Mapping[str, str]) -> bool:
    """A suggestion is tried on the first rows. A missing date, or a doubt about spelling, has its own message later."""
    numbered = [(line, row) for line, row in enumerate(rows) if len(row) == len(header)]
    for day_first in (False, True):
        reading = Reading(as_of=date(2000, 1, 3), expiry=date(2100, 1, 4), day_first=day_first)
        sample = RawTable("", [], header, iter(numbered), table.delimiter)
        try:
            with collected_warnings():
                return _add(sample, ChainStore(), layouts_with(columns), reading)
        except (AggswapError, UnreadableError):
            continue
    return False
