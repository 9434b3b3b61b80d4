"""Follow a deal's tickets through the stress paths, with the trader and the ledger of a backtest."""

from collections.abc import Iterator, Sequence
from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.backtesting.accounts import Account
from aggswap.backtesting.walks import Walk, open_days
from aggswap.contracts.accruals import Accrual
from aggswap.contracts.swaps import Swap
from aggswap.dealing.rebalancing import traders_on_paths
from aggswap.dealing.stress_paths import CRASHES, Horizon, StressPath, crash_path, named_paths
from aggswap.hedging.hedges import Hedge
from aggswap.market.carried import CarriedDay, CarriedMarket
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.pricing.moments import SliceMoments

_CLEARLY = 0.05  # of a leg's natural size


class StressResult(NamedTuple):
    """Money is at maturity, but margin is that of its own day."""

    path: StressPath
    floating_leg: float
    client_pnl: float
    hedge_cost: float
    """The spreads, fees and funding of all the tickets, the opening ones included."""
    residual: float
    """The dealer's swap and hedge together."""
    peak_margin: float | None
    """None if the listing has no rule."""

    def to_dict(self) -> dict[str, Any]:
        return {**self._asdict(), "path": self.path.name}


class Stress:
    """The stress paths of one trade date's market, for swaps that have the dates of ``live``."""

    def __init__(self, live: LiveSwap, paths: Sequence[StressPath] | None = None) -> None:
        self.paths = list(paths or stress_paths(horizon_of(live)))
        self.days = list(self._carried(live))

    def _carried(self, live: LiveSwap) -> Iterator[CarriedDay]:
        swap = live.swap
        market = CarriedMarket(live.slices, swap.listing)
        yield market.on(swap.trade_date, np.ones(len(self.paths)))
        growth = np.exp(np.cumsum([path.returns for path in self.paths], axis=1))
        volatility = np.array([path.volatility for path in self.paths])
        widening = np.array([path.widening for path in self.paths])
        for i, day in enumerate(open_days(swap)[1:]):
            if day not in swap.disrupted:
                yield market.on(day, growth[:, i], volatility[:, i], widening[:, i])

    def floating_legs(self, live: LiveSwap) -> FloatArray:
        """On each path, with no hedge."""
        accrual = Accrual(live.swap)
        for day in self.days:
            accrual.add(live.swap.observe(*day))
        return np.asarray(accrual.floating(live.swap.strike))

    def follow(self, opening: Hedge, with_margin: bool = True) -> tuple[StressResult, ...]:
        """``opening`` is one swap's hedge on its trade date."""
        swap = opening.live_swaps[0].swap
        account = Account(swap, traders_on_paths(opening), opening.expiry_hedges[0].trader.policy, len(self.paths))
        walk = Walk(swap, [account])
        for day in self.days:
            walk.step(*day)
            if with_margin and day.slices:
                account.post_margin(day.slices)
        floating = walk.accrual.floating(swap.strike)
        swap_pnl = swap.pnl(floating)
        figures = np.array(
            [floating, -swap_pnl, account.cost + account.fees + account.funding, swap_pnl + account.settled]
        )
        margins = [None] * len(self.paths) if account.peak_margin is None else account.peak_margin.tolist()
        rows = zip(self.paths, figures.T.tolist(), margins, strict=True)
        return tuple(StressResult._make([path, *own, margin]) for path, own, margin in rows)


def wrong_way_crashes(results: Sequence[StressResult], swap: Swap, fair_rate: float) -> list[str]:
    """The real crashes in which a single contract's floating leg has clearly the other sign than its fair rate."""
    size = swap.legs[0].size
    if len(swap.legs) > 1 or abs(fair_rate) < _CLEARLY * size:
        return []
    in_crashes = results[-len(CRASHES) :]
    return [row.path.name for row in in_crashes if row.floating_leg * np.sign(fair_rate) < -_CLEARLY * size]


def stress_paths(horizon: Horizon) -> list[StressPath]:
    return [*named_paths(horizon), *(crash_path(crash, horizon) for crash in CRASHES)]


def horizon_of(live: LiveSwap) -> Horizon:
    swap = live.swap
    last = live.slices[swap.maturity]
    moments = SliceMoments.of(last)
    days = open_days(swap)
    return Horizon(
        days=len(days) - 1,
        wait=days.index(min(leg.dates[0] for leg in swap.legs)),
        deviation=sqrt(moments.m2),
        volatility=sqrt(moments.m2 / last.years),
        leverage=moments.m3 / (3 * moments.m2**2),
    )
