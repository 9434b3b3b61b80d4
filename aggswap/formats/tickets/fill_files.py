"""Fills from our own ticket CSV as the trader edited it, from a broker's export, or from FIX."""

import hashlib
import re
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import closing, suppress
from datetime import date
from math import copysign, isnan
from pathlib import Path

import numpy as np

from aggswap.errors import AggswapError, warn
from aggswap.formats.text.cells import Spelling
from aggswap.formats.text.small_tables import SmallTable, read_columns
from aggswap.formats.text.streams import decode, streams, whole
from aggswap.formats.tickets.execution_reports import execution_fills, is_fix
from aggswap.formats.tickets.order_fields import plain_reference
from aggswap.formats.tickets.traded_contracts import Description, traded_contract
from aggswap.formats.trades.position_files import read_lots
from aggswap.formats.trades.versioned_tables import read_versioned
from aggswap.hedging.fills import ORDER_PREFIX, ReportedFills
from aggswap.pricing.blotters import Fill
from aggswap.pricing.positions import Position

_TICKET = ("format", *Position._fields, "side", "price")
_NEEDED = {
    "symbol": ("localsymbol", "symbol", "optionsymbol", "contract", "instrument", "underlying", "root", "ticker"),
    "quantity": ("filledquantity", "filledqty", "filled", "execqty", "lastqty", "quantity", "qty", "lots", "contracts"),
    "price": ("fillprice", "tradeprice", "tprice", "execprice", "executionprice", "lastpx", "avgprice", "price"),
}
_SIDE = ("side", "buysell", "action", "bs", "direction")
_KIND = ("sectype", "securitytype", "assetclass", "assetcategory", "instrumenttype")
_RIGHT = ("right", "putcall", "callput", "callorput", "optiontype", "cp", "type")
_EXPIRY = ("expiry", "expiration", "expirationdate", "exp", "lasttradingday", "lasttradingdayorcontractmonth")
_DAY = ("tradedate", "date", "datetime", "exectime", "executiontime", "filltime", "timestamp", "time")
_REFERENCE = ("execid", "ibexecid", "executionid", "fillid", "tradeid", "transactionid", "id")
_FEES = ("commission", "commissions", "ibcommission", "commfee", "feescomm", "comm", "fee", "fees")
_SUBTOTALS = ("subtotal", "total", "closedlot", "symbolsummary", "assetsummary", "closed_lot")


def read_fills(path: Path, known: Collection[Position], tickets: Sequence[Fill], day: date | None) -> ReportedFills:
    """``known`` are the contracts held or on the ``tickets``. ``day`` dates the fills that the file does not."""
    with closing(streams(path)) as contents:
        first = next(contents, None)
        text = decode(whole(first)) if first and is_fix(decode(first.head)) else None
    asked: Sequence[Fill] = ()
    fills: Sequence[Fill]
    if text:
        orders = {_order_of(ticket): ticket.lots.contract for ticket in tickets}
        fills = execution_fills(text, str(path), known, orders)
    else:
        table = read_columns(path, _NEEDED, Spelling(has_options=False))
        if {*_TICKET} <= {*table.columns}:
            _, fills, asked = read_tickets(path)
        else:
            fills = _broker_fills(table, known)
    if not fills:
        raise AggswapError(f"{path}: it holds no fills.")
    if day is None and any(fill.day is None for fill in fills):
        warn(f"{path}: some fills have no date, so `explain` takes them as always held. Give one with --as-of.")
    return ReportedFills(str(path), [fill._replace(day=fill.day or day) for fill in fills], asked)


def read_tickets(path: Path) -> ReportedFills:
    """Each row states all that was filled of one order, with its price and its fee."""
    table = read_versioned(path, _TICKET, ("date", "fee", "limit", "ticketprice"))
    lots = read_lots(table)
    prices = _numbers(table, ["price"])
    fees = _numbers(table, ["fee"])
    ticket_fees = _numbers(table, ["ticketfee"])
    ticket_lots = _numbers(table, ["ticketquantity"])
    orders = _texts(table, ["order"])
    days = table.optional_days("date")
    for i, (position, price) in enumerate(zip(lots, prices, strict=True)):
        if position.quantity and not price >= 0:
            raise table.needed["price"].error(i, "but a filled row needs its price.")
    names = [order or _digest(position.contract, day) for order, position, day in zip(orders, lots, days, strict=True)]
    references = _numbered([ORDER_PREFIX + plain_reference(name).replace("/", "-") for name in names])
    fills = []
    for i, position in enumerate(lots):
        fee = 0.0 if isnan(fees[i]) else fees[i]
        if fee == ticket_fees[i] and ticket_lots[i] > 0:  # the trader has left the fee alone, so it follows the lots
            fee = round(fee * abs(position.quantity) / ticket_lots[i], 8)
        fills.append(Fill(position, prices[i] if position.quantity else 0.0, fee, days[i], references[i]))
    asked = []
    for i, price in enumerate(_numbers(table, ["ticketprice", "limit"])):
        quantity = lots[i].quantity if isnan(ticket_lots[i]) else copysign(ticket_lots[i], lots[i].quantity)
        if price >= 0 and "/" not in references[i]:
            asked.append(Fill(lots[i]._replace(quantity=quantity), price, 0.0, days[i], references[i]))
    return ReportedFills(str(path), fills, asked)


def _order_of(ticket: Fill) -> str:
    return ticket.reference.removeprefix(ORDER_PREFIX)


def _broker_fills(table: SmallTable, known: Collection[Position]) -> list[Fill]:
    numeric = [table.needed["quantity"], table.needed["price"], *filter(None, [table.find(["strike"])])]
    table.spelling.learn(numeric, filter(None, [table.find(_DAY), table.find(_EXPIRY)]))
    if table.spelling.day_first is None and table.spelling.delimiter == ",":
        table.spelling.day_first = _order_that_fits(table, known)
    symbols = table.needed["symbol"]
    quantities = table.needed["quantity"].rows(table.spelling.number)
    prices = table.needed["price"].rows(table.spelling.number)
    fees = np.nansum(np.abs([_numbers(table, [name]) for name in _FEES]), axis=0).tolist()
    sides = _texts(table, _SIDE)
    stamps = _texts(table, _DAY)
    days = _trade_days(table)
    given = _texts(table, _REFERENCE)
    descriptions = _descriptions(table)
    fills = []
    for i, (_, cells) in enumerate(table.rows):
        if any(cell.strip().lower() in _SUBTOTALS for cell in cells):
            continue
        try:
            contract = traded_contract(descriptions[i], known)
        except ValueError as error:
            raise symbols.error(i, str(error)) from None
        if isnan(quantities[i]) or not prices[i] >= 0:
            raise table.needed["quantity" if isnan(quantities[i]) else "price"].error(i, "but a fill needs one.")
        lots = contract._replace(quantity=_signed(table, i, sides[i], quantities[i]))
        reference = plain_reference(given[i]) or _digest(lots, prices[i], stamps[i] if days[i] is None else days[i])
        fills.append(Fill(lots, prices[i], fees[i], days[i], reference))
    references = _numbered([fill.reference for fill in fills])
    return [fill._replace(reference=reference) for fill, reference in zip(fills, references, strict=True)]


def _descriptions(table: SmallTable) -> list[Description]:
    def number(value: float) -> float | None:
        return value if value > 0 else None

    def expiry(text: str) -> date | None:
        return table.spelling.day(text) if text and not re.fullmatch(r"\d{6}", text) else None

    column = table.find(_EXPIRY)
    roots = _texts(table, ["tradingclass"])
    symbols = table.needed["symbol"].rows(str)
    return [
        Description(
            root if root and symbol.isalpha() else symbol, kind, right, number(strike), day, month, number(size)
        )
        for symbol, root, kind, right, strike, day, month, size in zip(
            symbols,
            roots,
            _texts(table, _KIND),
            _texts(table, _RIGHT),
            _numbers(table, ["strike", "strikeprice"]),
            column.rows(expiry) if column else [None] * len(symbols),
            [text if text.isdecimal() else "" for text in _texts(table, _EXPIRY)],
            _numbers(table, ["multiplier", "mult"]),
            strict=True,
        )
    ]


def _order_that_fits(table: SmallTable, known: Collection[Position]) -> bool | None:
    """Whether the day comes first, if only one order gives expiries that are known."""
    column = table.find(_EXPIRY)
    expiries = {held.expiry for held in known}
    fitting = []
    for order in (True, False):
        with suppress(AggswapError):
            if column and {*column.parse(Spelling(day_first=order).day)} <= expiries:
                fitting.append(order)
    if len(fitting) == 1:
        return fitting[0]
    # A symbol that spells its expiry with slashes is American, and so are the file's other dates.
    return False if any("/" in text[1:] for text in table.needed["symbol"].texts) else None


def _trade_days(table: SmallTable) -> list[date | None]:
    def day(text: str) -> date | None:
        if not text or re.fullmatch(r"\d\d?:\d\d(:\d\d)?( ?[AP]M)?", text):
            return None
        return table.spelling.day(re.split(r"[;,]\s*(?=\d\d:?\d\d:?\d\d)|(?<=^\d{8})[- ]| as of ", text)[0])

    column = table.find(_DAY)
    return column.rows(day) if column else [None] * len(table.rows)


def _signed(table: SmallTable, row: int, side: str, quantity: float) -> float:
    column = table.find(_SIDE)
    if column is None:
        return quantity
    if re.match(r"(?i)(s|sld|sto|stc|2)$|sell|sold", side):
        return -abs(quantity)
    if re.match(r"(?i)(b|bot|bto|btc|1)$|buy|bought", side) and quantity >= 0:
        return quantity
    raise column.error(row, "but it must be buy or sell, and a purchase cannot have a negative quantity.")


def _numbers(table: SmallTable, names: Sequence[str]) -> list[float]:
    column = table.find(names)
    return column.rows(table.spelling.number) if column else [float("nan")] * len(table.rows)


def _texts(table: SmallTable, names: Sequence[str]) -> list[str]:
    column = table.find(names)
    return column.rows(str) if column else [""] * len(table.rows)


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:10]


def _numbered(references: Sequence[str]) -> list[str]:
    """Rows that are alike are so many fills, and so get a count."""
    seen: Counter[str] = Counter()
    numbered = []
    for reference in references:
        seen[reference] += 1
        numbered.append(reference if seen[reference] == 1 else f"{reference}/{seen[reference]}")
    return numbered
