"""One reader for every layout: rows of text in, quotes by date, root and expiry out."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, time
from functools import cache
from itertools import chain, islice
from typing import Any

import numpy as np

from aggswap.arrays import IntArray
from aggswap.errors import AggswapError, warn
from aggswap.formats.text.cells import Column, Spelling, TextRow, tidy
from aggswap.formats.text.columnar import ArrowBatches, NotCleanError, parsed_columns
from aggswap.formats.text.raw_tables import CHUNK_ROWS, RawTable
from aggswap.formats.vendors.captions import first_date, is_about_the_file
from aggswap.formats.vendors.chain_names import NAMING_ROLES, ChainNamer, Reading, says_morning, tenor_of
from aggswap.formats.vendors.chain_store import QUOTE, ChainFacts, ChainStore
from aggswap.formats.vendors.column_guesses import OPTION_TYPES, UnreadableError, likely_separators, separating_role
from aggswap.formats.vendors.layouts import Layout, surface_roles
from aggswap.formats.vendors.quote_cells import SIZE_PLACES, QuoteCells, combined_codes, symbol_of
from aggswap.formats.vendors.symbols import parse_symbol
from aggswap.market.chains.chain import Axis, Basis, Key
from aggswap.market.chains.surfaces import DELTA_CONVENTIONS
from aggswap.market.exchanges.listings import listing_for

_NUMBERS = (
    *("bid", "ask", "call_bid", "call_ask", "put_bid", "put_ask", "close", "call_close", "put_close"),
    *("vol", "bid_vol", "ask_vol", "strike", "moneyness", "spot", "forward"),
)
_TEXTS = (*NAMING_ROLES, "symbol", "type", "style", "call_sizes", "put_sizes", "traded", "page", "delta_convention")
_LEAST_ROWS_FOR_COLUMNS = CHUNK_ROWS  # a full first chunk
_ROWS_FOR_SPELLING = 200  # pyarrow refuses a later number that is spelled otherwise
_RAW = np.dtype((np.void, QUOTE.itemsize))  # numpy copies these far faster than it does records
_CLOCK = re.compile(r"(?i)\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[ap]m)?")
_SUFFIXED = re.compile(r"(?i)(.*\d) *(c|p|ce|pe|call|put)")
_LONGEST_DOUBT = 75  # chunks held back while day and month cannot be told apart


class ChainReader:
    def __init__(self, table: RawTable, layout: Layout, roles: Mapping[str, int], reading: Reading) -> None:
        self.table = table
        self.layout = layout
        self.roles = dict(roles)
        self.reading = reading
        self.spelling = Spelling(reading.decimal, reading.day_first, table.delimiter or ",")
        self.namer = ChainNamer(table, layout, reading, self.spelling)
        self.cells = QuoteCells(table, layout, reading, self.spelling)
        self.unread: tuple[str, ...] | None = None
        if "days" in roles and "expiry" in roles and ("date" in roles or (reading.as_of and "call_bid" not in roles)):
            del self.roles["days"]  # two dates say more
        if "days" in roles and "date" not in roles:
            reading.depends_on_as_of = True
        if "date" not in roles or "expiry" not in roles:
            self._read_block_headings()

    def _read_block_headings(self) -> None:
        """A trading screen heads each expiry's block with a line of its own, which opens with the expiry."""
        table = self.table

        def is_heading(text: str) -> bool:
            is_a_title = is_about_the_file(text) or re.search(r"(?i)\d:\d\d|quote|as of", text)
            return not is_a_title and first_date(text[:24], self.spelling) is not None

        lines = [[cell for cell in title if cell.strip()] for title in table.titles]
        lines = [cells for cells in lines if cells and not cells[0].startswith("#") and not is_about_the_file(cells[0])]
        last = lines[-1] if lines else []
        if len(last) == 1 and is_heading(last[0]) and ("call_bid" in self.roles and not self.layout.titled):
            table.heading = last[0]
            table.is_heading = is_heading
            self.roles["heading"] = len(table.header or ())

    def _learn_roles(self, rows: list[TextRow]) -> None:
        """From the first rows: what the header alone leaves open."""
        header = self.table.header or ()
        cells = [row for _, row in rows]
        self._learn_times(cells)
        if "bid" in self.roles and not self._types_are_implied(cells):
            self._learn_from_prices(rows)
        for role, place in separating_role(header, cells, self.roles).items():
            self.roles[role] = place
            warn(
                f"{self.table.name}: options repeat, and {header[place]} tells them apart, so it is read as the {role}."
            )
        self.unread = tuple(header[i].strip() for i in likely_separators(header, cells, self.roles)[:4])
        if self.layout.basis == "volatility":
            self.cells.axis = self._axis()
        has_several = "underlying" in self.roles and len({row[self.roles["underlying"]] for row in cells}) > 1
        self.namer = replace(
            self.namer,
            tells_underlyings_apart=has_several or "underlying" in self.layout.chosen,
            is_a_surface=self.cells.axis != "listed",
            lacks_an_expiry=not self.roles.keys() & {"expiry", "symbol", "days", "tenor", "years", "heading"},
        )

    def _learn_times(self, cells: Sequence[Sequence[str]]) -> None:
        """A column of expiries may hold tenors. One named for a time may hold anything, such as each last trade's."""
        if "expiry" in self.roles and all(tenor_of(tidy(row[self.roles["expiry"]])) for row in cells):
            self.roles["tenor"] = self.roles.pop("expiry")
        if "time" in self.roles and "time" not in self.layout.chosen:
            name = self.table.columns[self.roles["time"]]
            texts = {tidy(row[self.roles["time"]]) for row in cells} - {""}
            are_clock_times = name == "msofday" or all(map(_CLOCK.fullmatch, texts))
            if not are_clock_times or (name == "time" and len(texts) > max(len(cells) // 8, 1)):
                del self.roles["time"]

    def _learn_from_prices(self, rows: list[TextRow]) -> None:
        """Bids and asks may be volatilities, and a file with no column for the type may hold calls alone, or puts."""
        if "strike" not in self.roles or self.layout.basis != "quotes":
            return
        if all(self.cells.has_volatilities_for_prices(self._sample(own)) for own in (rows[:_ROWS_FOR_SPELLING], rows)):
            message = "its bids and asks hardly change with the strike, so they are read as volatilities."
            self.reading.warn_once("volatilities", f"{self.table.name}: {message}")
            self.roles |= {"bid_vol": self.roles.pop("bid"), "ask_vol": self.roles.pop("ask")}
            self.layout = self.cells.layout = replace(self.layout, basis="volatility")
            self.roles = surface_roles(self.table.columns, self.roles)
        elif "type" not in self.roles:
            with suppress(AggswapError):
                self.cells.only_type = self.cells.type_by_prices(self._sample(rows), slice(None))
            if self.cells.only_type is None:
                raise UnreadableError("no column says call or put", [cells for _, cells in rows])
            kind, trend = ("calls", "fall") if self.cells.only_type else ("puts", "rise")
            message = f"no column says call or put. Its prices {trend} with the strike, so they are read as {kind}."
            self.reading.warn_once("one type", f"{self.table.name}: {message}")

    def _sample(self, rows: list[TextRow]) -> dict[str, Column]:
        columns = self._cells_by_role(rows, (*NAMING_ROLES, "type", "strike", "bid", "ask"))
        self.spelling.learn((columns[role] for role in _NUMBERS if role in columns), [])
        return columns

    def _axis(self) -> Axis:
        """Volatilities by tenor or by delta are a surface. Those of dated strikes are of options that are listed."""
        if "strike" not in self.roles:
            return "moneyness" if "moneyness" in self.roles else "delta"
        is_dated = self.roles.keys() & {"expiry", "symbol"}
        return "strike" if not is_dated and self.roles.keys() & {"tenor", "years", "delta"} else "listed"

    def _types_are_implied(self, cells: Sequence[Sequence[str]]) -> bool:
        """By option symbols, or by strikes that end in a letter."""
        for role, parse in (("symbol", parse_symbol), ("strike", _SUFFIXED.fullmatch)):
            if role in self.roles and any(parse(tidy(row[self.roles[role]])) for row in cells):
                return True
        return False

    def read_into(self, store: ChainStore) -> Iterator[None]:
        """Yields after each chunk, for a progress bar. A large table is read by columns for as long as it is clean."""
        chunks = self.table.chunks()
        first = next(chunks, [])
        done = 0
        if self.table.batches and len(first) >= _LEAST_ROWS_FOR_COLUMNS and (options := self._options_among(first)):
            self._learn_roles(options)
            self._learn_spelling(self._columns(options[:_ROWS_FOR_SPELLING]))
            try:
                for count in self._read_columns(self.table.batches, store):
                    done += count
                    yield
            except NotCleanError:
                pass
            else:
                return
        rows = islice(chain(first, chain.from_iterable(chunks)), done, None)
        yield from self._read_cells(iter(lambda: list(islice(rows, max(len(first), 1))), []), store)

    def _read_columns(self, batches: ArrowBatches, store: ChainStore) -> Iterator[int]:
        """Gives the count of rows in each batch that it has stored."""
        if self.spelling.decimal == "," or "heading" in self.roles:
            raise NotCleanError
        texts = {place for role, place in self.roles.items() if role in _TEXTS}
        numbers = set(self.roles.values()) - texts
        for by_place in parsed_columns(batches, self.table.name, self.table.header or (), numbers, texts):
            columns = {role: by_place[place] for role, place in self.roles.items()}
            if not self._learn_spelling(columns):
                raise NotCleanError
            try:
                self._store(columns, store)
            except AggswapError:
                raise NotCleanError from None
            yield len(next(iter(columns.values())).codes)

    def _read_cells(self, chunks: Iterable[list[TextRow]], store: ChainStore) -> Iterator[None]:
        waiting: list[dict[str, Column]] = []
        for rows in filter(None, map(self._options_among, chunks)):
            waiting.append(self._columns(rows))
            if self._learn_spelling(waiting[-1]) or len(waiting) >= _LONGEST_DOUBT:
                while waiting:
                    self._store(waiting.pop(0), store)
            yield
        for columns in waiting:
            self._store(columns, store)

    def _learn_spelling(self, columns: dict[str, Column]) -> bool:
        """Whether the order of day and month is now known, or does not matter."""
        dates = [columns[role] for role in ("date", "expiry") if role in columns]
        self.spelling.learn((columns[role] for role in _NUMBERS if role in columns), dates)
        self._learn_from_symbols(columns)
        return not self.spelling.undecided(dates)

    def _options_among(self, rows: list[TextRow]) -> list[TextRow]:
        """A row with no type and no strike is the underlying's, or a future's."""
        if "type" not in self.roles or "strike" not in self.roles:
            return rows
        kind = self.roles["type"]
        strike = self.roles["strike"]
        untyped = {text for text in {cells[kind] for _, cells in rows} if tidy(text).lower() not in OPTION_TYPES}
        if not untyped:
            return rows
        options = [row for row in rows if row[1][kind] not in untyped or tidy(row[1][strike]).strip("0.,")]
        if len(options) < len(rows):
            self.reading.warn_once("others", f"{self.table.name}: rows that are no options are passed over.")
        return options

    def _columns(self, rows: list[TextRow]) -> dict[str, Column]:
        if self.unread is None:
            self._learn_roles(rows)
        columns = self._cells_by_role(rows, self.roles)
        strikes = columns.get("strike")
        if strikes and any(parts := [_SUFFIXED.fullmatch(text) for text in strikes.texts]):
            pairs = [found.groups() if found else (text, "") for found, text in zip(parts, strikes.texts, strict=True)]
            columns["strike"] = replace(strikes, texts=[number for number, _ in pairs])
            if "bid" in columns:
                columns.setdefault("type", replace(strikes, texts=[letter for _, letter in pairs]))
        return columns

    def _cells_by_role(self, rows: list[TextRow], roles: Iterable[str]) -> dict[str, Column]:
        lines = [line for line, _ in rows]
        header = [*(self.table.header or ()), "the block's heading"]
        places = {role: self.roles[role] for role in roles if role in self.roles}
        return {
            role: Column.of(self.table.name, header[i], [cells[i] for _, cells in rows], lines)
            for role, i in places.items()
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
        quotes = self.cells.quotes(columns, count)
        sides = quotes.shape[1]

        # Rows that agree in every cell that names their chain are resolved together.
        names = [columns[role].codes for role in NAMING_ROLES if role in columns]
        symbols = columns["symbol"].parse(parse_symbol) if "symbol" in columns else []
        if any(symbols) or self.layout.basis == "coin":  # then one that does not parse is damaged, not old
            columns["symbol"].parse(lambda text: symbol_of(text) if text or self.layout.basis == "coin" else None)
        if symbols:
            series: dict[Any, int] = {}
            names.append(
                np.array([series.setdefault(s and s[:2], len(series)) for s in symbols])[columns["symbol"].codes]
            )
        combined = combined_codes(names, count)
        order = np.argsort(combined, kind="stable")
        starts = np.flatnonzero(np.diff(combined[order], prepend=-1))
        keys: list[Key] = []
        seconds = []
        facts = []
        for row in order[starts].tolist():
            symbol = symbols[columns["symbol"].codes[row]] if symbols else None
            moment, root, expiry = self.namer.identify(columns, row, symbol)
            keys.append((moment.date(), root, expiry))
            seconds.append((moment - datetime.combine(moment, time())).total_seconds())
            is_in_dollars = self.layout.basis == "coin" and "_" in root  # as BTC_USDC is
            facts.append(self._facts(columns, row, "quotes" if is_in_dollars else self.layout.basis))
        found = quotes.view(_RAW).take(order, axis=0).ravel().view(QUOTE)
        counts = sides * np.diff(starts, append=count)
        found["seconds"] = np.repeat(seconds, counts)
        if self.layout.basis == "coin":
            per_coin = np.where(np.repeat([own.basis == "coin" for own in facts], counts), found["forward"], 1.0)
            found["bid"] *= per_coin
            found["ask"] *= per_coin
        if "delta" in columns and "strike" in columns and "forward" not in columns:
            deltas = np.repeat(self.spelling.numbers(columns["delta"])[order], sides)
            days = np.repeat([max((expiry - day).days, 0) for day, _, expiry in keys], counts)
            is_put = (deltas < 0) | (~found["call"] & ("type" in columns))
            found["forward"] = self.cells.forwards_by_delta(deltas, is_put, found, days / 365)
        for name in self.layout.in_units:
            lots = [
                own.lot_size or listing_for(root, day, expiry).multiplier
                for (day, root, expiry), own in zip(keys, facts, strict=True)
            ]
            found["sizes"][:, SIZE_PLACES[name]] /= np.repeat(lots, counts)
        store.add(keys, facts, counts, found)
        if "traded" in columns:
            days = self._trade_days(columns["traded"])[order]
            store.note_trades(keys, np.maximum.reduceat(days, starts).tolist())

    def _trade_days(self, column: Column) -> IntArray:
        """As ordinals, and 0 where there is none. Nothing is priced from them, so a cell that is no date is blank."""

        @cache
        def ordinal(text: str) -> int:
            with suppress(ValueError, OverflowError):
                day = self.spelling.day(text)
                return day.toordinal() if day.year > 1970 else 0
            return 0

        days = [ordinal(text[:10] if text[4:5] == "-" else text) if text else 0 for text in column.texts]
        return np.array(days)[column.codes]

    def _facts(self, columns: dict[str, Column], row: int, basis: Basis) -> ChainFacts:
        lot_size = self.spelling.number_at(columns["lot_size"], row) if "lot_size" in columns else np.nan
        style, morning, page, convention = (
            columns[role].texts[columns[role].codes[row]] if role in columns else ""
            for role in ("style", "morning", "page", "delta_convention")
        )
        if convention and convention.lower() not in DELTA_CONVENTIONS:
            raise columns["delta_convention"].error(row, f"but it must be one of {', '.join(DELTA_CONVENTIONS)}.")
        return ChainFacts(
            source=self.table.name,
            axis=self.cells.axis,
            delta_convention=convention.lower() or None,
            settles_at_the_open=says_morning(morning),
            is_one_page=bool(page),
            basis=basis,
            lot_size=float(lot_size) if lot_size > 0 else None,
            style={"a": "american", "e": "european"}.get(style[:1].lower()),
            unread_columns=self.unread or (),
            spot_may_be_the_forward="spot" in columns and columns["spot"].name.lower() == "stkpx",
        )
