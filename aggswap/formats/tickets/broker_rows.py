"""One table of a broker's trades, as rows of values. Nothing is judged here."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date, datetime
from typing import NamedTuple

import numpy as np

from aggswap.errors import AggswapError
from aggswap.formats.text.cells import Spelling
from aggswap.formats.text.small_tables import SmallTable
from aggswap.formats.tickets import brokers
from aggswap.formats.tickets.statements import Section
from aggswap.formats.tickets.traded_contracts import Description
from aggswap.pricing.positions import Position

_TIME_ALONE = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?")
_DAY_AND_TIME = re.compile(r"(.*?)(?:[;,]\s*|(?<=^\d{8})[- ])(\d\d):?(\d\d):?(\d\d)\b.*")


class BrokerRow(NamedTuple):
    place: int
    """Among the table's rows."""
    line: int
    description: Description
    side: str
    event: str
    status: str
    level: str
    quantity: float
    price: float
    fee: float
    """Positive if it is a cost. It and the other numbers are NaN where the file gives none."""
    amount: float
    moment: datetime | None
    clock: str
    """The time of day, as the file gives it."""
    reference: str
    words: str
    """The broker's own description."""


def broker_rows(section: Section, known: Collection[Position]) -> list[BrokerRow]:
    broker, table = section
    _learn_spelling(section, known)
    stamps = table.find(brokers.DAY)
    moments: list[datetime | None] = [None] * table.length
    if stamps:
        moments = stamps.rows(lambda text: _moment(text, table.spelling))
    clocks = [_clock(text) for text in table.texts(*brokers.TIME)]
    for i in range(1, table.length if broker.legs_share_a_time else 0):
        if moments[i] is None:
            moments[i], clocks[i] = moments[i - 1], clocks[i - 1]
    charges = np.array([table.numbers(name) for name in brokers.FEES])
    fees = np.nansum(-charges if broker.costs_are_negative else np.abs(charges), axis=0) + 0.0
    event_names = [name for name in brokers.EVENT if broker is not brokers.PLAIN or name == "transactiontype"]
    cells = (
        [line for line, _ in table.rows],
        _descriptions(table, moments),
        table.texts(*brokers.SIDE),
        [";".join(texts) for texts in zip(*map(table.texts, event_names), strict=True)],
        table.texts(*brokers.STATUS),
        table.texts(*brokers.LEVEL),
        table.numbers(*brokers.QUANTITY),
        _prices(table),
        np.where(np.isnan(charges).all(axis=0), np.nan, fees).round(8).tolist(),
        table.numbers(*brokers.AMOUNT),
        moments,
        clocks,
        table.texts(*brokers.REFERENCE),
        table.texts("description"),
    )
    return list(map(BrokerRow._make, zip(range(table.length), *cells, strict=True)))


def _prices(table: SmallTable) -> list[float]:
    column = table.find(brokers.PRICE)
    return column.rows(lambda text: table.spelling.number(text.strip("~"))) if column else []


def _learn_spelling(section: Section, known: Collection[Position]) -> None:
    broker, table = section
    numeric = map(table.find, (brokers.QUANTITY, brokers.PRICE, ["strike"], brokers.AMOUNT, brokers.FEES))
    table.spelling.learn(filter(None, numeric), filter(None, [table.find(brokers.DAY), table.find(brokers.EXPIRY)]))
    if table.spelling.day_first is None and table.spelling.delimiter == ",":
        table.spelling.day_first = False if broker.is_month_first else _order_that_fits(table, known)


def _order_that_fits(table: SmallTable, known: Collection[Position]) -> bool | None:
    """Whether the day comes first, if only one order gives expiries that are known."""
    column = table.find(brokers.EXPIRY)
    expiries = {held.expiry for held in known}
    fitting = []
    for order in (True, False):
        with suppress(AggswapError):
            if column and {*column.parse(Spelling(day_first=order).day)} <= expiries:
                fitting.append(order)
    if len(fitting) == 1:
        return fitting[0]
    # A symbol that spells its expiry with slashes is American, and so are the file's other dates.
    return False if any("/" in text[1:] for text in table.texts(*brokers.SYMBOL)) else None


def _moment(text: str, spelling: Spelling) -> datetime | None:
    """Schwab's "02/17/2026 as of 02/13/2026" was posted on the first date, and traded on the second."""
    text = text.rpartition(" as of ")[2]
    if not text or _TIME_ALONE.fullmatch(text):
        return None
    parts = _DAY_AND_TIME.fullmatch(text)
    return spelling.moment(parts[1] if parts else text)


def _clock(text: str) -> str:
    """Without leading zeros, which a spreadsheet drops."""
    found = re.search(r"(\d\d?):(\d\d)(?::(\d\d))?", text) or re.search(r"[; -](\d\d)(\d\d)(\d\d)$", text)
    if found is None:
        return ""
    hour = int(found[1]) % 12 + 12 if text.upper().endswith("PM") else int(found[1])
    clock = f"{hour:02}{found[2]}{found[3] or '00'}"
    return "" if clock == "000000" else clock


def _descriptions(table: SmallTable, moments: list[datetime | None]) -> list[Description]:
    def expiry(text: str) -> date | None:
        """None for a future's month."""
        text = re.sub(r"\s*[(\[].*", "", text)
        is_a_month = re.fullmatch(r"\d{6}|[A-Za-z]{3} \d\d", text)
        in_words = re.sub(r"^(\d\d? [A-Za-z]{3}) (\d\d)$", r"\1 20\2", text)
        return table.spelling.day(in_words) if text and not is_a_month else None

    def positive(*names: str) -> list[float | None]:
        return [number if number > 0 else None for number in table.numbers(*names)]

    column = table.find(brokers.EXPIRY)
    rights = table.texts(*brokers.RIGHT)
    kinds = [
        kind or (right if right.upper() in ("STOCK", "ETF", "FUTURE", "FOREX") else "")
        for kind, right in zip(table.texts(*brokers.KIND), rights, strict=True)
    ]
    cells = (
        table.texts(*brokers.SYMBOL),
        kinds,
        rights,
        positive("strike", "strikeprice"),
        column.rows(expiry) if column else [None] * table.length,
        [text if text.isdecimal() else "" for text in table.texts(*brokers.EXPIRY)],
        positive("multiplier", "mult"),
        table.texts("tradingclass"),
        [moment.date() if moment else None for moment in moments],
    )
    return list(map(Description._make, zip(*cells, strict=True)))
