"""A hedge's tickets in the format asked for."""

import hashlib

from aggswap.errors import AggswapError, suggest
from aggswap.formats.text.writing import csv_text
from aggswap.formats.tickets.fix_messages import order_list
from aggswap.formats.tickets.ibkr_basket import BASKET_HEADER, basket_row
from aggswap.hedging.hedges import Hedge
from aggswap.hedging.ticket_lines import LINE_FIELDS
from aggswap.validation import FORMAT

FORMATS = ("csv", "ibkr", "fix")


def ticket_text(
    hedge: Hedge, format: str = "csv", *, account: str = "", sender: str = "AGGSWAP", target: str = "BROKER"
) -> str:
    """``format`` is "csv", "ibkr" or "fix". ``sender`` and ``target`` are the FIX session's CompIDs."""
    if format not in FORMATS:
        raise AggswapError(f"{format} is not a ticket format. {suggest(format, FORMATS)}")
    # The same tickets get the same identifiers, so that a broker can refuse a file that is loaded twice.
    content = repr([(line.symbol, line.side, line.quantity, line.limit) for line in hedge.lines])
    batch = f"AGG{hedge.as_of:%y%m%d}{hashlib.sha256(content.encode()).hexdigest()[:6]}"
    if format == "csv":
        cells = (
            [FORMAT, *line.to_dict().values(), hedge.as_of, f"{batch}-{i}", line.quantity, line.price, line.fee]
            for i, line in enumerate(hedge.lines, 1)
        )
        as_asked = ("ticket_quantity", "ticket_price", "ticket_fee")  # these stay when a trader edits in the fills
        return csv_text([["format", *LINE_FIELDS, "date", "order", *as_asked], *cells])
    if any(not (s.trader.policy.whole_lots and s.trader.policy.costs) for s in hedge.expiry_hedges):
        raise AggswapError(
            f"a {format} file needs whole lots on valid ticks. Leave out --frictionless and --fractional."
        )
    listings = {live.swap.listing.root: live.swap.listing for live in hedge.live_swaps}
    if format == "fix":
        return order_list(hedge, listings, batch, account, sender, target)
    tag = (hedge.live_swaps[0].terms.id if len(hedge.live_swaps) == 1 else None) or batch
    rows = (
        basket_row(line, listings[line.root], tag, account, f"{batch}-{i}") for i, line in enumerate(hedge.lines, 1)
    )
    return csv_text([BASKET_HEADER.split(","), *rows])
