"""Numbers and dates as people and spreadsheets spell them. What is ambiguous is refused, never guessed."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from math import nan
from typing import TypeVar, cast
from zoneinfo import ZoneInfo

import numpy as np
from dateutil import parser

from aggswap.arrays import FloatArray, IntArray
from aggswap.errors import AggswapError

_Value = TypeVar("_Value")
_BLANKS = frozenset({"", "-", "--", "–", "—", ".", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "<na>"})
_NUMERIC_DATE = re.compile(r"(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d\d)(?!\d)(.*)")
_DECORATION = re.compile(r"[\s'’$€£₹]")
# A mark is surely a decimal one unless one to three digits, not starting with 0, precede it and three follow.
_SURELY_DECIMAL = {
    mark: re.compile(
        rf"[+-]?((\d{{4,}}|0\d*|[\d{other}]*[{other}]\d+)?[{mark}]\d+|\d+[{mark}](\d\d?|\d{{4,}}))(e.*)?%?"
    )
    for mark, other in (".,", ",.")
}
_ZONES = {"ET": "America/New_York", "CT": "America/Chicago", "MT": "America/Denver", "PT": "America/Los_Angeles"}


def tidy(cell: str) -> str:
    """Without padding, full-width digits, or the wrapping that keeps a spreadsheet from reformatting a cell."""
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-").replace("\u200b", "")
    text = text.strip().removeprefix("'")
    text = text[2:-1] if text.startswith('="') else text
    return "" if text.lower() in _BLANKS else text


@dataclass(frozen=True, eq=False)
class Column:
    """Each distinct text is parsed once. ``codes`` gives each row's place in ``texts``."""

    source: str
    name: str
    texts: list[str]
    codes: IntArray
    lines: Sequence[int]
    values: FloatArray | None = None
    """Each row's number, where a columnar reader has parsed them already."""

    @classmethod
    def of(cls, source: str, name: str, cells: Sequence[str], lines: Sequence[int]) -> "Column":
        places = {cell: i for i, cell in enumerate(dict.fromkeys(cells))}
        codes = np.fromiter(map(places.__getitem__, cells), np.intp, len(cells))
        return cls(source, name.strip(), [tidy(cell) for cell in places], codes, lines)

    def taking(self, places: IntArray) -> "Column":
        """Only those rows, which then have no line numbers."""
        used, codes = np.unique(self.codes[places], return_inverse=True)
        values = None if self.values is None else self.values[places]
        return Column(self.source, self.name, [self.texts[i] for i in used.tolist()], codes, range(len(codes)), values)

    def error(self, row: int, problem: str) -> AggswapError:
        text = self.texts[self.codes[row]][:60]
        return AggswapError(f"{self.source}, line {self.lines[row]}: {self.name} is {text!r}, {problem}")

    def parse(self, parse: Callable[[str], _Value]) -> list[_Value]:
        """One value per distinct text. ``parse`` raises ``ValueError`` with the end of a sentence."""
        values = []
        for i, text in enumerate(self.texts):
            try:
                values.append(parse(text))
            except ValueError as error:
                raise self.error(int((self.codes == i).argmax()), str(error)) from None
        return values

    def rows(self, parse: Callable[[str], _Value]) -> list[_Value]:
        values = self.parse(parse)
        return [values[code] for code in self.codes.tolist()]


@dataclass
class Spelling:
    """One table's decimal mark and date order: as the user says, or as its own cells show."""

    decimal: str | None = None
    day_first: bool | None = None
    delimiter: str = ","
    has_options: bool = True
    """Whether --decimal and --date-order apply to this kind of file."""

    def learn(self, numbers: Iterable[Column], dates: Iterable[Column]) -> None:
        texts = (_DECORATION.sub("", text).lower().strip("()-") for column in numbers for text in column.texts)
        while self.decimal is None and (text := next(texts, None)) is not None:
            self.decimal = next((mark for mark, sure in _SURELY_DECIMAL.items() if sure.fullmatch(text)), None)
        for text in (text for column in dates for text in column.texts):
            if self.day_first is None and (match := _NUMERIC_DATE.fullmatch(text)):
                first = int(match[1])
                second = int(match[3])
                self.day_first = True if first > 12 else False if second > 12 else None

    def learn_from_known_date(self, text: str, known: date) -> None:
        match = _NUMERIC_DATE.fullmatch(text)
        if self.day_first is None and match and known.day != known.month:
            pair = int(match[1]), int(match[3])
            self.day_first = {(known.day, known.month): True, (known.month, known.day): False}.get(pair)

    def undecided(self, dates: Iterable[Column]) -> bool:
        return self.day_first is None and any(_NUMERIC_DATE.fullmatch(t) for column in dates for t in column.texts)

    def numbers(self, column: Column) -> FloatArray:
        """NaN where a cell is blank."""
        return np.array(column.parse(self.number))[column.codes] if column.values is None else column.values

    def number_at(self, column: Column, row: int) -> float:
        if column.values is not None:
            return float(column.values[row])
        try:
            return self.number(column.texts[column.codes[row]])
        except ValueError as error:
            raise column.error(row, str(error)) from None

    def number(self, text: str) -> float:
        if not text:
            return nan
        if self.decimal == "." and len(text) < 13 and text.replace(".", "", 1).isdecimal():
            return float(text)
        text = _DECORATION.sub("", text)
        if text.endswith((")", "-")):  # an accountant's negative
            return -self.number(text.strip("()-"))
        scale, text = (0.01, text[:-1]) if text.endswith("%") else (1.0, text)
        if self.decimal is None and self.delimiter in ";\t" and re.fullmatch(r"[+-]?\d{1,3}[.,]\d{3}", text):
            fix = "Say which mark is decimal with --decimal." if self.has_options else "Write it without grouping."
            raise ValueError(f"which could be a fraction or thousands. {fix}")
        mark = self.decimal or "."
        group = "," if mark == "." else "."
        whole = text.partition(mark)[0]
        try:
            if "_" in text or (
                group in whole and not re.fullmatch(rf"[+-]?\d{{1,3}}([{group}]\d\d\d?)*[{group}]\d{{3}}", whole)
            ):
                raise ValueError
            value = float(whole.replace(group, "") + text[len(whole) :].replace(mark, "."))
            if abs(value) > 1e12:
                raise ValueError
        except ValueError:
            raise ValueError(f"which is not a number with {mark!r} as its decimal mark. Correct the cell.") from None
        return value * scale

    def moment(self, text: str) -> datetime:
        """A date with no time of day comes back as midnight."""
        if re.fullmatch(r"\d+([.,]\d+)?", text):
            return _from_number(float(text.replace(",", ".")))
        if match := _NUMERIC_DATE.fullmatch(text):
            first = int(match[1])
            second = int(match[3])
            year = int(match[4])
            day_first = match[2] == "." if self.day_first is None else self.day_first
            if self.day_first is None and first != second and not day_first:
                fix = "Say which with --date-order dmy or mdy." if self.has_options else "Write it as year-month-day."
                raise ValueError(f"which could be day first or month first. {fix}")
            day, month = (first, second) if day_first else (second, first)
            if month > 12:
                raise ValueError(f"but other dates put the {'day' if day_first else 'month'} first. Use one order.")
            text = f"{year + (0 if year > 99 else 2000 if year < 70 else 1900)}-{month:02}-{day:02}{match[5]}"
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            return _from_words(text)

    def day(self, text: str) -> date:
        return self.moment(text).date()


def _from_number(value: float) -> datetime:
    """YYYYMMDD, a spreadsheet's serial day, or seconds since 1970 with any of the usual fractions."""
    if 19_000_101 <= value <= 21_991_231:
        return _from_words(f"{value:.0f}")
    if 20_000 <= value < 80_000:
        return datetime(1899, 12, 30) + timedelta(seconds=round(value * 86_400))
    for scale in (1, 1e3, 1e6, 1e9):
        if 3e8 <= value / scale < 4e9:
            moment = datetime.fromtimestamp(value / scale, UTC)
            return moment if value / scale % 86_400 else moment.replace(tzinfo=None)
    raise ValueError("which is not a date. Write it as year-month-day.")


def _from_words(text: str) -> datetime:
    zones = {name[0] + kind + "T": ZoneInfo(zone) for name, zone in _ZONES.items() for kind in ("", "S", "D")}
    text = re.sub(r"(?i)\b(GMT|UTC)(?=[+-]\d)", "", text.replace("@", " "))  # dateutil would reverse the sign
    try:
        # Under two defaults, a text that leaves out its year, month or day reads two ways.
        first, second = (
            parser.parse(text, default=default, tzinfos=lambda name, offset: zones.get(name, offset))
            for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
        )
    except (ValueError, OverflowError):
        first = datetime.min
        second = datetime.max
    if first != second:
        raise ValueError("which is not a whole date. Write it as year-month-day.")
    return cast(datetime, first)


TextRow = tuple[int, Sequence[str]]
"""A line number and its cells."""
