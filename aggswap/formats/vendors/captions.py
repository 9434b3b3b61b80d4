"""What a file's name and its title rows say of a chain: its dates, its time of day, its root and its spot."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time
from itertools import pairwise
from typing import NamedTuple

from aggswap.formats.text.cells import Column, Spelling, tidy

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    r"(?i)(?<!\d)(?:(?P<iso>(?:19|20)\d\d[-_./]?(?:0\d|1[0-2])[-_./]?[0-3]\d)"
    r"|(?P<numeric>\d\d?[-_./]\d\d?[-_./](?:\d{4}|\d\d))"
    rf"|\d\d?[- ]?{_MONTH}[- ]?(?:\d{{4}}|\d\d)|{_MONTH} \d\d?,? +\d{{4}})(?!\d)"
)
_TIME = re.compile(
    r"(?i)(?:,? +(?:at +|@ +)?|[T_-])([01]?\d|2[0-3])[:_.h-]?([0-5]\d)(?:[:_.-]?([0-5]\d))?(?!\d) *([ap]m)?"
)
_BEFORE_AN_EXPIRY = re.compile(r"(?i)(?<![a-z])(exp(?!ort)\w*( date)?|maturity|ED-[A-Z]+)[\W_]*$")
_OF_THE_FILE = re.compile(
    r"(?i)\W*(export|generat|download|creat|sav|print|updat|retriev|extract)(ed|ion| date| time)\b"
)


class Caption(NamedTuple):
    quoted: datetime | None
    """Midnight if no time is given."""
    expiry: date | None


def read_caption(text: str, spelling: Spelling) -> Caption:
    """A date after a word such as "exp" is the expiry, and so is the later of two. A date that could be read either
    way round is left out, unless only one way is a weekday that is not after the expiry."""
    quoted: list[list[datetime]] = []
    expiries: list[list[datetime]] = []
    for found in _DATE.finditer(text):
        is_an_expiry = _BEFORE_AN_EXPIRY.search(text[: found.start()])
        clock = _time_of_day(text[found.end() :]) if not _DATE.match(text, found.end() + 1) else time()
        readings = [datetime.combine(day, clock) for day in _readings(found, spelling)]
        (expiries if is_an_expiry else quoted).append(readings)
    if not expiries and len(quoted) == 2 and all(len(own) == 1 for own in quoted) and quoted[0] != quoted[1]:
        quoted, expiries = [min(quoted)], [max(quoted)]
    expiry = _only(expiries[0]) if expiries else None
    possible = [moment for moment in (quoted[0] if quoted else ()) if not expiry or moment.date() <= expiry.date()]
    return Caption(_only(possible), expiry.date() if expiry else None)


def is_about_the_file(title: str) -> bool:
    """Such a line tells when the file was made, which may be long after its quotes."""
    return _OF_THE_FILE.match(title) is not None


def first_date(text: str, spelling: Spelling) -> date | None:
    found = _DATE.search(text)
    readings = _readings(found, spelling) if found else []
    return readings[0] if len(readings) == 1 else None


def _only(readings: Sequence[datetime]) -> datetime | None:
    readings = readings if len(readings) == 1 else [moment for moment in readings if moment.weekday() < 5]
    return readings[0] if len(readings) == 1 else None


def _readings(found: re.Match[str], spelling: Spelling) -> list[date]:
    text = found[0]
    if found["iso"]:
        text = re.sub(r"\D", "", text)
    elif found["numeric"]:
        text = text.replace("_", "-")
    elif words := re.fullmatch(r"(\d+)\W?([A-Za-z]+)\W?(\d+)", text):
        text = f"{words[1]} {words[2]} {words[3] if len(words[3]) == 4 else '20' + words[3]}"
    days = set()
    for day_first in (True, False) if spelling.day_first is None else (spelling.day_first,):
        with suppress(ValueError):
            days.add(replace(spelling, day_first=day_first).day(text))
    return sorted(days)


def _time_of_day(text: str) -> time:
    found = _TIME.match(text)
    if found is None or (len(found[1]) == 1 and ":" not in found[0]):
        return time()
    hour = int(found[1]) % 12 + 12 * (found[4].lower() == "pm") if found[4] else int(found[1])
    return time(hour, int(found[2]), int(found[3] or 0))


def title_underlying(titles: Sequence[Sequence[str]]) -> str:
    found = re.search(r"\bfor \$?([A-Z]{1,9}) on\b", " ".join(cell for title in titles for cell in title))
    return found[1] if found else ""


def title_spot(titles: Sequence[Sequence[str]], is_cboes: bool) -> float:
    """Cboe puts it in a title's second cell, and a trading screen under the word LAST. NaN if it is not there."""
    if is_cboes:
        cells = [tidy(title[1]).lower().removeprefix("last:").strip() for title in titles if len(title) > 1]
    else:
        cells = [tidy(below[0]) for title, below in pairwise(titles) if title and below and title[0].upper() == "LAST"]
    for text in (text for text in cells if re.fullmatch(r"\d[\d.,' ]*", text)):
        spelling = Spelling()
        spelling.learn([Column.of("", "", [text], [0])], [])
        with suppress(ValueError):
            return spelling.number(text)
    return float("nan")
