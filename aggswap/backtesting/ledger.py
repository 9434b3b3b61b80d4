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
            self.pay_premium(_book_options(self.held.calls, self.held.puts, lots, calls, prices), expiry_slice)
        self.cash -= orders.fees / expiry_slice.discount
        if orders.forward:
            units = orders.forward.lots * self.listing.forward_lot
            self.held.forwards += units
            self.cash -= units * orders.forward.prices
        if orders.future:
            self.margin(expiry_slice.forward, expiry_slice.discount)
            self.held.futures += orders.future.lots
            self._pay_futures(orders.future.lots * (self._future_mark - orders.future.prices), expiry_slice.discount)

    def pay_premium(self, points: FloatArray, expiry_slice: Slice) -> None:
        self.cash -= self.listing.multiplier * points / expiry_slice.discount

    def sell_forwards(self, lots: FloatArray, points: FloatArray) -> None:
        """In lots of options, for ``points`` in all at expiry."""
        self.held.forwards -= self.listing.multiplier * lots
        self.cash += self.listing.multiplier * points

    def margin(self, forward: Values, discount: float) -> None:
        """Futures settle their gains every day."""
        mark = forward * self.basis
        self._pay_futures(self.held.futures * (mark - self._future_mark), discount)
        self._future_mark = mark

    def _pay_futures(self, points: FloatArray, discount: float) -> None:
        if self.listing.future:
            self.cash += points * self.listing.future.multiplier / discount

    def value(self, forwards: FloatArray, time_values: FloatArray) -> FloatArray:
        """In money at expiry, from marks ``[path]`` and ``[path, strike]``."""
        options = self.option_value(forwards, time_values)
        return np.asarray(self.cash + self.held.forwards * forwards + self.listing.multiplier * options)

    def option_value(self, forwards: FloatArray, time_values: FloatArray) -> FloatArray:
        """In points."""
        return _option_value(self.held.calls, self.held.puts, self.strikes, forwards, time_values)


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


@compiled_when_busy
def _option_value(
    calls: FloatArray, puts: FloatArray, strikes: FloatArray, forwards: FloatArray, time_values: FloatArray
) -> FloatArray:
    value = np.zeros(len(calls))
    for j in range(len(strikes)):
        for path in range(len(calls)):
            gap = forwards[path] - strikes[j]
            call = max(gap, 0.0) + time_values[path, j]
            put = max(-gap, 0.0) + time_values[path, j]
            value[path] += calls[path, j] * call + puts[path, j] * put
    return value
