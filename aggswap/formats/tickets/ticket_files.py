"""A hedge's tickets in the format asked for."""

import hashlib
from collections.abc import Sequence

from aggswap.errors import AggswapError, suggest
from aggswap.formats.text.writing import csv_text
from aggswap.formats.tickets.fix_messages import order_list
from aggswap.formats.tickets.ibkr_basket import BASKET_HEADER, basket_row
from aggswap.hedging.hedges import Hedge
from aggswap.hedging.ticket_lines import LINE_FIELDS, TicketLine
from aggswap.market.exchanges.futures import is_a_future_on
from aggswap.market.exchanges.listings import Listing
from aggswap.validation import FORMAT

FORMATS = ("csv", "ibkr", "fix")
_AS_ASKED = ("quantity", "price", "fee")
"""These are written twice, and the second copy stays when a trader edits in the fills."""
_CURRENCIES = ("currency", "price_currency")
_FIRST = tuple(name for name in LINE_FIELDS if name not in _CURRENCIES)


def ticket_text(
    hedge: Hedge, format: str = "csv", *, account: str = "", sender: str = "AGGSWAP", target: str = "BROKER"
) -> str:
    """Write a hedge's tickets in a format that a broker or a spreadsheet reads.

    Args:
        hedge: What :func:`hedge` gave.
        format: ``"csv"``, ``"ibkr"`` for an Interactive Brokers basket, or ``"fix"`` for a FIX 4.4 order list.
        account: The account at the broker.
        sender: The FIX SenderCompID.
        target: The FIX TargetCompID.

    Returns:
        The text of the file.

    Example:
        >>> market = aggswap.read_market("synthetic-chains", rate=0.05)
        >>> aggswap.ticket_text(aggswap.hedge("struck.toml", market), "fix")[:9]
        '8=FIX.4.4'
    """
    if format not in FORMATS:
        raise AggswapError(f"{format} is not a ticket format. {suggest(format, FORMATS)}")
    if format == "csv":
        return tickets_csv([hedge])
    batch = _batch(hedge)
    if any(not (s.trader.policy.whole_lots and s.trader.policy.costs) for s in hedge.expiry_hedges):
        raise AggswapError(
            f"a {format} file needs whole lots on valid ticks. Leave out --frictionless and --fractional."
        )
    if format == "fix":
        return order_list(hedge, batch, account, sender, target)
    tag = (hedge.live_swaps[0].terms.id if len(hedge.live_swaps) == 1 else None) or batch
    rows = (
        basket_row(line, _listing_of(line, hedge), tag, account, f"{batch}-{i}")
        for i, line in enumerate(hedge.lines, 1)
    )
    return csv_text([BASKET_HEADER.split(","), *rows])


def _listing_of(line: TicketLine, hedge: Hedge) -> Listing:
    listings = (live.swap.listing for live in hedge.live_swaps)
    return next(listing for listing in listings if line.root == listing.root or is_a_future_on(line.root, listing))


def tickets_csv(hedges: Sequence[Hedge]) -> str:
    rows: list[Sequence[object]] = [
        ["format", *_FIRST, "date", "order", *(f"ticket_{name}" for name in _AS_ASKED), *_CURRENCIES]
    ]
    for hedge in hedges:
        batch = _batch(hedge)
        for i, line in enumerate(hedge.lines, 1):
            first, last = ([getattr(line, name) for name in names] for names in (_FIRST, (*_AS_ASKED, *_CURRENCIES)))
            rows.append([FORMAT, *first, hedge.as_of, f"{batch}-{i}", *last])
    return csv_text(rows)


def _batch(hedge: Hedge) -> str:
    """The same tickets get the same identifiers, so that a broker can refuse a file that is loaded twice.

    Tickets that only look like some already filled that day, as a second equal trade's do, get their own.
    """
    content = repr([(line.symbol, line.side, line.quantity, line.limit) for line in hedge.lines])
    earlier = hedge.before.fills if hedge.before.as_of == hedge.as_of else ()
    filled = sum(fill.is_real and fill.day == hedge.as_of for fill in earlier)
    return f"AGG{hedge.as_of:%y%m%d}{hashlib.sha256((content + ' ' * filled).encode()).hexdigest()[:6]}"
