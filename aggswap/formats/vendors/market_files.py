"""Open whatever ``--market`` points at."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import date
from math import inf
from pathlib import Path
from typing import Any, Literal, cast

from aggswap.dates import DateLike, as_date, as_optional_date
from aggswap.errors import AggswapError, some, warn
from aggswap.formats.text.cells import Spelling
from aggswap.formats.text.frames import DataFrameLike, TableLike, as_source, is_a_table
from aggswap.formats.text.raw_tables import RawTable, parquet_table, tables
from aggswap.formats.text.streams import PathLike, decode, files_in, streams
from aggswap.formats.vendors.chain_folders import FolderChains
from aggswap.formats.vendors.chain_names import Reading
from aggswap.formats.vendors.chain_store import ChainStore
from aggswap.formats.vendors.chain_tables import add_tables, is_a_header, unrecognised
from aggswap.formats.vendors.close_files import CLOSES_SUFFIX, read_dividends
from aggswap.formats.vendors.folder_index import FolderIndex
from aggswap.formats.vendors.json_chains import option_records
from aggswap.formats.vendors.layouts import Layout, layouts_with
from aggswap.formats.vendors.model_files import read_model
from aggswap.formats.vendors.parquet_folders import ParquetChains, Part, parts_by_date
from aggswap.formats.vendors.quote_dates import moves_to_last_close
from aggswap.formats.vendors.rate_curves import read_rates
from aggswap.market.chains.chain import Chain, Key
from aggswap.market.chains.chain_market import ChainMarket
from aggswap.market.chains.preparation import Stated
from aggswap.market.chains.surfaces import DELTA_CONVENTIONS
from aggswap.market.curves import ZeroCurve
from aggswap.market.exchanges.listings import listing_for
from aggswap.market.markets import Market
from aggswap.market.models.model_market import ModelMarket


def read_market(
    source: PathLike | DataFrameLike,
    *,
    as_of: DateLike | None = None,
    rate: float | ZeroCurve | TableLike | None = None,
    expiry: DateLike | None = None,
    columns: Mapping[str, str] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    decimal: Literal[".", ","] | None = None,
    style: Literal["european", "american"] | None = None,
    dividends: TableLike | Mapping[date, float] | None = None,
    dividend_yield: float | None = None,
    forward: float | None = None,
    delta_convention: Literal["forward", "spot", "forward-premium", "spot-premium"] | None = None,
) -> Market:
    """Read option chains, a volatility surface or a model file. The layout is detected.

    Args:
        source: A file, a folder of files, or a DataFrame.
        as_of: The quote date to use, or the date of a file that has none. By default a draft uses its trade date, and
            anything else the last date.
        rate: A continuous rate as a decimal, a :class:`ZeroCurve`, or a table of rates. By default the rate comes from
            put-call parity.
        expiry: The expiry of a file that has none.
        columns: Your own column for each role, such as ``{"bid": "BestBid"}``.
        date_order: ``"dmy"`` or ``"mdy"``, if the file's dates could be either.
        decimal: The decimal mark, if the file's numbers do not show it.
        style: ``"european"`` or ``"american"``. By default the listing or the prices show it.
        dividends: Cash dividends by ex-dividend date, for American options.
        dividend_yield: A continuous yield as a decimal, for a chain that has a spot and only calls or only puts.
        forward: The forward in index points, for a chain that has only calls or only puts.
        delta_convention: For a smile by delta: ``"forward"``, ``"spot"``, ``"forward-premium"`` or ``"spot-premium"``.

    Returns:
        A :class:`Market`. Its ``dates`` lists the days that it has, and ``on(date)`` picks one.

    Example:
        >>> market = aggswap.read_market("synthetic-chains", rate=0.05)
        >>> market.dates[0], market.dates[-1]
        (datetime.date(2026, 1, 14), datetime.date(2026, 3, 12))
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
    if not (dividends is None or isinstance(dividends, Mapping)):
        dividends = read_dividends(as_source(dividends, "dividends", "amount"), Spelling(decimal, day_first))
    if delta_convention not in (None, *DELTA_CONVENTIONS):
        raise AggswapError(f"--delta-convention is {delta_convention!r}, but it takes {', '.join(DELTA_CONVENTIONS)}.")
    stated = _stated(style, forward, dividend_yield, dividends or {})
    stated = replace(stated, expiry=expiry, delta_convention=delta_convention)
    name = str(source) if isinstance(source, Path) else "the DataFrame"
    store = _chains(source, name, layouts_with(columns), Reading(as_of, expiry, decimal, day_first, forward))
    market = ChainMarket(store, name, None, as_of, stated)
    if is_a_table(rate):
        table = as_source(rate, "rate", "rate")
        market.curve = read_rates(table, Spelling(decimal, day_first), market.dates, market.parity_rate)
    elif rate is not None:
        market.curve = rate if isinstance(rate, ZeroCurve) else ZeroCurve.flat(cast(float, rate))
    if as_of and as_of not in market.dates and as_of.weekday() > 4:
        market.as_of = listing_for(next(iter(store))[1]).advance(as_of, -1)
    return market


def _stated(
    style: str | None, forward: float | None, dividend_yield: float | None, dividends: Mapping[date, float]
) -> Stated:
    if style and style.lower() not in ("european", "american"):
        raise AggswapError(f"--style is {style!r}, but it must be european or american.")
    if forward is not None and not 0 < forward < inf:
        raise AggswapError(f"--forward-price is {forward:g}, but it must be above zero.")
    if dividend_yield is not None and not abs(dividend_yield) < 0.5:
        raise AggswapError(f"--dividend-yield is {dividend_yield:g}, but it is a decimal, such as 0.015.")
    dated = {as_date(day, "an ex-dividend date"): float(cash) for day, cash in dividends.items()}
    return Stated(style and style.lower(), forward, dividend_yield, dated)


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
    if rate is not None and (is_a_table(rate) or rate != model.rate):
        raise AggswapError(f"{path}: the model has its own rate, {model.rate:g}. Leave out --rate, or edit the file.")
    if as_of not in (None, model.as_of):
        raise AggswapError(f"{path}: as_of is {model.as_of}, not {as_of}. Leave out --as-of, or edit the file.")
    return ModelMarket(model, str(path))


def _chains(source: Any, name: str, layouts: Sequence[Layout], reading: Reading) -> Mapping[Key, Chain]:
    files = files_in(source) if isinstance(source, Path) else [source]
    if isinstance(source, Path):
        files = [file for file in files if not file.name.endswith(CLOSES_SUFFIX)] or files
    reading.many_files = len(files) > 1

    def recognise(names: Sequence[str]) -> bool:
        return is_a_header(names, layouts)

    def read_parts(parts: tuple[Part, ...]) -> ChainStore:
        return _read_tables((parquet_table(str(p.path), p.batches, recognise) for p in parts), name, layouts, reading)

    if isinstance(source, Path) and (parts := parts_by_date(files, layouts)):
        return ParquetChains(parts, read_parts)

    def read_into(path: Path, store: ChainStore) -> None:
        strangers = add_tables(tables(path, recognise, option_records), store, layouts, reading)
        if strangers and store.recent_stamps:
            _warn_of_strangers(name, [table.name for table in strangers])

    if len(files) > 1:
        index = FolderIndex(source, (dict(layouts[0].chosen), reading.decimal, reading.day_first))
        chains = FolderChains(files, index, reading, read_into)
        if chains.dates:
            _warn_of_strangers(name, chains.strangers)
            return chains
    return _read_tables((t for file in files for t in tables(file, recognise, option_records)), name, layouts, reading)


def _read_tables(found: Iterable[RawTable], name: str, layouts: Sequence[Layout], reading: Reading) -> ChainStore:
    store = ChainStore()
    strangers = add_tables(found, store, layouts, reading)
    if not store:
        raise AggswapError(unrecognised(strangers[0], layouts) if strangers else f"{name}: it holds no option quotes.")
    _warn_of_strangers(name, [table.name for table in strangers])
    store.move(moves_to_last_close(store.stamps, reading.as_of))
    return store


def _warn_of_strangers(name: str, strangers: Sequence[str | Path]) -> None:
    if strangers:
        warn(f"{name}: not option chains, so passed over: {some(Path(each).name for each in strangers)}.")
