"""A static strip on many paths. No option is priced between its first day and its expiry.

The options' gains and the claims' prices cancel out from one day to the next, so both stay at their first marks until
expiry. Only the forward moves, and only the forward is traded.
"""

from collections.abc import Mapping
from datetime import date
from typing import cast

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.backtesting.accounts import Marks
from aggswap.backtesting.fused_accounts import FusedAccount
from aggswap.backtesting.replay import HedgeSetup, Replay
from aggswap.contracts.legs.observations import Observation
from aggswap.contracts.legs.strips import BASKETS, ReplicatingStrip
from aggswap.contracts.swaps import Swap
from aggswap.hedging.kernels import unhedged_delta
from aggswap.hedging.orders import Orders
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.trader import Trader
from aggswap.market.models.price_tables import RepeatedSmile
from aggswap.market.slices import Slice
from aggswap.market.smiles.scaled import ScaledSmile

_FORWARDS = 100  # evenly spaced, so that each path finds its place without a search


class StaticAccount(FusedAccount):
    """The trader also hedges the delta of the parts of a lot that rounding left out. Here that small delta is taken
    from the first day's smile, carried forward, and not from each path's own."""

    def __init__(self, swap: Swap, traders: Mapping[date, Trader], policy: HedgePolicy, paths: int) -> None:
        super().__init__(swap, traders, policy, paths)
        self._trade_date = swap.trade_date
        self._openings: dict[date, tuple[Slice, FloatArray]] = {}
        """The first day's market, and the lots that its tickets left missing."""

    def mark(self, expiry_slice: Slice) -> None:
        expiry = expiry_slice.expiry
        if expiry_slice.as_of == self._trade_date:
            super().mark(expiry_slice)
        else:
            self._mark_at(Marks(expiry_slice.forward, self._marks[expiry].options), expiry_slice)

    def trade(self, holdings: Mapping[ReplicatingStrip, FloatArray], expiry_slice: Slice, options: bool) -> Orders:
        expiry = expiry_slice.expiry
        trader = self.traders[expiry]
        held = self.ledgers[expiry].held
        if expiry_slice.as_of == self._trade_date:
            orders = super().trade(holdings, expiry_slice, options)
            on_one_path = {strip: units[:, 0] for strip, units in holdings.items()}
            self._openings[expiry] = expiry_slice, trader.netted_strips.exposure(on_one_path).options - held.calls[:1]
            return orders
        baskets = trader.netted_strips.baskets(holdings)
        delta = baskets.slopes @ baskets.units + self._delta_of_rounding(expiry_slice)
        orders = trader.with_forward([], np.zeros_like(delta), delta, held, expiry_slice)
        self._book(orders, expiry_slice)
        return orders

    def _delta_of_rounding(self, expiry_slice: Slice) -> FloatArray:
        first, missing = self._openings[expiry_slice.expiry]
        strikes = self.ledgers[expiry_slice.expiry].strikes
        first_smile = cast(RepeatedSmile, first.smile).smile
        forwards, step = np.linspace(strikes[0], strikes[-1], _FORWARDS, retstep=True)
        smile = ScaledSmile(first_smile, forwards, expiry_slice.years / first.years)
        deltas = unhedged_delta(missing, smile.otm(strikes), strikes, forwards)
        places = np.clip((expiry_slice.forward - strikes[0]) / step, 0.0, _FORWARDS - 1.0)
        below = places.astype(np.intp)
        return np.asarray(deltas.take(below) + (places - below) * np.diff(deltas, append=0.0).take(below))


class StaticReplay(Replay):
    def __init__(self, hedged: HedgeSetup, paths: int) -> None:
        super().__init__(hedged, paths, account_type=StaticAccount)

    @staticmethod
    def serves(hedged: HedgeSetup) -> bool:
        swap = hedged.swap
        starts_now = all(leg.dates[0] == swap.trade_date for leg in swap.legs)
        keeps_its_options = swap.keeps_its_options and not hedged.policy.trade_options
        return starts_now and keeps_its_options and FusedAccount.serves(hedged.policy, swap.listing)

    def _observe(
        self, day: date, slices: Mapping[date, Slice], settlements: Mapping[date, Values], spot: Values
    ) -> Observation:
        if day == self.swap.trade_date:
            return super()._observe(day, slices, settlements, spot)
        expiring = self.swap.observe(day, {}, settlements, spot)
        forwards = {strip: slices[strip.expiry].forward for strip in self.swap.strips if strip.expiry in slices}
        values = {
            strip: strip.with_moneyness(self.accrual.latest[strip].values[strip][BASKETS], forward)
            for strip, forward in forwards.items()
        }
        return Observation(day, spot, {**expiring.forwards, **forwards}, {**expiring.values, **values})
