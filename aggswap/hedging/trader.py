"""From the payoff wanted and the positions held to today's orders. Tickets and backtests share it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aggswap.arrays import BoolArray, FloatArray
from aggswap.contracts.strips import ReplicatingStrip
from aggswap.errors import AggswapError
from aggswap.hedging.bands import worthwhile_trades
from aggswap.hedging.kernels import limit_prices, puts_held, shortfall, size_orders, slippage, unhedged_delta
from aggswap.hedging.orders import Holdings, LinearOrders, OptionOrders, Orders
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.sparse import StripTracker
from aggswap.market.exchanges.futures import future_of
from aggswap.market.exchanges.listings import Listing
from aggswap.market.slices import Slice
from aggswap.pricing.netting import NettedStrips


@dataclass(frozen=True, eq=False)
class Trader:
    """Options already held stay. New trades use what is out of the money today, and the forward makes up
    the difference by parity."""

    netted_strips: NettedStrips
    """Weighted in lots of options."""
    listing: Listing
    policy: HedgePolicy
    size: float
    """The money in which the band is measured."""
    basis: float = 1.0
    """The future's price over the forward."""

    @cached_property
    def _centre(self) -> int:
        return int(np.searchsorted(self.netted_strips.strikes, self.netted_strips.centre))

    def orders(
        self, holdings: Mapping[ReplicatingStrip, FloatArray], held: Holdings, expiry_slice: Slice, options: bool = True
    ) -> Orders:
        """``holdings`` are the contracts' ``b``. Without ``options``, only the forward is traded."""
        strikes = self.netted_strips.strikes
        policy = self.policy
        multiplier = self.listing.multiplier
        forward = np.atleast_1d(expiry_slice.forward)
        marks = np.atleast_2d(expiry_slice.smile.otm(strikes))
        target = self.netted_strips.exposure(holdings)
        wanted = target.options if target.options.ndim == 2 else target.options + np.zeros_like(marks)
        gap, opening = shortfall(wanted, held.calls, held.puts)

        placed: list[OptionOrders] = []
        lots = gap if options else np.zeros_like(gap)
        cost = np.zeros(len(forward))
        tracker = None
        if options:
            calls = (strikes[:, None] >= forward).T
            wanted = self._banded(gap, calls, expiry_slice, marks, opening)
            if policy.max_lines:
                tracker = self.tracker(expiry_slice, wanted[0])
                wanted = tracker.best(policy.max_lines - policy.forward_lines, policy.whole_lots)[None]
            placed.append(self._place(wanted, calls, expiry_slice, marks, opening))
            lots = placed[0].lots
            cost += multiplier * self._slippage(placed[0], expiry_slice, marks)

        # The slope below the lowest strike is the forward less the puts. What options leave undone is delta-hedged.
        puts = puts_held(held.puts, lots, strikes, forward)
        undone = unhedged_delta(gap, lots, marks, strikes, forward)
        if tracker:
            undone = np.array([self.tracker(expiry_slice, gap[0]).delta(lots[0])])
        units = multiplier * (target.slope + puts + undone) - held.forwards
        if policy.forward == "future" or held.futures.any():
            units -= held.futures * self._future_units(expiry_slice)

        if policy.forward == "combination":
            for order, intrinsic in self._combination(units / multiplier, expiry_slice, marks):
                placed.append(order)
                cost += multiplier * self._slippage(order, expiry_slice, marks + intrinsic)
            return Orders(tuple(placed), None, None, cost)
        future = policy.forward == "future"
        lot, mark = (
            (self._future_units(expiry_slice), forward * self.basis) if future else (self.listing.forward_lot, forward)
        )
        linear = self._linear(units / lot, mark)
        cost += linear.lots * (linear.prices - mark) * (lot / self.basis if future else lot)
        return Orders(tuple(placed), None if future else linear, linear if future else None, cost)

    def tracker(self, expiry_slice: Slice, wanted: FloatArray) -> StripTracker:
        return StripTracker(expiry_slice, self.netted_strips.strikes, wanted, self._least_bid(expiry_slice))

    def _least_bid(self, expiry_slice: Slice) -> float:
        return self.listing.tick * expiry_slice.unit * (1 - 1e-6)

    def _banded(
        self, gap: FloatArray, calls: BoolArray, expiry_slice: Slice, marks: FloatArray, opening: BoolArray
    ) -> FloatArray:
        """The band weighs one trading day's share of the tracking variance against the spreads."""
        if not self.policy.band or opening.all():
            return gap
        bid, ask = self._quotes(calls, expiry_slice)
        offer, bid = (self._limits(np.full_like(gap, side), bid, ask, expiry_slice) for side in (1.0, -1.0))
        scale = self.policy.band * self.size * max(252 * expiry_slice.years, 1.0) / self.listing.multiplier
        to_buy = np.where(offer > 0, scale * (offer - bid) / (2 * expiry_slice.discount), np.inf)
        to_sell = np.where(bid > 0, to_buy, np.inf)
        trades = worthwhile_trades(
            gap, marks, self.netted_strips.strikes, np.atleast_1d(expiry_slice.forward), to_buy, to_sell
        )
        trades[opening] = gap[opening]
        return trades

    def _quotes(self, calls: BoolArray, expiry_slice: Slice) -> tuple[FloatArray, FloatArray]:
        bid, ask = expiry_slice.quotes.bid_ask(self.netted_strips.strikes, calls)
        return np.asfortranarray(bid), np.asfortranarray(ask)

    def _place(
        self, wanted: FloatArray, calls: BoolArray, expiry_slice: Slice, marks: FloatArray, opening: BoolArray
    ) -> OptionOrders:
        # A hedge in place moves only when a whole lot is missing, or it would flip back and forth on rounding.
        slack = np.where(opening | bool(self.policy.max_lines), 0.5, 1 - 1e-9) * self.policy.whole_lots
        if not self.policy.costs:
            free = np.ones_like(wanted)
            lots = size_orders(wanted, free, free, 0.0, self._centre, slack) if self.policy.whole_lots else wanted
            return OptionOrders(lots, calls, marks * expiry_slice.discount)
        bid, ask = self._quotes(calls, expiry_slice)
        lots = size_orders(wanted, bid, ask, self._least_bid(expiry_slice), self._centre, slack)
        return OptionOrders(lots, calls, self._limits(lots, bid, ask, expiry_slice))

    def _limits(self, lots: FloatArray, bid: FloatArray, ask: FloatArray, expiry_slice: Slice) -> FloatArray:
        listing = self.listing
        unit = expiry_slice.unit
        ticks = (listing.tick * unit, (listing.large_tick or listing.tick) * unit, listing.large_tick_from * unit)
        return limit_prices(lots, bid, ask, *ticks)

    def _slippage(self, order: OptionOrders, expiry_slice: Slice, marks: FloatArray) -> FloatArray | float:
        return slippage(order.lots, order.prices, marks, expiry_slice.discount) if self.policy.costs else 0.0

    def _future_units(self, expiry_slice: Slice) -> float:
        """Of the forward in one future. Margin earns interest until expiry, so the hedge is tailed."""
        return future_of(self.listing).multiplier * self.basis / expiry_slice.discount

    def _linear(self, lots: FloatArray, mark: FloatArray) -> LinearOrders:
        lots = np.rint(lots) if self.policy.whole_lots else lots
        tick = self.listing.forward_tick
        prices = tick * np.where(lots > 0, np.ceil(mark / tick), np.floor(mark / tick)) if self.policy.costs else mark
        return LinearOrders(lots, prices)

    def _combination(
        self, wanted: FloatArray, expiry_slice: Slice, marks: FloatArray
    ) -> list[tuple[OptionOrders, FloatArray]]:
        """A call against a put, at the strike nearest the forward where both have a bid, with intrinsic values."""
        strikes = self.netted_strips.strikes
        forward = np.atleast_1d(expiry_slice.forward)[:, None]
        sides = [np.full_like(marks, call, dtype=bool) for call in (True, False)]
        quotes = [self._quotes(calls, expiry_slice) for calls in sides]
        quoted = np.minimum(quotes[0][0], quotes[1][0]) >= self._least_bid(expiry_slice)
        if not quoted.any():
            raise AggswapError(
                f"no strike of {expiry_slice.expiry} has both a call bid and a put bid on {expiry_slice.as_of}."
            )
        lots = np.zeros_like(marks)
        nearest = np.where(quoted, np.abs(strikes - forward), np.inf).argmin(axis=1)
        lots[np.arange(len(lots)), nearest] = (np.rint(wanted) if self.policy.whole_lots else wanted) * quoted.any(
            axis=1
        )
        orders = []
        for sign, calls, (bid, ask) in zip((1, -1), sides, quotes, strict=True):
            intrinsic = np.asfortranarray(np.maximum(sign * (forward - strikes), 0.0))
            prices = (
                self._limits(sign * lots, bid, ask, expiry_slice)
                if self.policy.costs
                else (marks + intrinsic) * expiry_slice.discount
            )
            orders.append((OptionOrders(sign * lots, calls, prices), intrinsic))
        return orders
