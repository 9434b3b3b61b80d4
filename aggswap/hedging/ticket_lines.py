"""Orders as the lines of a ticket."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from aggswap.hedging.orders import Orders
from aggswap.hedging.trader import Trader
from aggswap.market.exchanges.futures import future_of, future_symbol
from aggswap.market.slices import Slice
from aggswap.pricing.positions import Instrument, Position


@dataclass(frozen=True)
class TicketLine:
    instrument: Instrument
    symbol: str
    root: str
    expiry: date
    """Of the option, or of the options that a forward or a future hedges."""
    strike: float
    """Of a forward or a future, its price."""
    side: Literal["buy", "sell"]
    quantity: float
    multiplier: float
    price: float
    """The limit, as the exchange quotes it: in coin for options priced in coin."""
    premium: float
    """Money paid today, negative if received."""

    @property
    def position(self) -> Position:
        strike = self.strike if self.instrument in ("call", "put") else None
        signed = self.quantity if self.side == "buy" else -self.quantity
        return Position(self.root, self.expiry, self.instrument, strike, signed, self.multiplier)


def order_lines(trader: Trader, expiry_slice: Slice, orders: Orders) -> Iterator[TicketLine]:
    listing = trader.listing
    strikes = trader.netted_strips.strikes
    policy = trader.policy

    def line(
        kind: Instrument, symbol: str, strike: float, lots: float, size: float, price: float, paid: float
    ) -> TicketLine:
        quantity = round(abs(lots)) if policy.whole_lots else abs(float(lots))
        side: Literal["buy", "sell"] = "buy" if lots > 0 else "sell"
        price = round(float(price), 8) if policy.costs else float(price)
        return TicketLine(
            kind, symbol, listing.root, expiry_slice.expiry, strike or price, side, quantity, size, price, float(paid)
        )

    for lots, calls, prices in orders.options:
        for j in np.flatnonzero(np.abs(lots[0]) > 1e-10):
            strike = float(strikes[j])
            call = bool(calls[0, j])
            price = prices[0, j]
            symbol = listing.symbol(expiry_slice.expiry, call, strike)
            paid = lots[0, j] * listing.multiplier * price
            yield line(
                "call" if call else "put",
                symbol,
                strike,
                lots[0, j],
                listing.multiplier,
                price / expiry_slice.unit,
                paid,
            )
    if (order := orders.forward) and abs(order.lots[0]) > 1e-10:
        symbol = f"{listing.root:<6}{expiry_slice.expiry:%y%m%d}FWD"
        yield line("forward", symbol, 0.0, order.lots[0], listing.forward_lot, order.prices[0], 0.0)
    if (order := orders.future) and abs(order.lots[0]) > 1e-10:
        symbol = future_symbol(listing, expiry_slice.expiry)
        size = future_of(listing).multiplier
        yield line("future", symbol, 0.0, order.lots[0], size, order.prices[0], 0.0)
