"""Orders as the lines of a ticket."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from math import ceil, floor, inf, isnan
from typing import Any, Literal

import numpy as np

from aggswap.hedging.orders import LinearOrders, OptionOrders, Orders
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.trader import Trader
from aggswap.market.exchanges.futures import future_expiry, future_of, future_symbol
from aggswap.market.exchanges.listings import Listing
from aggswap.market.slices import Slice
from aggswap.pricing.blotters import Currencies, Fill
from aggswap.pricing.positions import Instrument, Position

_DUST = 1e-10


@dataclass(frozen=True)
class TicketLine:
    instrument: Instrument
    symbol: str
    root: str
    """Of the options. A future has its own, such as ES."""
    expiry: date
    strike: float
    """Of a forward or a future, its price."""
    side: Literal["buy", "sell"]
    quantity: float
    multiplier: float
    price: float
    """The expected fill, as the exchange quotes it: in coin for options priced in coin."""
    premium: float
    """Money paid today, negative if received."""
    limit: float
    """The price, moved outward to a valid tick. It differs only if less than the whole half-spread is paid."""
    fee: float
    """Money paid today."""
    open_interest: float | None = None
    """It and the two sizes below are in lots, and None where the market does not say."""
    volume: float | None = None
    quoted_size: float | None = None
    """At the ask for a purchase, and at the bid for a sale."""
    currency: str = "USD"
    """Of the premium and the fee."""
    price_currency: str = "USD"
    fee_in_coin: float | None = None
    """The same fee as the exchange takes it, for an option that is priced in coin."""

    @property
    def participation(self) -> float | None:
        """The line's share of the option's open interest, which is infinite if there is none."""
        if self.open_interest is None:
            return None
        return self.quantity / self.open_interest if self.open_interest else inf

    @property
    def position(self) -> Position:
        strike = self.strike if self.instrument in ("call", "put") else None
        signed = self.quantity if self.side == "buy" else -self.quantity
        return Position(self.root, self.expiry, self.instrument, strike, signed, self.multiplier)

    def filled(self, day: date, reference: str) -> Fill:
        """In full, at its price."""
        return Fill(self.position, self.price, self.fee, day, reference, Currencies(self.price_currency, self.currency))

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "participation": self.participation}


LINE_FIELDS = (*TicketLine.__dataclass_fields__, "participation")


def order_lines(trader: Trader, expiry_slice: Slice, orders: Orders) -> Iterator[TicketLine]:
    """The lines of a real market's orders, which have one path."""
    listing = trader.listing
    for order in orders.options:
        yield from _option_lines(trader, expiry_slice, order)
    if orders.forward and abs(orders.forward.lots[0]) > _DUST:
        forward = Position(listing.root, expiry_slice.expiry, "forward", None, 0.0, listing.forward_lot)
        yield linear_line(forward, orders.forward, listing, trader.policy)
    if orders.future and abs(orders.future.lots[0]) > _DUST:
        future = future_of(listing)
        last = future_expiry(listing, expiry_slice.expiry)
        contract = Position(future.root, last, "future", None, 0.0, future.multiplier)
        yield linear_line(contract, orders.future, listing, trader.policy)


def _option_lines(trader: Trader, expiry_slice: Slice, order: OptionOrders) -> Iterator[TicketLine]:
    listing = trader.listing
    strikes = trader.netted_strips.strikes
    liquidity = expiry_slice.quotes.liquidity(strikes, order.calls[0])
    fees = trader.option_fees(order, expiry_slice)[0]
    for j in np.flatnonzero(np.abs(order.lots[0]) > _DUST):
        lots = float(order.lots[0, j])
        call = bool(order.calls[0, j])
        price = _tidy(order.prices[0, j] / expiry_slice.unit, trader.policy)
        tick = listing.large_tick if listing.large_tick and price >= listing.large_tick_from else listing.tick
        yield TicketLine(
            instrument="call" if call else "put",
            symbol=listing.symbol(expiry_slice.expiry, call, strikes[j]),
            root=listing.root,
            expiry=expiry_slice.expiry,
            strike=float(strikes[j]),
            side="buy" if lots > 0 else "sell",
            quantity=_quantity(lots, trader.policy),
            multiplier=listing.multiplier,
            price=price,
            premium=float(lots * listing.multiplier * order.prices[0, j]),
            limit=_limit(price, lots, tick),
            fee=float(fees[j]),
            fee_in_coin=float(fees[j]) / expiry_slice.unit if expiry_slice.unit != 1 else None,
            open_interest=_if_known(liquidity.open_interest[j]),
            volume=_if_known(liquidity.volume[j]),
            currency=listing.currency,
            price_currency=listing.currency if expiry_slice.unit == 1 else listing.root,
            quoted_size=_if_known(liquidity.ask_size[j] if lots > 0 else liquidity.bid_size[j]),
        )


def linear_line(contract: Position, order: LinearOrders, listing: Listing, policy: HedgePolicy) -> TicketLine:
    """Of a forward or a future."""
    lots = float(order.lots[0])
    price = _tidy(order.prices[0], policy)
    is_a_future = contract.instrument == "future"
    root, expiry = contract.root, contract.expiry
    return TicketLine(
        instrument=contract.instrument,
        symbol=future_symbol(root, expiry) if is_a_future else f"{root:<6}{expiry:%y%m%d}FWD",
        root=root,
        expiry=expiry,
        strike=price,
        side="buy" if lots > 0 else "sell",
        quantity=_quantity(lots, policy),
        multiplier=contract.multiplier,
        price=price,
        premium=0.0,
        limit=_limit(price, lots, listing.forward_tick),
        fee=abs(lots) * policy.fee_paid(listing) if is_a_future else 0.0,
        currency=listing.currency,
        price_currency=listing.currency,
    )


def _quantity(lots: float, policy: HedgePolicy) -> float:
    """A whole number where it is one, though an exchange may trade tenths of a lot."""
    if not policy.whole_lots:
        return abs(lots)
    quantity = round(abs(lots), 6)
    return int(quantity) if quantity.is_integer() else quantity


def _tidy(price: float, policy: HedgePolicy) -> float:
    """Without the binary noise of a multiple of a tick."""
    return round(float(price), 8) if policy.costs else float(price)


def _limit(price: float, lots: float, tick: float) -> float:
    ticks = ceil(price / tick - 1e-6) if lots > 0 else floor(price / tick + 1e-6)
    return round(ticks * tick, 8)


def _if_known(size: float) -> float | None:
    return None if isnan(size) else float(size)
