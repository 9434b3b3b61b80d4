"""The ideal hedges that lie between a swap and its ledger, each one step less ideal than the last."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.contracts.legs import Observation
from aggswap.contracts.replicas import Replica
from aggswap.contracts.swaps import Swap
from aggswap.market.slices import Slice


class _Held(NamedTuple):
    prices: tuple[FloatArray, FloatArray, FloatArray]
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
        self._smoothed = {replica: replica.strip.smoothed() for replica in swap.replicas}
        self._held: dict[Replica, _Held] = {}

    def step(
        self,
        now: Observation,
        slices: Mapping[date, Slice],
        holdings: Mapping[Replica, FloatArray],
        guided: Mapping[Replica, FloatArray],
    ) -> None:
        """``holdings`` and ``guided`` are those set by ``now``."""
        for replica in now.values:
            if now.day not in replica.dates:
                continue
            prices = self._prices(replica, now, slices)
            if before := self._held.get(replica):
                money = -self.swap.amount * self.swap.replicas[replica]
                moves = [money * (new - old) for new, old in zip(prices, before.prices, strict=True)]
                self.exact = self.exact + (before.holdings * moves[0]).sum(axis=0)
                self.within_range = self.within_range + (before.holdings * moves[1]).sum(axis=0)
                self.on_grid = self.on_grid + (before.holdings * moves[2]).sum(axis=0)
                self.as_guided = self.as_guided + (before.traded * moves[2]).sum(axis=0)
            if replica in holdings:
                self._held[replica] = _Held(prices, holdings[replica], guided.get(replica, 0 * holdings[replica]))

    def _prices(
        self, replica: Replica, now: Observation, slices: Mapping[date, Slice]
    ) -> tuple[Values, Values, Values]:
        exact, forward, strikes = now.values[replica], now.forwards[replica], replica.strikes
        if replica.listed:
            return exact, exact, exact
        if now.day == replica.expiry:
            on_grid = replica.strip.payoff(forward)
            return (exact, np.where((forward >= strikes[0]) & (forward <= strikes[-1]), exact, on_grid), on_grid)
        options = slices[replica.expiry].smile.otm(strikes)
        return exact, self._smoothed[replica].price(forward, options), replica.strip.price(forward, options)
