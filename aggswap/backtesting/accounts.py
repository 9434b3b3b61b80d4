"""One policy's traders and ledgers, with the gains, costs and fees that should explain the ledgers' total."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.backtesting.ledger import Ledger
from aggswap.contracts.legs.strips import ReplicatingStrip
from aggswap.contracts.swaps import Swap
from aggswap.hedging.kernels import call_prices, weighted_sums
from aggswap.hedging.margins import ExpiryPositions, margin_required
from aggswap.hedging.orders import Orders, linear_orders
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.trader import Trader
from aggswap.market.exchanges.futures import future_expiry, future_of
from aggswap.market.slices import Slice


class Marks(NamedTuple):
    forward: FloatArray
    options: FloatArray
    """``[path, strike]``, out of the money and undiscounted."""


class _FutureTrade(NamedTuple):
    """One expiry's trade in its future. Money is at that expiry."""

    expiry: date
    lots: FloatArray
    cost: FloatArray
    fees: FloatArray


class Account:
    """Money is at the swap's maturity, with one entry per path."""

    def __init__(self, swap: Swap, traders: Mapping[date, Trader], policy: HedgePolicy, paths: int) -> None:
        self.policy = policy
        self.traders = {expiry: replace(trader, policy=policy) for expiry, trader in traders.items()}
        self.ledgers = {e: Ledger(t.listing, t.netted_strips.strikes, paths, t.basis) for e, t in self.traders.items()}
        self.rolls = {expiry: swap.growth(expiry) for expiry in self.traders}
        self.settled = np.zeros(paths)
        """The final value of the ledgers that have expired, less the funding paid."""
        self.gains = np.zeros(paths)
        """From the positions held and the changes in their marks. It does not look at cash."""
        self.cost = np.zeros(paths)
        self.fees = np.zeros(paths)
        self.opening_cost = np.zeros(paths)
        self.opening_fees = np.zeros(paths)
        self.funding = np.zeros(paths)
        """What the margin has cost, at the policy's funding spread."""
        self.margin: FloatArray | None = None
        """What the exchange asked for when it was last worked out, in that day's money."""
        self.peak_margin: FloatArray | None = None
        self._marks: dict[date, Marks] = {}
        self._future_trades: list[_FutureTrade] = []
        """Of the day, until they are netted."""

    def settle(self, expiry: date, level: Values) -> None:
        ledger = self.ledgers[expiry]
        self._mark(expiry, Marks(np.atleast_1d(level), np.zeros_like(ledger.held.calls)), 1.0)
        ledger.margin(level, 1.0)
        if ledger.held.futures.any():
            self._close_futures(expiry, np.atleast_1d(level))
        self._close(expiry)

    def _close_futures(self, expiry: date, level: FloatArray) -> None:
        """They outlive the options, so they are traded out, and that costs a spread and fees."""
        ledger = self.ledgers[expiry]
        mark = level * ledger.basis
        order = linear_orders(-ledger.held.futures, mark, ledger.listing, self.policy)
        cost = order.lots * (order.prices - mark) * future_of(ledger.listing).multiplier
        fees = self.traders[expiry].fee * np.abs(order.lots)
        ledger.cash -= cost + fees
        self.cost += self.rolls[expiry] * cost
        self.fees += self.rolls[expiry] * fees
        self._future_trades.append(_FutureTrade(expiry, order.lots, cost, fees))

    def net_futures(self) -> None:
        """The tickets have one line for each future. So lots that one expiry buys and another sells cost nothing."""
        by_future: dict[date, list[_FutureTrade]] = {}
        for trade in self._future_trades:
            by_future.setdefault(future_expiry(self.traders[trade.expiry].listing, trade.expiry), []).append(trade)
        self._future_trades = []
        for trades in (trades for trades in by_future.values() if len(trades) > 1):
            net = sum(trade.lots for trade in trades)
            on_its_side = sum(np.abs(trade.lots) * (trade.lots * net > 0) for trade in trades)
            for trade in trades:
                crossed = 1 - (trade.lots * net > 0) * np.abs(net) / np.maximum(on_its_side, 1e-300)
                share = self.rolls[trade.expiry] * crossed
                self.cost -= share * trade.cost
                self.fees -= share * trade.fees
                self.settled += share * (trade.cost + trade.fees)

    def _close(self, expiry: date) -> None:
        self.settled += self.rolls[expiry] * self.ledgers.pop(expiry).value(*self._marks[expiry])

    def mark(self, expiry_slice: Slice) -> None:
        ledger = self.ledgers[expiry_slice.expiry]
        marks = Marks(np.atleast_1d(expiry_slice.forward), np.atleast_2d(expiry_slice.marks(ledger.strikes)))
        self._mark_at(marks, expiry_slice)

    def _mark_at(self, marks: Marks, expiry_slice: Slice) -> None:
        self._mark(expiry_slice.expiry, marks, expiry_slice.discount)
        if self.policy.forward == "future":
            self.ledgers[expiry_slice.expiry].margin(expiry_slice.forward, expiry_slice.discount)

    def _mark(self, expiry: date, now: Marks, discount: float) -> None:
        before = self._marks.get(expiry)
        self._marks[expiry] = now
        if before is None:
            return
        ledger = self.ledgers[expiry]
        held = ledger.held
        units = held.forwards
        if ledger.listing.future:
            units = units + held.futures * ledger.listing.future.multiplier * ledger.basis / discount
        options = self._option_gains(ledger, before, now)
        self.gains += self.rolls[expiry] * (
            ledger.listing.multiplier * options + units * (now.forward - before.forward)
        )

    def _option_gains(self, ledger: Ledger, before: Marks, now: Marks) -> Values:
        """In points. By parity, a put gains what the call does less the move in the forward."""
        held = ledger.held
        calls_before, calls_now = (call_prices(marks.options, ledger.strikes, marks.forward) for marks in (before, now))
        as_calls = weighted_sums(held.calls + held.puts, calls_now - calls_before)
        return as_calls - held.puts.sum(axis=1) * (now.forward - before.forward)

    def trade(self, holdings: Mapping[ReplicatingStrip, FloatArray], expiry_slice: Slice, options: bool) -> Orders:
        expiry = expiry_slice.expiry
        orders = self.traders[expiry].orders(holdings, self.ledgers[expiry].held, expiry_slice, options)
        self._book(orders, expiry_slice)
        return orders

    def _book(self, orders: Orders, expiry_slice: Slice) -> None:
        expiry = expiry_slice.expiry
        self.ledgers[expiry].book(orders, expiry_slice)
        self.cost += self.rolls[expiry] * orders.cost
        self.fees += self.rolls[expiry] * orders.fees / expiry_slice.discount
        if orders.future and len(self.traders) > 1:
            trader = self.traders[expiry]
            lots, prices = orders.future
            slippage = lots * (prices - expiry_slice.forward * trader.basis) * future_of(trader.listing).multiplier
            paid = (amount / expiry_slice.discount for amount in (slippage, trader.fee * np.abs(lots)))
            self._future_trades.append(_FutureTrade(expiry, lots, *paid))

    def post_margin(self, slices: Mapping[date, Slice]) -> None:
        positions = [
            ExpiryPositions(ledger.listing, ledger.strikes, ledger.held, slices[expiry], ledger.basis)
            for expiry, ledger in self.ledgers.items()
        ]
        self.margin = margin_required(positions, self.policy.margin_rule)
        if self.margin is not None:
            self.peak_margin = self.margin if self.peak_margin is None else np.maximum(self.peak_margin, self.margin)

    def pay_funding(self, days: int) -> None:
        if self.margin is not None and self.policy.costs:
            paid = self.policy.funding_spread * self.margin * days / 365
            self.funding += paid
            self.settled -= paid

    def value(self) -> FloatArray:
        """At the last marks."""
        marked = (self.rolls[expiry] * ledger.value(*self._marks[expiry]) for expiry, ledger in self.ledgers.items())
        return sum(marked, self.settled)
