"""Open whatever ``--market`` points at."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from datetime import date
from pathlib import Path
from typing import Any, Literal

from aggswap.dates import DateLike, as_optional_date
from aggswap.errors import AggswapError, some, warn
from aggswap.formats.text.cells import Spelling, tidy
from aggswap.formats.text.frames import DataFrameLike
from aggswap.formats.text.raw_tables import RawTable, tables
from aggswap.formats.text.streams import PathLike, decode, files_in, streams
from aggswap.formats.vendors.chain_reader import ChainReader, Reading
from aggswap.formats.vendors.chain_store import ChainStore
from aggswap.formats.vendors.layouts import BARE_COLUMNS, ROLES, Layout, layouts_with
from aggswap.formats.vendors.model_files import read_model
from aggswap.formats.vendors.rate_curves import read_curve
from aggswap.market.chains.chain_market import ChainMarket
from aggswap.market.curves import ZeroCurve
from aggswap.market.exchanges.listings import listing_for
from aggswap.market.markets import Market
from aggswap.market.models.model_market import ModelMarket
from aggswap.progress import track


def read_market(
    source: PathLike | DataFrameLike,
    *,
    as_of: DateLike | None = None,
    rate: float | ZeroCurve | PathLike | None = None,
    expiry: DateLike | None = None,
    columns: Mapping[str, str] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    decimal: Literal[".", ","] | None = None,
) -> Market:
    """Read a chain file, a folder of them, a pandas DataFrame or a model file. The layout is detected.

    ``as_of`` picks the quote date, or supplies one that the file lacks, as ``expiry`` does for the expiry.
    ``rate`` is a flat continuous rate, a curve or a curve file; without it the rate comes from parity.
    ``columns`` maps roles such as ``bid`` to your own column names. ``date_order`` and ``decimal`` settle
    spellings that the file leaves open.
    """
    if date_order not in (None, "dmy", "mdy") or decimal not in (None, ".", ","):
        raise AggswapError("--date-order is dmy or mdy, and --decimal is . or ,")
    as_of = as_optional_date(as_of, "as_of")
    expiry = as_optional_date(expiry, "expiry")
    day_first = None if date_order is None else date_order == "dmy"
    if isinstance(source, str | os.PathLike):
        source = Path(source)
        if _is_model(source):
            return _model_market(source, as_of, rate)
    elif not isinstance(source, DataFrameLike):
        raise AggswapError(f"a market is a path or a pandas DataFrame, not {type(source).__name__}.")
    if isinstance(rate, str | os.PathLike):
        rate = read_curve(Path(rate), Spelling(decimal, day_first))
    curve = rate if rate is None or isinstance(rate, ZeroCurve) else ZeroCurve.flat(rate)
    name = str(source) if isinstance(source, Path) else "the DataFrame"
    store = _read_chains(source, name, layouts_with(columns), Reading(as_of, expiry, decimal, day_first))
    market = ChainMarket(store, name, curve, as_of)
    if as_of and as_of not in market.dates and as_of.weekday() > 4:
        market.as_of = listing_for(next(iter(store))[1]).advance(as_of, -1)
    return market


def _is_model(path: Path) -> bool:
    if path.is_dir():
        return False
    if path.suffix.lower() == ".toml":
        return True
    with closing(streams(path)) as contents:
        first = next(contents, None)
        return first is not None and re.search(r"(?im)^\s*model\s*=", decode(first.head)) is not None


def _model_market(path: Path, as_of: date | None, rate: object) -> ModelMarket:
    model = read_model(path)
    if rate is not None and rate != model.rate:
        raise AggswapError(f"{path}: the model has its own rate, {model.rate:g}. Leave out --rate, or edit the file.")
    if as_of not in (None, model.as_of):
        raise AggswapError(f"{path}: as_of is {model.as_of}, not {as_of}. Leave out --as-of, or edit the file.")
    return ModelMarket(model, str(path))


def _read_chains(source: Any, name: str, layouts: Sequence[Layout], reading: Reading) -> ChainStore:
    store = ChainStore()
    files = files_in(source) if isinstance(source, Path) else [source]
    reading.many_files = len(files) > 1
    strangers: list[RawTable] = []

    def read(file: Any) -> Iterator[None]:
        for table in tables(file, lambda names: any(layout.match(names) for layout in layouts)):
            if table.header is None and _is_bare(table):
                table.header = BARE_COLUMNS
            found = [(layout, roles) for layout in layouts if (roles := layout.match(table.columns))]
            if found:
                yield from ChainReader(table, *found[0], reading).read_into(store)
            else:
                strangers.append(table)

    for file in track(files, "Reading", len(files)) if len(files) > 1 else files:
        for _ in track(read(file), "Reading", None):
            pass
    if not store:
        raise AggswapError(_unrecognised(strangers[0], layouts) if strangers else f"{name}: it holds no option quotes.")
    if strangers:
        warn(f"{name}: not option chains, so passed over: {some(Path(t.name).name for t in strangers)}.")
    store.move_to_last_close()
    return store


def _is_bare(table: RawTable) -> bool:
    rows = [[text for cell in cells if (text := tidy(cell))] for cells in table.titles]
    rows = [row for row in rows if len(row) > 2]
    return bool(rows) and all(len(row) == 5 and all(re.fullmatch(r"[\d.,' ]+", t) for t in row) for row in rows)


def _unrecognised(table: RawTable, layouts: Sequence[Layout]) -> str:
    widest = max(table.titles, key=len, default=())
    if not any(cell.strip() for cell in widest):
        return f"{table.name}: the file is empty."
    seen = some((repr(cell.strip()[:30]) for cell in widest), 12)
    chosen = f" Check that it has {some(layouts[0].chosen.values())}." if layouts[0].chosen else ""
    return (
        f"{table.name}: no known layout has the columns {seen}.{chosen} A chain needs expiry, type, strike, bid "
        f"and ask: name yours with --column, as in --column bid=Geld. The roles are {', '.join(ROLES)}."
    )
