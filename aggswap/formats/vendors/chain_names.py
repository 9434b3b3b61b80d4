"""Which chain a row belongs to: its quote time, root and expiry, from its cells or from the file's captions."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from functools import cache, cached_property, lru_cache
from itertools import filterfalse
from pathlib import PurePath
from typing import TypeVar
from zoneinfo import ZoneInfo

from dateutil import parser

from aggswap.contracts.terms.tenors import tenor_after
from aggswap.errors import AggswapError, warn
from aggswap.formats.text.cells import Column, Spelling, tidy
from aggswap.formats.text.raw_tables import RawTable
from aggswap.formats.vendors.captions import Caption, first_date, is_about_the_file, read_caption, title_underlying
from aggswap.formats.vendors.layouts import Layout
from aggswap.formats.vendors.symbols import Symbol
from aggswap.market.exchanges.listings import AFTERNOON_ROOTS, listing_for, third_friday

_Value = TypeVar("_Value")
NAMING_ROLES = ("date", "time", "expiry", "days", "tenor", "years", "root", "underlying", "morning", "heading")


@dataclass
class Reading:
    """What the user supplied, and what has been said already, across the files of one market."""

    as_of: date | None = None
    expiry: date | None = None
    decimal: str | None = None
    day_first: bool | None = None
    forward: float | None = None
    many_files: bool = False
    depends_on_as_of: bool = False
    """Whether the date of the file just read could be another, with another ``as_of``."""
    said: set[str] = field(default_factory=set)

    def warn_once(self, topic: str, message: str) -> None:
        if topic not in self.said:
            self.said.add(topic)
            warn(message)


@dataclass(frozen=True)
class ChainNamer:
    table: RawTable
    layout: Layout
    reading: Reading
    spelling: Spelling
    tells_underlyings_apart: bool = False
    """Whether the underlying's column is to be taken as it stands, and not only where it looks like a ticker."""
    is_a_surface: bool = False
    lacks_an_expiry: bool = False

    def identify(self, columns: Mapping[str, Column], row: int, symbol: Symbol | None) -> tuple[datetime, str, date]:
        """A row's local time, root and expiry."""

        def cell(role: str) -> str:
            return columns[role].texts[columns[role].codes[row]] if role in columns else ""

        def parsed(role: str, parse: Callable[[str], _Value]) -> _Value:
            try:
                return parse(cell(role))
            except (ValueError, OverflowError) as error:
                raise columns[role].error(row, str(error)) from None

        def days() -> timedelta:
            return parsed("days", lambda text: timedelta(self.spelling.number(text)))

        expiry = parsed("expiry", self._moment).date() if "expiry" in columns else symbol.expiry if symbol else None
        expiry = expiry or first_date(cell("heading"), self.spelling)
        counts_back = expiry is not None and "days" in columns and "date" not in columns
        if "date" in columns:
            moment = parsed("date", self._moment)
        else:
            moment = datetime.combine(expiry, time()) - days() if expiry and counts_back else self._stamp
        if cell("time"):
            moment = datetime.combine(moment, parsed("time", time_of_day), moment.tzinfo)
        if expiry is None and "days" in columns:
            expiry = moment.date() + days()
        elif expiry is None and "tenor" in columns:
            expiry = parsed("tenor", lambda text: _after(moment.date(), text))
        elif expiry is None and "years" in columns:
            expiry = moment.date() + parsed("years", lambda text: timedelta(round(365 * self.spelling.number(text))))
        elif expiry is None:
            expiry = self._expiry
        elif not counts_back:
            expiry = _settlement_day(expiry, self.layout.dates_the_last_trading_day)

        underlying = cell("underlying") or ("" if symbol else cell("symbol")) or self._titled_underlying
        underlying = underlying.upper().strip("^$_.").removeprefix("I:")
        root = cell("root").upper().strip("^$_.") or (symbol.root if symbol else "")
        if not root or (underlying and moment.date() < date(2010, 5, 17)):  # one expiry had several roots then
            is_weekly = underlying in AFTERNOON_ROOTS and "weekly" in cell("heading").lower()
            is_a_name = underlying.isalnum() or (self.tells_underlyings_apart and cell("underlying"))
            root = underlying if is_a_name else ""
            if not self.is_a_surface:
                root = _root_of(root, expiry, "pm" if is_weekly else cell("morning"))
        if not root and self.layout.root_in_name:
            root = next(iter(re.findall(r"(?i)-ED-([A-Z]+)-", self._file_name)), "NIFTY").upper()

        if moment.time() != time() and (moment.tzinfo or self.layout.utc):
            zone = ZoneInfo(listing_for(root).timezone)
            moment = (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).astimezone(zone)
        return moment.replace(tzinfo=None), root, expiry

    @cached_property
    def _moment(self) -> Callable[[str], datetime]:
        return lru_cache(maxsize=4096)(self.spelling.moment)

    @cached_property
    def _titled_underlying(self) -> str:
        return title_underlying(self.table.titles)

    @property
    def _file_name(self) -> str:
        return PurePath(self.table.name).name

    @cached_property
    def _in_the_name(self) -> Caption:
        return read_caption(self._file_name, self.spelling)

    @cached_property
    def _title_lines(self) -> list[str]:
        lines = [" ".join(map(tidy, title)).strip() for title in self.table.titles]
        return [line for line in lines if not self.table.is_heading(line)]

    @cached_property
    def _in_the_titles(self) -> Caption:
        return read_caption("\n".join(filterfalse(is_about_the_file, self._title_lines)), self.spelling)

    @cached_property
    def _when_saved(self) -> Caption:
        return read_caption(next(filter(is_about_the_file, self._title_lines), ""), self.spelling)

    @property
    def _needs_an_expiry(self) -> bool:
        return self.lacks_an_expiry and not (
            self._in_the_titles.expiry or self._in_the_name.expiry or self.reading.expiry
        )

    @cached_property
    def _expiry(self) -> date:
        named = self._in_the_titles.expiry or self._in_the_name.expiry
        if named is None and self.layout.root_in_name:
            named = first_date(self._file_name, self.spelling)
        if named:
            return named
        if self.reading.expiry is None:
            raise AggswapError(
                f"{self.table.name}: the file names no expiry. Give it with --expiry, or its column with "
                "--column expiry=NAME, or --minutes for an index."
            )
        return self.reading.expiry

    @cached_property
    def _stamp(self) -> datetime:
        """The quote time of a table that has no column for it."""
        for title in self.table.titles if self.layout.titled else ():
            found = re.search(
                r"(?i)[a-z]{3,9} \d\d?,? +\d{4} +(at|@) +[\d:]+( *[ap]m)?( +[a-z]{2,4}\b[+:\d-]*)?",
                " ".join(map(tidy, title)),
            )
            if found:
                return self.spelling.moment(found[0].upper())
        as_of = self.reading.as_of
        named = self._in_the_titles.quoted or self._in_the_name.quoted
        saved = self._when_saved.quoted
        if saved and (named is None or named == datetime.combine(saved, time())):
            named = saved
        if named and named.date() == as_of:
            return named
        if named and (self.reading.many_files or as_of is None):
            where = "title" if named in (self._in_the_titles.quoted, saved) else "name"
            self.reading.warn_once(
                "named", f"{self.table.name}: the quote date is taken from the file's {where}. To set it, use --as-of."
            )
            return named
        if as_of is None:
            raise AggswapError(
                f"{self.table.name}: the file has no quote date. Give it with --as-of, or its column with "
                "--column date=NAME." + " It names no expiry either: give that with --expiry." * self._needs_an_expiry
            )
        self.reading.depends_on_as_of = True
        return datetime.combine(as_of, time())


def says_morning(text: str) -> bool:
    return text.lower() in ("1", "1.0", "true", "am")


def time_of_day(text: str) -> time:
    """A clock time, or milliseconds since midnight."""
    if re.fullmatch(r"\d{7,8}(\.0)?", text) and float(text) < 86_400_000:
        return (datetime.min + timedelta(milliseconds=float(text))).time()
    moment: datetime = parser.parse(text)
    return moment.time()


def tenor_of(text: str) -> str | None:
    """As a termsheet writes it, from "1W", "3 months" or "O/N"."""
    text = "1d" if text.lower() in ("on", "o/n") else text
    found = re.fullmatch(r"(?i)(\d{1,4}) *(d|days?|w|wks?|weeks?|m|mos?|mths?|months?|y|yrs?|years?)", text)
    return f"{int(found[1])}{found[2][0].lower()}" if found and int(found[1]) else None


def _after(day: date, text: str) -> date:
    tenor = tenor_of(text)
    if tenor is None:
        raise ValueError("which is no tenor such as 1W or 3M. If it counts days or years, head the column so.")
    try:
        return tenor_after(day, tenor)
    except AggswapError:
        raise ValueError("but a tenor is at most 30 years.") from None


def _root_of(underlying: str, expiry: date, morning: str) -> str:
    """Where a file names only the index, third Fridays are the morning-settled root and the rest its weeklies."""
    am = says_morning(morning)
    if underlying not in AFTERNOON_ROOTS:
        return underlying or (("AM" if am else "PM") if morning else "")
    monthly = expiry == _monthly_expiry(expiry.year, expiry.month)
    return underlying if (am if morning else monthly) else AFTERNOON_ROOTS[underlying]


@cache
def _settlement_day(expiry: date, is_the_last_trading_day: bool) -> date:
    new_york = listing_for("SPX")
    if expiry.year < 2016 and expiry.weekday() == 5:  # expiries were dated the Saturday after
        return new_york.advance(expiry, -1)
    if is_the_last_trading_day and expiry.year < 2022:
        monthly = _monthly_expiry(expiry.year, expiry.month)
        return monthly if expiry == new_york.advance(monthly, -1) else expiry
    return expiry


@cache
def _monthly_expiry(year: int, month: int) -> date:
    """In New York: the third Friday, or the trading day before."""
    return listing_for("SPX").advance(third_friday(year, month) + timedelta(1), -1)
