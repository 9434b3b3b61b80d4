"""One reader for every layout: rows of text in, quotes by date, root and expiry out."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from pathlib import PurePath
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from aggswap.arrays import BoolArray, FloatArray, IntArray
from aggswap.errors import AggswapError, warn
from aggswap.formats.text.cells import Column, Spelling, TextRow, tidy
from aggswap.formats.text.raw_tables import RawTable
from aggswap.formats.vendors.chain_store import QUOTE, ChainStore
from aggswap.formats.vendors.layouts import Layout
from aggswap.formats.vendors.sizes import read_sizes
from aggswap.formats.vendors.symbols import Symbol, parse_symbol
from aggswap.market.chains.chain_market import Key
from aggswap.market.exchanges.listings import LISTINGS, listing_for, third_friday

_NUMBERS = ("bid", "ask", "call_bid", "call_ask", "put_bid", "put_ask", "close", "vol", "strike", "spot", "forward")
_TYPES = {"c": True, "call": True, "calls": True, "ce": True, "p": False, "put": False, "puts": False, "pe": False}
_EUROPEAN = {*LISTINGS, "", "AM", "PM", "SPXPM", "SPXQ", "NDX", "NDXP", "XND", "DJX", "XEO", "MRUT", "BANKNIFTY"}
_LONGEST_DOUBT = 75  # chunks held back while day and month cannot be told apart


@dataclass
class Reading:
    """What the user supplied, and what has been said already, across the files of one market."""

    as_of: date | None = None
    expiry: date | None = None
    decimal: str | None = None
    day_first: bool | None = None
    many_files: bool = False
    said: set[str] = field(default_factory=set)

    def warn_once(self, topic: str, message: str) -> None:
        if topic not in self.said:
            self.said.add(topic)
            warn(message)


class ChainReader:
    def __init__(self, table: RawTable, layout: Layout, roles: Mapping[str, int], reading: Reading) -> None:
        self.table = table
        self.layout = layout
        self.roles = roles
        self.reading = reading
        self.spelling = Spelling(reading.decimal, reading.day_first, table.delimiter or ",")
        self.file_name = PurePath(table.name).name

    def read_into(self, store: ChainStore) -> Iterator[None]:
        """Yields after each chunk, for a progress bar."""
        waiting: list[dict[str, Column]] = []
        for rows in self.table.chunks():
            columns = self._columns(rows)
            if not columns:
                continue
            waiting.append(columns)
            dates = [columns[role] for role in ("date", "expiry") if role in columns]
            self.spelling.learn((columns[role] for role in _NUMBERS if role in columns), dates)
            self._learn_from_symbols(columns)
            if not self.spelling.undecided(dates) or len(waiting) >= _LONGEST_DOUBT:
                while waiting:
                    self._store(waiting.pop(0), store)
            yield
        for columns in waiting:
            self._store(columns, store)

    def _columns(self, rows: list[TextRow]) -> dict[str, Column]:
        if self.layout.has_futures:
            rows = [row for row in rows if tidy(row[1][self.roles["type"]]).upper() not in ("", "XX")]
        lines = [line for line, _ in rows]
        header = self.table.header or ()
        return {
            role: Column.of(self.table.name, header[i], [cells[i] for _, cells in rows], lines)
            for role, i in self.roles.items()
            if rows
        }

    def _learn_from_symbols(self, columns: dict[str, Column]) -> None:
        if "symbol" in columns and "expiry" in columns and self.spelling.undecided([columns["expiry"]]):
            symbols = columns["symbol"]
            expiries = columns["expiry"]
            for row in np.unique(expiries.codes, return_index=True)[1]:
                if symbol := parse_symbol(symbols.texts[symbols.codes[row]]):
                    self.spelling.learn_from_known_date(expiries.texts[expiries.codes[row]], symbol.expiry)

    def _store(self, columns: dict[str, Column], store: ChainStore) -> None:
        count = len(next(iter(columns.values())).codes)
        quotes = np.zeros(count, QUOTE)
        quotes["strike"] = self._strikes(columns)
        for role in ("spot", "forward"):
            quotes[role] = self.spelling.numbers(columns[role]) if role in columns else np.nan
        if self.layout.titled:
            quotes["spot"] = self._title_spot()
        if self.layout.basis in ("coin", "volatility") and not (quotes["forward"] > 0).all():
            raise columns["forward"].error(int((quotes["forward"] > 0).argmin()), "but it must be above zero.")
        sides = self._sides(columns, quotes)
        if "style" in columns and any(text[:1].lower() == "a" for text in columns["style"].texts):
            self._warn_american(f"{columns['style'].name} marks these options as American-style")

        # Rows that agree in every cell that names their chain are resolved together.
        names = [
            columns[role].codes
            for role in ("date", "expiry", "days", "root", "underlying", "morning")
            if role in columns
        ]
        symbols = columns["symbol"].parse(parse_symbol) if "symbol" in columns else []
        if any(symbols) or self.layout.basis == "coin":  # then one that does not parse is damaged, not old
            columns["symbol"].parse(lambda text: _symbol(text) if text or self.layout.basis == "coin" else None)
        if symbols:
            series: dict[Any, int] = {}
            names.append(
                np.array([series.setdefault(s and s[:2], len(series)) for s in symbols])[columns["symbol"].codes]
            )
        chains: dict[tuple[date, str, date], list[IntArray]] = {}
        for rows in _groups(names, count):
            symbol = symbols[columns["symbol"].codes[rows[0]]] if symbols else None
            moment, root, expiry = self._identify(columns, int(rows[0]), symbol)
            chains.setdefault((moment.date(), root, expiry), []).append(rows)
            for side in sides:
                side["seconds"][rows] = (moment - datetime.combine(moment, time())).total_seconds()
        for key, parts in chains.items():
            found = np.concatenate([side[np.concatenate(parts)] for side in sides])
            basis = "quotes" if self.layout.basis == "coin" and "_" in key[1] else self.layout.basis  # BTC_USDC
            if basis == "coin":
                found["bid"] *= found["forward"]
                found["ask"] *= found["forward"]
            for name in self.layout.in_units:
                found[name] /= self._lot_size(columns, int(parts[0][0]), key)
            store.add(key, basis, found)

    def _lot_size(self, columns: dict[str, Column], row: int, key: Key) -> float:
        stated = self.spelling.numbers(columns["lot_size"])[row] if "lot_size" in columns else np.nan
        return float(stated) if stated > 0 else listing_for(key[1], key[0]).multiplier

    def _warn_of_size(self, column: Column, text: str) -> None:
        self.reading.warn_once(
            f"size {column.name}", f"{self.table.name}: {column.name} has {text[:30]!r}, which is taken as zero."
        )

    def _strikes(self, columns: dict[str, Column]) -> FloatArray:
        if "strike" not in columns:
            return np.array(columns["symbol"].parse(lambda text: _symbol(text).strike))[columns["symbol"].codes]
        strikes = self.spelling.numbers(columns["strike"]) / self.layout.strike_unit
        if not (strikes > 0).all():
            raise columns["strike"].error(int((strikes > 0).argmin()), "but a strike must be above zero.")
        return strikes

    def _calls(self, columns: dict[str, Column]) -> BoolArray:
        if "type" not in columns:
            return np.array(columns["symbol"].parse(lambda text: _symbol(text).call))[columns["symbol"].codes]
        return np.array(columns["type"].parse(_is_call))[columns["type"].codes]

    def _prices(self, column: Column) -> FloatArray:
        prices = np.nan_to_num(self.spelling.numbers(column))
        if (prices < 0).any():
            raise column.error(int(prices.argmin()), "but it cannot be negative. Leave a missing price blank.")
        return prices

    def _sides(self, columns: dict[str, Column], quotes: Any) -> list[Any]:
        """One array of quotes, or two where a row holds both a call and a put."""
        pairs: list[tuple[BoolArray | bool, str, str]]
        if "call_bid" in columns:
            pairs = [(True, "call_bid", "call_ask"), (False, "put_bid", "put_ask")]
        elif self.layout.basis == "volatility":
            pairs = [(True, "vol", "vol"), (False, "vol", "vol")]
        else:
            pairs = [(self._calls(columns), *(("close", "close") if "close" in columns else ("bid", "ask")))]
        sides = []
        for call, bid, ask in pairs:
            side = quotes.copy()
            side["call"] = call
            side["bid"] = self._prices(columns[bid])
            side["ask"] = self._prices(columns[ask])
            if bid == "close":
                self.reading.warn_once(
                    "closes", f"{self.table.name}: it has closes and no spreads, so trading will look nearly free."
                )
            prefix = bid.removesuffix("bid") if bid.endswith("_bid") else ""
            for name, counts in read_sizes(columns, prefix, self.spelling, self._warn_of_size).items():
                side[name] = counts
            if bid == "close" and "volume" in columns:
                side["stale"] = side["volume"] == 0
            if bid == "vol" and np.median(side["bid"]) > 4:
                self.reading.warn_once("points", f"{self.table.name}: {columns[bid].name} is read as percentages.")
                side["bid"] = side["ask"] = side["bid"] / 100
            sides.append(side)
        return sides

    def _identify(self, columns: dict[str, Column], row: int, symbol: Symbol | None) -> tuple[datetime, str, date]:
        """A row's local time, root and expiry."""

        def cell(role: str) -> str:
            return columns[role].texts[columns[role].codes[row]] if role in columns else ""

        def parsed(role: str, parse: Any) -> Any:
            try:
                return parse(cell(role))
            except ValueError as error:
                raise columns[role].error(row, str(error)) from None

        expiry = (
            parsed("expiry", self.spelling.day) if "expiry" in columns else symbol.expiry if symbol else self._expiry()
        )
        if "date" in columns:
            moment = parsed("date", self.spelling.moment)
        elif "days" in columns:
            moment = parsed(
                "days", lambda text: datetime.combine(expiry, time()) - timedelta(self.spelling.number(text))
            )
        else:
            moment = self._stamp()
        if expiry.year < 2016 and expiry.weekday() == 5 and "days" not in columns:
            expiry = listing_for("SPX").advance(expiry, -1)  # expiries were dated the Saturday after

        underlying = (cell("underlying") or ("" if symbol else cell("symbol"))).upper().lstrip("^$_.")
        root = cell("root").upper() or (symbol.root if symbol else "")
        if not root or (underlying and moment.date() < date(2010, 5, 17)):  # one expiry had several roots then
            root = _root_of(underlying if underlying.isalnum() else "", expiry, cell("morning"))
        if not root and self.layout.expiry_in_name:
            root = next(iter(re.findall(r"(?i)-ED-([A-Z]+)-", self.file_name)), "NIFTY").upper()
        if root not in _EUROPEAN and root.isalpha() and "style" not in columns and self.layout.basis == "quotes":
            self._warn_american(f"{root} is not known to be European-style, and options on shares are American")

        if moment.time() != time() and (moment.tzinfo or self.layout.utc):
            zone = ZoneInfo(listing_for(root).timezone)
            moment = (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).astimezone(zone)
        return moment.replace(tzinfo=None), root, expiry

    def _warn_american(self, finding: str) -> None:
        self.reading.warn_once(
            "american",
            f"{self.table.name}: {finding}. Early exercise overstates the moments, and the hedge is not exact.",
        )

    def _expiry(self) -> date:
        named = re.search(r"\d\d?-[A-Za-z]{3}-\d{4}", self.file_name) if self.layout.expiry_in_name else None
        if named:
            return self.spelling.day(named[0])
        if self.reading.expiry is None:
            raise AggswapError(
                f"{self.table.name}: the file names no expiry. Give it with --expiry, or --minutes for an index."
            )
        return self.reading.expiry

    def _stamp(self) -> datetime:
        """The quote date of a table that has no column for it."""
        if self.layout.titled:
            for title in self.table.titles:
                found = re.search(
                    r"(?i)[a-z]{3,9} \d\d?,? +\d{4} +(at|@) +[\d:]+( *[ap]m)?( +[a-z]{2,4}\b[+:\d-]*)?",
                    " ".join(map(tidy, title)),
                )
                if found:
                    return self.spelling.moment(found[0].upper())
        as_of = self.reading.as_of
        named = re.search(r"(?<!\d)((?:19|20)\d\d)[-_.]?(0\d|1[0-2])[-_.]?([0-3]\d)(?!\d)", self.file_name)
        if named and (self.reading.many_files or as_of is None):
            try:
                as_of = date(*map(int, named.groups()))
            except ValueError:
                as_of = None
            self.reading.warn_once(
                "named", f"{self.table.name}: the quote date is taken from the file's name. To set it, use --as-of."
            )
        if as_of is None:
            raise AggswapError(f"{self.table.name}: the file has no quote date. Give it with --as-of.")
        return datetime.combine(as_of, time())

    def _title_spot(self) -> float:
        for title in self.table.titles:
            text = tidy(title[1]).lower().removeprefix("last:").strip() if len(title) > 1 else ""
            if re.fullmatch(r"\d[\d.,' ]*", text):
                spelling = Spelling()
                spelling.learn([Column.of(self.table.name, "", [text], [0])], [])
                try:
                    return spelling.number(text)
                except ValueError:
                    break
        return np.nan


def _groups(codes: Sequence[IntArray], count: int) -> list[IntArray]:
    """The rows of each distinct combination of codes."""
    if not codes:
        return [np.arange(count)]
    order = np.lexsort(tuple(codes))
    return np.split(order, 1 + np.flatnonzero(np.diff(np.array(codes)[:, order]).any(axis=0)))


def _root_of(underlying: str, expiry: date, morning: str) -> str:
    """Where a file names only the index, third Fridays are the morning-settled root and the rest its weeklies."""
    am = morning.lower() in ("1", "1.0", "true", "am")
    if underlying not in ("SPX", "RUT"):
        return underlying or (("AM" if am else "PM") if morning else "")
    friday = third_friday(expiry.year, expiry.month)
    monthly = expiry == listing_for(underlying).advance(friday + timedelta(1), -1)
    return underlying if (am if morning else monthly) else underlying + "W"


def _symbol(text: str) -> Symbol:
    symbol = parse_symbol(text)
    if symbol is None:
        raise ValueError("which is not an option symbol such as SPXW260320C05000000. Correct the cell.")
    return symbol


def _is_call(text: str) -> bool:
    if text.lower() not in _TYPES:
        raise ValueError("but it must be call or put. Correct the cell.")
    return _TYPES[text.lower()]
