"""From the payoff wanted and the positions held to today's orders. Tickets, charges and backtests share it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aggswap.arrays import BoolArray, FloatArray, Values
from aggswap.contracts.legs.strips import ReplicatingStrip
from aggswap.errors import AggswapError
from aggswap.hedging.bands import worthwhile_trades
from aggswap.hedging.kernels import limit_prices, size_orders, unhedged_delta, weighted_sums
from aggswap.hedging.orders import Holdings, LinearOrders, OptionOrders, Orders, linear_orders
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.sparse import FirstLines, StripTracker
from aggswap.market.exchanges.futures import future_of
from aggswap.market.exchanges.listings import Listing
from aggswap.market.slices import Slice
from aggswap.pricing.netting import NettedStrips


@dataclass(frozen=True, eq=False)
class Trader:
    """Options already held are kept. New trades use today's out-of-the-money option at each strike, and the
    forward trade corrects for the mix of puts and calls."""

    netted_strips: NettedStrips
    """Weighted in lots of options."""
    listing: Listing
    policy: HedgePolicy
    size: float
    """The money in which the band is measured."""
    basis: float = 1.0
    """The future's price over the forward."""
    first_lines: FirstLines | None = None
    """With a limit on lines and many paths, which are too slow to optimise: the lines of the trade date."""

    @cached_property
    def centre(self) -> int:
        return int(np.searchsorted(self.netted_strips.strikes, self.netted_strips.centre))

    @property
    def fee(self) -> float:
        return self.policy.fee_paid(self.listing)

    def option_fees(self, order: OptionOrders, expiry_slice: Slice) -> FloatArray:
        """``[path, strike]``, in money."""
        per_lot = self.policy.option_fees(expiry_slice, self.listing, order.prices) if self.policy.costs else 0.0
        return np.asarray(per_lot * np.abs(order.lots))

    def _fees(self, placed: Sequence[OptionOrders], expiry_slice: Slice) -> Values:
        if not self.policy.has_a_fee(self.listing):
            return 0.0
        return sum(self.option_fees(order, expiry_slice).sum(axis=1) for order in placed)

    def orders(
        self, holdings: Mapping[ReplicatingStrip, FloatArray], held: Holdings, expiry_slice: Slice, options: bool = True
    ) -> Orders:
        """``holdings`` are the contracts' ``b``. Without ``options``, only the forward is traded."""
        strikes = self.netted_strips.strikes
        multiplier = self.listing.multiplier
        forward = np.atleast_1d(expiry_slice.forward)
        marks = np.atleast_2d(expiry_slice.marks(strikes))
        target = self.netted_strips.exposure(holdings)
        in_place = held.calls + held.puts
        gap = target.options - in_place
        opening = np.asarray(~in_place.any(axis=1))

        placed = []
        cost = np.zeros(len(forward))
        calls = (strikes[:, None] >= forward).T
        if options:
            wanted = self._banded(gap, calls, expiry_slice, marks, opening)
            if self.first_lines:
                wanted = self.first_lines.trades(wanted, opening)
            elif self.policy.max_lines:
                wanted = self._on_few_strikes(wanted[0], held, expiry_slice, self.policy.max_lines)[None]
            placed.append(self._place(wanted, calls, expiry_slice, marks, opening))
            cost += multiplier * self._slippage(placed[0], expiry_slice, marks)
        lots = placed[0].lots if options else np.zeros_like(gap)

        # The slope below the lowest strike is the forward less the puts. What options leave undone is delta-hedged.
        if options and self.policy.max_lines and not self.first_lines:
            undone = np.array([self.tracker(expiry_slice, gap[0]).delta(lots[0])])
        else:
            undone = unhedged_delta(gap - lots, marks, strikes, forward)
        delta = target.slope + held.puts.sum(axis=1) + weighted_sums(lots, ~calls) + undone
        return self.with_forward(placed, cost, delta, held, expiry_slice)

    def with_forward(
        self, placed: list[OptionOrders], cost: FloatArray, delta: FloatArray, held: Holdings, expiry_slice: Slice
    ) -> Orders:
        """Complete the orders so that the policy's instrument holds ``delta``, which is in lots of options."""
        units = self.listing.multiplier * delta - held.forwards
        if self.policy.forward == "future" or held.futures.any():
            units -= held.futures * self._future_units(expiry_slice)
        mark = np.atleast_1d(expiry_slice.forward)
        forward = future = None
        if self.policy.forward == "combination":
            marks = np.atleast_2d(expiry_slice.marks(self.netted_strips.strikes))
            for order, intrinsic in self._combination(units / self.listing.multiplier, expiry_slice, marks):
                placed.append(order)
                cost += self.listing.multiplier * self._slippage(order, expiry_slice, marks + intrinsic)
        elif self.policy.forward == "future":
            lot = self._future_units(expiry_slice)
            future = self._linear(units / lot, mark * self.basis)
            cost += future.lots * (future.prices - mark * self.basis) * (lot / self.basis)
        else:
            forward = self._linear(units / self.listing.forward_lot, mark)
            cost += forward.lots * (forward.prices - mark) * self.listing.forward_lot
        fees = np.zeros_like(cost) + self._fees(placed, expiry_slice)
        if future:
            fees += self.fee * np.abs(future.lots)
        return Orders(tuple(placed), forward, future, cost, fees)

    def closing_orders(self, lots: Holdings, expiry_slice: Slice) -> Orders:
        """Trade the very options and forwards given, in or out of the money, where they have a quote."""
        strikes = self.netted_strips.strikes
        forward = np.atleast_1d(expiry_slice.forward)
        marks = np.atleast_2d(expiry_slice.marks(strikes))
        placed = []
        cost = np.zeros(1)
        for sign, wanted in ((-1, lots.puts), (1, lots.calls)):
            calls = np.full_like(wanted, sign > 0, dtype=bool)
            values = marks + np.maximum(sign * (forward - strikes), 0.0)
            order = OptionOrders(wanted, calls, values * expiry_slice.discount)
            if self.policy.costs:
                bid, ask = self._quotes(calls, expiry_slice)
                traded = np.where(np.where(wanted > 0, ask > 0, bid >= self.least_bid(expiry_slice)), wanted, 0.0)
                order = OptionOrders(traded, calls, self._prices(traded, bid, ask, expiry_slice))
            placed.append(order)
            cost += self.listing.multiplier * self._slippage(order, expiry_slice, values)
        forwards = self._linear(lots.forwards / self.listing.forward_lot, forward)
        cost += forwards.lots * (forwards.prices - forward) * self.listing.forward_lot
        return Orders(tuple(placed), forwards, None, cost, np.zeros(1) + self._fees(placed, expiry_slice))

    def _on_few_strikes(self, wanted: FloatArray, held: Holdings, expiry_slice: Slice, max_lines: int) -> FloatArray:
        """The first day chooses among all the strikes. Later days keep to those held, and add the strike nearest
        the forward only when the forward has left their range."""
        strikes = self.netted_strips.strikes
        among = (held.calls + held.puts)[0] != 0
        if not among.any():
            among[:] = True
        elif not strikes[among][0] <= expiry_slice.forward <= strikes[among][-1]:
            among[np.abs(strikes - expiry_slice.forward).argmin()] = True
        tracker = self.tracker(expiry_slice, wanted, among)
        return tracker.best(max_lines - self.policy.forward_lines, self.policy.whole_lots)

    def tracker(self, expiry_slice: Slice, wanted: FloatArray, among: BoolArray | None = None) -> StripTracker:
        """``among`` marks the strikes that it may trade, by default all."""
        strikes = self.netted_strips.strikes
        bid, ask = expiry_slice.quotes.bid_ask(strikes, strikes >= expiry_slice.forward)
        allowed = np.ones(len(strikes), dtype=bool) if among is None else among
        return StripTracker(
            smile=expiry_slice.smile,
            strikes=strikes,
            wanted=wanted,
            can_buy=allowed & (ask > 0),
            can_sell=allowed & (bid >= self.least_bid(expiry_slice)),
            cost_of_a_lot=self._cost_of_a_lot(np.nan_to_num(ask - bid), expiry_slice),
        )

    def _cost_of_a_lot(self, spread: FloatArray, expiry_slice: Slice) -> FloatArray:
        """In points at expiry. The rules weigh it even when the orders are then filled at the marks."""
        marks: FloatArray = np.zeros(1)
        if self.policy.charges_in_coin(self.listing):
            marks = expiry_slice.marks(self.netted_strips.strikes) * expiry_slice.discount
        fee = self.policy.option_fees(expiry_slice, self.listing, marks) / self.listing.multiplier
        return np.asarray((self.policy.spread_share * spread / 2 + fee) / expiry_slice.discount)

    def least_bid(self, expiry_slice: Slice) -> float:
        return self.listing.tick * expiry_slice.unit * (1 - 1e-6)

    def band_scale(self, years: float) -> float:
        """The tracking variance to expiry that is worth one point of cost. A day bears its share of that variance."""
        return self.policy.band * self.size * max(252 * years, 1.0) / self.listing.multiplier

    def _banded(
        self, gap: FloatArray, calls: BoolArray, expiry_slice: Slice, marks: FloatArray, opening: BoolArray
    ) -> FloatArray:
        """The band weighs one trading day's share of the tracking variance against the spreads."""
        if not self.policy.band or opening.all():
            return gap
        bid, offer = self.spreads(calls, expiry_slice)
        scale = self.band_scale(expiry_slice.years)
        to_buy = np.where(offer > 0, scale * self._cost_of_a_lot(offer - bid, expiry_slice), np.inf)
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
        slack = self.slack(opening)
        step = self.listing.lot_step

        def sized(bid: FloatArray, ask: FloatArray, least_bid: float) -> FloatArray:
            if step == 1:
                return size_orders(wanted, bid, ask, least_bid, self.centre, slack)
            return step * size_orders(wanted / step, bid, ask, least_bid, self.centre, slack)

        if not self.policy.costs:
            lots = sized(np.ones_like(wanted), np.ones_like(wanted), 0.0) if self.policy.whole_lots else wanted
            return OptionOrders(lots, calls, marks * expiry_slice.discount)
        bid, ask = self._quotes(calls, expiry_slice)
        lots = sized(bid, ask, self.least_bid(expiry_slice))
        return OptionOrders(lots, calls, self._prices(lots, bid, ask, expiry_slice))

    def slack(self, opening: BoolArray) -> FloatArray:
        """A hedge in place moves only when a whole lot is missing, or it would flip back and forth on rounding."""
        return np.where(opening | bool(self.policy.max_lines), 0.5, 1 - 1e-9) * self.policy.whole_lots

    def ticks(self, expiry_slice: Slice) -> tuple[float, float, float]:
        """In points: the tick, the large tick, and the price from which that applies."""
        listing = self.listing
        unit = expiry_slice.unit
        return listing.tick * unit, (listing.large_tick or listing.tick) * unit, listing.large_tick_from * unit

    def _limits(self, lots: FloatArray, bid: FloatArray, ask: FloatArray, expiry_slice: Slice) -> FloatArray:
        return limit_prices(lots, bid, ask, *self.ticks(expiry_slice))

    def spreads(self, calls: BoolArray, expiry_slice: Slice) -> tuple[FloatArray, FloatArray]:
        """``[path, strike]``: bids and asks, moved outward to valid ticks."""
        bid, ask = self._quotes(calls, expiry_slice)
        bid = np.atleast_2d(bid)
        ask = np.atleast_2d(ask)
        buying = np.ones_like(bid)
        return self._limits(-buying, bid, ask, expiry_slice), self._limits(buying, bid, ask, expiry_slice)

    def _prices(self, lots: FloatArray, bid: FloatArray, ask: FloatArray, expiry_slice: Slice) -> FloatArray:
        """The expected fills: the policy's share of the way from the mid to the far side of the spread."""
        far = self._limits(lots, bid, ask, expiry_slice)
        if self.policy.spread_share == 1:
            return far
        mid = np.where(lots != 0, (bid + ask) / 2, 0.0)
        return np.asfortranarray(mid + self.policy.spread_share * (far - mid))

    def _slippage(self, order: OptionOrders, expiry_slice: Slice, marks: FloatArray) -> FloatArray | float:
        """What the prices, paid today, give up against undiscounted ``marks``, in points at expiry."""
        return weighted_sums(order.lots, order.prices / expiry_slice.discount - marks) if self.policy.costs else 0.0

    def _future_units(self, expiry_slice: Slice) -> float:
        """Of the forward in one future. Margin earns interest until expiry, so the hedge is tailed."""
        return future_of(self.listing).multiplier * self.basis / expiry_slice.discount

    def _linear(self, lots: FloatArray, mark: FloatArray) -> LinearOrders:
        return linear_orders(lots, mark, self.listing, self.policy)

    def _combination(
        self, wanted: FloatArray, expiry_slice: Slice, marks: FloatArray
    ) -> list[tuple[OptionOrders, FloatArray]]:
        """A call against a put, at the strike nearest the forward where both have a bid, with intrinsic values."""
        strikes = self.netted_strips.strikes
        forward = np.atleast_1d(expiry_slice.forward)[:, None]
        sides = [np.full_like(marks, call, dtype=bool) for call in (True, False)]
        quotes = [self._quotes(calls, expiry_slice) for calls in sides]
        quoted = np.minimum(quotes[0][0], quotes[1][0]) >= self.least_bid(expiry_slice)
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
                self._prices(sign * lots, bid, ask, expiry_slice)
                if self.policy.costs
                else (marks + intrinsic) * expiry_slice.discount
            )
            orders.append((OptionOrders(sign * lots, calls, prices), intrinsic))
        return orders
