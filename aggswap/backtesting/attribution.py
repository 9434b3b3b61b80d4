"""The ideal hedges that lie between a swap and its ledger, each one step less ideal than the last."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.backtesting.walks import TradingDays
from aggswap.contracts.accruals import Accrual
from aggswap.contracts.legs.leg import Leg, LegAccrual, replicated
from aggswap.contracts.legs.observations import Observation
from aggswap.contracts.legs.strips import BASKETS, ReplicatingStrip
from aggswap.contracts.swaps import Swap
from aggswap.market.slices import Slice


class _Held(NamedTuple):
    prices: tuple[FloatArray, ...]
    holdings: FloatArray
    traded: FloatArray


class IdealHedges:
    """Gains, in money at maturity, from holding the contracts' ``b`` in:

    - ``exact``: the very claims that the contract observes;
    - ``within_range``: options at every strike between the grid's ends;
    - ``on_grid``: options at the grid's strikes;
    - ``as_guided``: the same, in the amounts that another surface calls for.
    """

    def __init__(self, swap: Swap) -> None:
        self.swap = swap
        self.exact = self.within_range = self.on_grid = self.as_guided = np.zeros(1)
        self.exact_by_strip: dict[ReplicatingStrip, Values] = dict.fromkeys(swap.strips, 0.0)
        self._smoothed = {strip: strip.interpolants.smoothed() for strip in swap.strips}
        self._trading_days = TradingDays(swap.dates)
        self._held: dict[ReplicatingStrip, _Held] = {}

    def step(
        self,
        now: Observation,
        slices: Mapping[date, Slice],
        holdings: Mapping[ReplicatingStrip, FloatArray],
        guided: Mapping[ReplicatingStrip, FloatArray],
    ) -> None:
        """``holdings`` and ``guided`` are those set by ``now``. Any leg's observation rebalances the whole hedge,
        and a disrupted one does so on the next day with prices."""
        is_due = bool(slices) and self._trading_days.take(now.day)
        for strip in now.values:
            if now.day not in self.swap.dates and not is_due:
                continue
            prices = self._prices(strip, now, slices)
            if before := self._held.get(strip):
                money = -self.swap.amount * self.swap.strips[strip]
                moves = [new - old for new, old in zip(prices, before.prices, strict=True)]
                gains = [money * _gain(before.holdings, move) for move in moves]
                exact, within_range, on_grid = 3 * gains if strip.listed else gains
                as_guided = on_grid if before.traded is before.holdings else money * _gain(before.traded, moves[-1])
                self.exact = self.exact + exact
                self.exact_by_strip[strip] = self.exact_by_strip[strip] + exact
                self.within_range = self.within_range + within_range
                self.on_grid = self.on_grid + on_grid
                self.as_guided = self.as_guided + as_guided
            if strip in holdings:
                traded = guided[strip] if strip in guided else np.zeros_like(holdings[strip])
                self._held[strip] = _Held(prices, holdings[strip], traded)

    def _prices(self, strip: ReplicatingStrip, now: Observation, slices: Mapping[date, Slice]) -> tuple[Values, ...]:
        """Exact, within the range and on the grid. For a listed strip the three are one."""
        exact = now.values[strip]
        forward = now.forwards[strip]
        strikes = strip.strikes
        if strip.listed:
            return (exact,)
        if now.day == strip.expiry:
            on_grid = strip.with_moneyness(strip.interpolants.payoff(forward), forward)
            return (exact, np.where((forward >= strikes[0]) & (forward <= strikes[-1]), exact, on_grid), on_grid)
        if self.swap.keeps_its_options and now.day > strip.resets[0] and strip.is_fixed_by_the_forward(now.day):
            # Its options stand still, so their gains can wait for expiry.
            return tuple(strip.with_moneyness(prices[BASKETS], forward) for prices in self._held[strip].prices)
        options = slices[strip.expiry].marks(strikes)
        within_range = strip.with_moneyness(self._smoothed[strip].price(forward, options), forward)
        return exact, within_range, strip.on_grid(forward, options)


class ContractGap:
    """What the swap and its exact hedge pay together, worked out without the swap's own sums.

    Once an aggregating leg has started, the theory says that its hedge cancels it, so it adds only its opening rate.
    The sums of any other leg are recounted.
    """

    def __init__(self, swap: Swap) -> None:
        self.swap = swap
        self._at_the_start: dict[Leg, Values] = {}
        self._recounted: dict[Leg, LegAccrual] = {}

    def step(self, accrual: Accrual, ideal: IdealHedges) -> None:
        for leg, own in accrual.legs.items():
            if not leg.is_hedged_exactly:
                before = self._recounted.get(leg)
                if before is None or before.last is not own.last:
                    self._recounted[leg] = leg.recounted(before, own) if before else own
            elif leg not in self._at_the_start:
                self._at_the_start[leg] = self._with_its_hedge(leg, replicated(leg.strips, own.first.values), ideal)

    def total(self, accrual: Accrual, ideal: IdealHedges) -> Values:
        """Once the last observation is in."""
        total = self.swap.pnl(0.0) + sum(self._at_the_start.values())
        for leg, own in self._recounted.items():
            total = total + self._with_its_hedge(leg, leg.floating(own, accrual.final, self.swap.strike), ideal)
        return total

    def _with_its_hedge(self, leg: Leg, floating: Values, ideal: IdealHedges) -> Values:
        return self.swap.amount * leg.weight * floating + sum(ideal.exact_by_strip[strip] for strip in leg.strips)


def _gain(holdings: FloatArray, moves: FloatArray) -> Values:
    return np.einsum("i...,i...->...", holdings, moves)
