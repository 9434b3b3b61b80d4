"""Tickets as files: CSV, an Interactive Brokers basket, and a FIX 4.4 NewOrderList. Nothing is ever sent."""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import astuple
from datetime import UTC, date, datetime

import numpy as np

from aggswap.errors import AggswapError, suggest
from aggswap.formats.records import csv_text
from aggswap.hedging.lines import Line
from aggswap.hedging.tickets import Hedge
from aggswap.market.futures import future_expiry, future_of
from aggswap.market.listings import Listing
from aggswap.validation import FORMAT

FORMATS = ("csv", "ibkr", "fix")
_BASKET = (
    "Action,Quantity,Symbol,SecType,LastTradingDayOrContractMonth,Strike,Right,Exchange,Currency,TimeInForce,"
    "OrderType,LmtPrice,BasketTag,Account,OrderRef,Multiplier,TradingClass"
)


def ticket_text(
    hedge: Hedge, format: str = "csv", *, account: str = "", sender: str = "AGGSWAP", target: str = "BROKER"
) -> str:
    """``format`` is "csv", "ibkr" or "fix". ``sender`` and ``target`` are the FIX session's CompIDs."""
    if format not in FORMATS:
        raise AggswapError(f"{format} is not a ticket format. {suggest(format, FORMATS)}")
    if format == "csv":
        return csv_text([["format", *Line.__dataclass_fields__], *([FORMAT, *astuple(line)] for line in hedge.lines)])
    if any(not (s.trader.policy.whole_lots and s.trader.policy.costs) for s in hedge.strands):
        raise AggswapError(
            f"a {format} file needs whole lots on valid ticks. Leave out --frictionless and --fractional."
        )
    listings = {life.swap.listing.root: life.swap.listing for life in hedge.lives}
    # The same tickets get the same identifiers, so that a broker can refuse a file that is loaded twice.
    batch = f"AGG{hedge.as_of:%y%m%d}{hashlib.sha256(repr(hedge.lines).encode()).hexdigest()[:6]}"
    if format == "fix":
        return _order_list(hedge, listings, batch, account, sender, target)
    tag = (hedge.lives[0].terms.id if len(hedge.lives) == 1 else None) or batch
    rows = (
        _basket_row(line, listings[line.root], tag, account, f"{batch}-{i}") for i, line in enumerate(hedge.lines, 1)
    )
    return csv_text([_BASKET.split(","), *rows])


def _maturity(line: Line) -> date:
    return future_expiry(line.expiry) if line.instrument == "future" else line.expiry


def _basket_row(line: Line, listing: Listing, tag: str, account: str, reference: str) -> list[object]:
    if line.instrument == "forward":
        raise AggswapError("a basket cannot hold an over-the-counter forward. Use --forward future or combination.")
    if line.instrument == "future":
        future = future_of(listing)
        contract, series = ([future.root, "FUT", f"{_maturity(line):%Y%m%d}", "", "", future.exchange], future.root)
    else:
        # A morning-settled option last trades on the day before it expires.
        last = (
            listing.advance(line.expiry, -1)
            if listing.expiry_time.hour < 10 and listing.calendar != "always"
            else line.expiry
        )
        right, series = line.instrument[0].upper(), listing.root
        contract = [
            listing.index or listing.root,
            "OPT",
            f"{last:%Y%m%d}",
            _decimal(line.strike),
            right,
            listing.exchange,
        ]
    order = [listing.currency, "DAY", "LMT", _decimal(line.price), tag, account, reference]
    return [line.side.upper(), line.quantity, *contract, *order, line.multiplier, series]


def _decimal(number: float) -> str:
    return np.format_float_positional(float(number), trim="-")


def _order_list(hedge: Hedge, listings: dict[str, Listing], batch: str, account: str, sender: str, target: str) -> str:
    if not hedge.lines:
        return ""  # a NewOrderList must hold an order
    for name, text in (("account", account), ("sender", sender), ("target", target)):
        if not re.fullmatch(r"[ -~]*" if name == "account" else r"[ -~]+", text):
            raise AggswapError(f"{name} is {text!r}, but a FIX field holds printable ASCII only. Change it.")
    now, count = f"{datetime.now(UTC):%Y%m%d-%H:%M:%S}", len(hedge.lines)
    fields: list[tuple[int, object]] = [(35, "E"), (49, sender), (56, target), (34, 1), (52, now)]
    fields += [(66, batch), (394, 3), (68, count), (73, count)]
    for i, line in enumerate(hedge.lines, 1):
        listing, option = listings[line.root], line.instrument in ("call", "put")
        symbol = future_of(listing).root if line.instrument == "future" else line.root
        fields += [(11, f"{batch}-{i}"), (67, i), *[(1, account)] * bool(account), (55, symbol)]
        fields += [
            (167, {"future": "FUT", "forward": "FORWARD"}.get(line.instrument, "OPT")),
            (541, f"{_maturity(line):%Y%m%d}"),
        ]
        fields += [(201, int(line.instrument == "call")), (202, _decimal(line.strike))] * option
        fields += [
            (231, _decimal(line.multiplier)),
            (54, 1 if line.side == "buy" else 2),
            (38, _decimal(line.quantity)),
        ]
        fields += [(40, 2), (44, _decimal(line.price)), (59, 0)]
    body = _joined(fields)
    message = _joined([(8, "FIX.4.4"), (9, len(body))]) + body
    return message + _joined([(10, f"{sum(message.encode()) % 256:03}")])


def _joined(fields: Iterable[tuple[int, object]]) -> str:
    return "".join(f"{tag}={value}\x01" for tag, value in fields)
