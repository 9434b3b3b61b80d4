"""An Interactive Brokers basket."""

from aggswap.errors import AggswapError
from aggswap.formats.tickets.order_fields import plain_decimal
from aggswap.hedging.ticket_lines import TicketLine
from aggswap.market.exchanges.futures import BROKERS_SYMBOLS, future_of
from aggswap.market.exchanges.listings import Listing

BASKET_HEADER = (
    "Action,Quantity,Symbol,SecType,LastTradingDayOrContractMonth,Strike,Right,Exchange,Currency,TimeInForce,"
    "OrderType,LmtPrice,BasketTag,Account,OrderRef,Multiplier,TradingClass"
)


def basket_row(line: TicketLine, listing: Listing, tag: str, account: str, reference: str) -> list[object]:
    if line.instrument == "forward":
        raise AggswapError("a basket cannot hold an over-the-counter forward. Use --forward future or combination.")
    if line.instrument == "future":
        symbol = BROKERS_SYMBOLS.get(line.root, line.root)
        contract = [symbol, "FUT", f"{line.expiry:%Y%m%d}", "", "", future_of(listing).exchange]
        series = line.root
    else:
        # A morning-settled option last trades on the day before it expires.
        last = (
            listing.advance(line.expiry, -1)
            if listing.expiry_time.hour < 10 and listing.calendar != "always"
            else line.expiry
        )
        right = line.instrument[0].upper()
        series = listing.root
        contract = [
            listing.index or listing.root,
            "OPT",
            f"{last:%Y%m%d}",
            plain_decimal(line.strike),
            right,
            listing.exchange,
        ]
    order = [listing.currency, "DAY", "LMT", plain_decimal(line.limit), tag, account, reference]
    return [line.side.upper(), line.quantity, *contract, *order, line.multiplier, series]
