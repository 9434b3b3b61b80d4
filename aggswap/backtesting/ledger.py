"""Positions and cash in one expiry. It books orders, and knows nothing of any swap."""

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.hedging.kernels import call_prices, weighted_sums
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
            of_calls = lots * calls
            self.held.calls += of_calls
            self.held.puts += lots - of_calls
            self.pay_premium(weighted_sums(lots, prices), expiry_slice)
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
        calls = call_prices(time_values, self.strikes, forwards)
        puts = calls + self.strikes - forwards[:, None]
        return weighted_sums(self.held.calls, calls) + weighted_sums(self.held.puts, puts)
