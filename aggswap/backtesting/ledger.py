"""Positions and cash in one expiry. It books orders, and knows nothing of any swap."""

import numpy as np

from aggswap.arrays import BoolArray, FloatArray, Values, compiled_when_busy
from aggswap.hedging.orders import Holdings, Orders
from aggswap.market.exchanges.listings import Listing
from aggswap.market.slices import Slice


class Ledger:
    """Cash is money at expiry: each payment earns the day's zero rate to expiry, or is borrowed at it."""

    def __init__(self, listing: Listing, strikes: FloatArray, paths: int, basis: float = 1.0) -> None:
        self.listing = listing
        self.strikes = strikes
        self.basis = basis
        self.held = Holdings.empty(paths, len(strikes))
        self.cash = np.zeros(paths)
        self._future_mark: Values = 0.0

    def book(self, orders: Orders, expiry_slice: Slice) -> None:
        for lots, calls, prices in orders.options:
            premium = _book_options(self.held.calls, self.held.puts, lots, calls, prices)
            self.cash -= self.listing.multiplier * premium / expiry_slice.discount
        self.cash -= orders.fees / expiry_slice.discount
        if orders.forward:
            units = orders.forward.lots * self.listing.forward_lot
            self.held.forwards += units
            self.cash -= units * orders.forward.prices
        if orders.future:
            self.margin(expiry_slice.forward, expiry_slice.discount)
            self.held.futures += orders.future.lots
            self._pay_futures(orders.future.lots * (self._future_mark - orders.future.prices), expiry_slice.discount)

    def margin(self, forward: Values, discount: float) -> None:
        """Futures settle their gains every day."""
        mark = forward * self.basis
        self._pay_futures(self.held.futures * (mark - self._future_mark), discount)
        self._future_mark = mark

    def _pay_futures(self, points: FloatArray, discount: float) -> None:
        if self.listing.future:
            self.cash += points * self.listing.future.multiplier / discount

    def value(self, forward: Values, time_value: FloatArray | float = 0.0) -> FloatArray:
        """In money at expiry. With no time value, options settle at intrinsic value."""
        gap = np.atleast_1d(forward)[:, None] - self.strikes
        calls = np.maximum(gap, 0.0) + time_value
        puts = np.maximum(-gap, 0.0) + time_value
        options = (self.held.calls * calls + self.held.puts * puts).sum(axis=1)
        return np.asarray(self.cash + self.held.forwards * forward + self.listing.multiplier * options)


@compiled_when_busy
def _book_options(
    calls: FloatArray, puts: FloatArray, lots: FloatArray, is_call: BoolArray, prices: FloatArray
) -> FloatArray:
    premium = np.zeros(len(lots))
    for j in range(lots.shape[1]):
        for path in range(len(lots)):
            of_calls = lots[path, j] * is_call[path, j]
            calls[path, j] += of_calls
            puts[path, j] += lots[path, j] - of_calls
            premium[path] += lots[path, j] * prices[path, j]
    return premium
