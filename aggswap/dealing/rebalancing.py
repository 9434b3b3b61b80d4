"""What following the tickets is expected to cost after the trade date, from that date's chain alone.

The forward takes a few dozen random walks, each day's step having the implied variance of a day. Along them the smile
keeps its shape and narrows with the root of the time left, except that the part of a far option's price that is a bet
on a jump falls only in proportion to time. The contract's holdings then give each day's lots, and the policy says
which of them are traded. An option costs the half-spread that the chain shows at its price.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import date
from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import ndtri

from aggswap.arrays import FloatArray
from aggswap.contracts.accruals import Accrual
from aggswap.contracts.legs import StripHoldings
from aggswap.contracts.observations import Observation, PricingContext
from aggswap.hedging.bands import worthwhile_trades
from aggswap.hedging.hedges import ExpiryHedge, Hedge
from aggswap.hedging.trader import Trader
from aggswap.market.exchanges.futures import future_of
from aggswap.market.slices import Slice
from aggswap.market.smiles.scaled import ScaledSmile
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.pricing.netting import Exposure

_PATHS = 64
_JUMP_SHARE = 0.5  # of a far option's price. It makes the estimate agree with simulations of Bates's model
STRESS_LOAD = 1.3
"""Real spreads widen in a sell-off, just when most is traded. This is the least load, in tenths, at which the charge
was 0.9 of the mean cost of SPX swaps in 2010, and ``benchmarks/all_in.py`` checks it on other years. A model's spreads
take no load."""


class TradingCost(NamedTuple):
    """In money at maturity."""

    spreads: float
    fees: float


def expected_rebalancing(opening: Hedge, load: float, resets: Collection[date] | None = None) -> TradingCost:
    """``opening`` is one swap's hedge on its trade date, and ``load`` multiplies the spreads. With ``resets``, the
    holdings are set on those dates alone."""
    (live,) = opening.live_swaps
    costs = [_ExpiryWalk(live, part, resets or live.swap.dates).cost() for part in opening.expiry_hedges]
    spreads, fees = np.sum(costs, axis=0).tolist()
    return TradingCost(load * spreads, fees)


class _ExpiryWalk:
    """The hedge in one expiry, on every path. Lots are ``[path, strike]``."""

    def __init__(self, live: LiveSwap, opening: ExpiryHedge, resets: Collection[date]) -> None:
        swap = live.swap
        self.resets = resets
        self.live = live
        self.swap = swap
        self.opening = opening
        self.trader = opening.trader
        self.today = opening.expiry_slice
        self.strikes = self.trader.netted_strips.strikes
        self.strips = [strip for strip in swap.strips if strip.expiry == self.today.expiry]
        self._carry = self.today.forward / (self.today.spot or self.today.forward)
        self.accrual = Accrual(swap)
        self.half_spreads = _half_spreads_by_price(self.today, self.trader)
        self.held = np.zeros((_PATHS, len(self.strikes)))
        self.puts = np.zeros(_PATHS)
        self.forwards = np.zeros(_PATHS)

    def cost(self) -> FloatArray:
        forward_days, option_days = self.trader.policy.dates(self.swap)
        days = sorted(day for day in {self.swap.trade_date, *self.swap.dates, *forward_days} if day < self.today.expiry)
        total = np.zeros(2)
        for day, smile in self._smiles(days):
            of_jumps = _JUMP_SHARE * smile.scale**2 * replace(smile, scale=1.0).otm(self.strikes)
            marks = np.maximum(smile.otm(self.strikes), of_jumps)
            now = self._observe(day, smile.forward, marks)
            if day in self.resets:
                self.accrual.add(now)
            if day not in forward_days:
                continue
            target = self.trader.netted_strips.exposure(self._holdings(now, smile))
            lots: FloatArray = np.zeros_like(self.held)
            if day == self.swap.trade_date:
                lots += target.options
            elif day in option_days:
                lots = self._option_trades(target.options - self.held, smile, marks)
            units = self._hold(lots, target, smile.forward)
            if day > self.swap.trade_date:
                total += self._price(lots, units, smile.forward, marks)
        return np.asarray(self.opening.growth * total)

    def _smiles(self, days: Sequence[date]) -> Iterator[tuple[date, ScaledSmile]]:
        """Each day's steps are the same quantiles of the normal, dealt out to the paths in another order."""
        generator = np.random.default_rng(0)
        steps = ndtri((np.arange(_PATHS) + 0.5) / _PATHS)
        variance = -2 * float(self.today.smile.log_moments(1)[1])
        forward = np.full(_PATHS, float(self.today.forward))
        left = 1.0
        for day in days:
            share = left - (self.today.expiry - day) / (self.today.expiry - days[0])
            left -= share
            forward = forward * np.exp(sqrt(variance * share) * generator.permutation(steps) - variance * share / 2)
            forward = np.maximum(forward, 1e-6 * self.today.forward)
            yield day, ScaledSmile(self.today.smile, forward, sqrt(left))

    def _observe(self, day: date, forward: FloatArray, marks: FloatArray) -> Observation:
        values = {
            strip: strip.interpolants.price(forward, marks[:, np.searchsorted(self.strikes, strip.strikes)])
            for strip in self.strips
        }
        spot = forward / self._carry ** ((self.today.expiry - day) / (self.today.expiry - self.today.as_of))
        return Observation(day, spot, dict.fromkeys(values, forward), values)

    def _holdings(self, now: Observation, smile: ScaledSmile) -> StripHoldings:
        """A walk sees one expiry, so a hedge in two keeps the scale that it has on the trade date."""
        if len(self.swap.expiries) > 1:
            opening = self.live.holdings
            held = self.accrual.holdings
            return {strip: held[strip] * (opening[strip][-1] if strip in opening else 1.0) for strip in held}
        slices = {self.today.expiry: replace(self.today, smile=smile, spot=now.spot)}
        return self.accrual.hedge_holdings(PricingContext(now, slices), self.swap.strike)

    def _option_trades(self, gap: FloatArray, smile: ScaledSmile, marks: FloatArray) -> FloatArray:
        policy = self.trader.policy
        half_spreads = self.half_spreads(marks)
        has_a_bid = marks > self.half_spreads.least_bid
        lots = gap
        if policy.band and self.held.any():
            to_buy = self.trader.band_scale(self.today.years * smile.scale**2) * self._cost_of_a_lot(half_spreads)
            lots = worthwhile_trades(
                gap, marks, self.strikes, smile.forward, to_buy, np.where(has_a_bid, to_buy, np.inf)
            )
        if policy.max_lines and self.opening.lots.any():
            lots = self.opening.tracker.projected(lots, np.flatnonzero(self.opening.lots).tolist())
        lots = np.where(has_a_bid | (lots > 0), lots, 0.0)
        step = self.trader.listing.lot_step
        return step * _whole(lots / step, self.trader.centre) if policy.whole_lots else lots

    def _hold(self, lots: FloatArray, target: Exposure, forward: FloatArray) -> FloatArray:
        """Book the options, and give the units of the forward that keep the payoff's slope at the money."""
        below = self.strikes < forward[:, None]
        self.held += lots
        self.puts += (lots * below).sum(axis=1)
        missing = ((target.options - self.held) * below).sum(axis=1)
        units = self.trader.listing.multiplier * (target.slope + self.puts + missing) - self.forwards
        self.forwards += units
        return np.asarray(units)

    def _cost_of_a_lot(self, half_spreads: FloatArray) -> FloatArray:
        return self.trader.policy.spread_share * half_spreads + self.trader.fee / self.trader.listing.multiplier

    def _price(self, lots: FloatArray, units: FloatArray, forward: FloatArray, marks: FloatArray) -> FloatArray:
        """The mean of the day's spreads, and of its fees."""
        listing = self.trader.listing
        policy = self.trader.policy
        if not policy.costs:
            return np.zeros(2)
        half_spreads = self.half_spreads(marks)
        # With no bid, the mid is half the ask, and the option's price may be far below that.
        per_lot = policy.spread_share * half_spreads + np.maximum(half_spreads - marks, 0.0)
        spreads = listing.multiplier * (np.abs(lots) * per_lot).sum(axis=1)
        listed_lots = np.abs(lots).sum(axis=1)
        per_unit = listing.forward_tick / 2
        if policy.forward == "future":
            listed_lots += np.abs(units) / future_of(listing).multiplier
        elif policy.forward == "combination":
            listed_lots += 2 * np.abs(units) / listing.multiplier
            per_unit = 2 * float(self.half_spreads(marks.max(axis=1)).mean())
        spreads += policy.spread_share * per_unit * np.abs(units)
        return np.array([spreads.mean(), self.trader.fee * listed_lots.mean() / sqrt(self.today.discount)])


class _HalfSpreads(NamedTuple):
    """An option's half-spread as a rising function of its price, both undiscounted."""

    prices: FloatArray
    half_spreads: FloatArray
    least_bid: float
    """The price below which an option has no bid."""

    def __call__(self, prices: FloatArray) -> FloatArray:
        return np.asarray(np.interp(prices, self.prices, self.half_spreads))


def _half_spreads_by_price(today: Slice, trader: Trader) -> _HalfSpreads:
    strikes = trader.netted_strips.strikes
    bid, ask = trader.spreads((strikes >= today.forward)[None], today)
    quoted = np.isfinite(ask[0])
    prices = today.smile.otm(strikes)[quoted]
    order = np.argsort(prices)
    half_spreads = (ask - bid)[0, quoted][order] / (2 * today.discount)
    rising = isotonic_regression(half_spreads).x if quoted.any() else today.half_spreads(strikes[:1])
    least_bid = float(rising[0]) + trader.listing.tick * today.unit / 2
    return _HalfSpreads(prices[order] if quoted.any() else np.zeros(1), rising, least_bid)


def _whole(lots: FloatArray, centre: int) -> FloatArray:
    """Outward from the centre, each strike trades the whole lots that have built up so far, as the trader's do."""
    above = np.diff(np.trunc(np.cumsum(lots[:, centre:], axis=1)), prepend=0.0)
    below = np.diff(np.trunc(np.cumsum(lots[:, :centre][:, ::-1], axis=1)), prepend=0.0)
    return np.hstack([below[:, ::-1], above])
