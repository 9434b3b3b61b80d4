"""Fills from our own ticket CSV as the trader edited it, from a broker's export, or from FIX."""

from collections.abc import Collection, Sequence
from contextlib import closing
from datetime import date
from math import copysign, isnan
from pathlib import Path

from aggswap.errors import AggswapError, some, warn
from aggswap.formats.text.frames import TableSource, name_of
from aggswap.formats.text.raw_tables import tables
from aggswap.formats.text.streams import decode, streams, whole
from aggswap.formats.tickets.broker_fills import broker_fills
from aggswap.formats.tickets.brokers import broker_of
from aggswap.formats.tickets.execution_reports import execution_fills, is_fix
from aggswap.formats.tickets.order_fields import digest, numbered, plain_reference
from aggswap.formats.tickets.statements import Skipped, flex_sections, sections
from aggswap.formats.trades.lot_columns import read_currencies, read_lots
from aggswap.formats.trades.versioned_tables import read_versioned
from aggswap.hedging.fills import ORDER_PREFIX, ReportedFills
from aggswap.pricing.blotters import Blotter, Fill
from aggswap.pricing.positions import Position

_TICKET = ("format", *Position._fields, "side", "price")


def read_fills(source: TableSource, before: Blotter, tickets: Sequence[Fill], day: date | None) -> ReportedFills:
    """``before`` and ``tickets`` show which contracts are ours. ``day`` dates the fills that the file does not."""
    name = name_of(source)
    known = {fill.lots.contract for fill in (*before.fills, *tickets)}
    skipped = Skipped()
    text = _text_if_not_a_table(source)
    asked: Sequence[Fill] = ()
    fills: Sequence[Fill]
    if text and is_fix(text):
        orders = {ticket.reference.removeprefix(ORDER_PREFIX): ticket.lots.contract for ticket in tickets}
        fills = execution_fills(text, name, known, orders, before.fills, skipped)
    elif text:
        fills = broker_fills(flex_sections(text, name), known, skipped)
    elif _is_our_ticket(source):
        _, fills, asked, _ = read_tickets(source)
    else:
        raws = tables(source, lambda names: broker_of(names) is not None)
        fills = broker_fills(sections(raws, skipped), known, skipped)
    if isinstance(source, Path) and not source.stat().st_size:
        warn(f"{name}: it is empty. If there were trades, export it again.")
    if not fills:
        _check_none_is_meant(name, skipped.lines)
    if day is None and any(fill.day is None for fill in fills):
        warn(f"{name}: some fills have no date, so `explain` takes them as always held. Give one with --as-of.")
    dated = [fill if fill.day else fill._replace(day=day) for fill in fills]
    return ReportedFills(name, dated, asked, skipped.lines)


def _text_if_not_a_table(source: TableSource) -> str | None:
    """Of FIX messages, or of XML."""
    if not isinstance(source, Path):
        return None
    with closing(streams(source)) as contents:
        first = next(contents, None)
        head = decode(first.head) if first else ""
        return decode(whole(first)) if first and (is_fix(head) or head.lstrip().startswith("<")) else None


def _is_our_ticket(source: TableSource) -> bool:
    return any(table.header for table in tables(source, lambda names: {*_TICKET} <= {*names}))


def _check_none_is_meant(name: str, skipped: Collection[str]) -> None:
    """A day with no trades is no error. A file of nothing but options that we do not know probably is."""
    if unknown := [what for what in skipped if what.startswith("options on")]:
        raise AggswapError(
            f"{name}: its only trades are {some(unknown, 2)}. If they are ours, give their tickets with --tickets."
        )


def read_tickets(source: TableSource) -> ReportedFills:
    """Each row states all that was filled of one order, with its price and its fee."""
    table = read_versioned(source, _TICKET, ("date", "fee", "limit", "ticketprice"))
    lots = read_lots(table)
    prices = table.numbers("price")
    fees = table.numbers("fee")
    ticket_fees = table.numbers("ticketfee")
    ticket_lots = table.numbers("ticketquantity")
    days = table.optional_days("date")
    currencies = read_currencies(table, lots, "pricecurrency", "currency")
    for i, (position, price) in enumerate(zip(lots, prices, strict=True)):
        if position.quantity and not price >= 0:
            raise table.needed["price"].error(i, "but a filled row needs its price.")
    orders = zip(table.texts("order"), lots, days, strict=True)
    names = [order or digest(position.contract, day) for order, position, day in orders]
    references = numbered([ORDER_PREFIX + plain_reference(name).replace("/", "-") for name in names])
    fills = []
    for i, position in enumerate(lots):
        fee = 0.0 if isnan(fees[i]) else fees[i]
        if fee == ticket_fees[i] and ticket_lots[i] > 0:  # the trader has left the fee alone, so it follows the lots
            fee = round(fee * abs(position.quantity) / ticket_lots[i], 8)
        price = prices[i] if position.quantity else 0.0
        fills.append(Fill(position, price, fee, days[i], references[i], currencies[i]))
    asked = []
    for i, price in enumerate(table.numbers("ticketprice", "limit")):
        quantity = lots[i].quantity if isnan(ticket_lots[i]) else copysign(ticket_lots[i], lots[i].quantity)
        if price >= 0 and "/" not in references[i]:
            asked.append(fills[i]._replace(lots=lots[i]._replace(quantity=quantity), price=price, fee=0.0))
    return ReportedFills(name_of(source), fills, asked, {})
