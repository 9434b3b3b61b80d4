"""What following the tickets is expected to cost after the trade date.

The real trader follows them along a sample of paths. On a chain, the forward takes a few dozen random walks at the
implied variance, and today's smile and spreads are carried along them. A model gives its own paths and prices.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from aggswap.arrays import one_thread
from aggswap.backtesting.accounts import Account
from aggswap.backtesting.replay import HedgeSetup
from aggswap.backtesting.simulator import PathSimulator
from aggswap.backtesting.walks import Walk, busy_days
from aggswap.contracts.legs.leg import Leg
from aggswap.contracts.swaps import Swap
from aggswap.hedging.hedges import Hedge
from aggswap.hedging.sparse import FirstLines
from aggswap.hedging.trader import Trader
from aggswap.market.carried import CarriedDay, CarriedMarket
from aggswap.market.markets import Market
from aggswap.market.models.model_market import ModelMarket
from aggswap.pricing.live_swaps import LiveSwap

_RANDOM_WALKS = 32
_MODEL_PATHS = 500
_LEAST_GROWTH = 1e-6
STRESS_LOAD = 1.3
"""Real spreads widen in a sell-off, just when most is traded. This is the least load, in tenths, at which the charge
was 0.9 of the mean cost of SPX swaps in 2010, and ``benchmarks/all_in.py`` checks it on other years. A model's spreads
take no load, and nor does a static strip, which trades only the forward."""


class TradingCost(NamedTuple):
    """In money at maturity."""

    spreads: float
    fees: float
    funding: float = 0.0


def traders_on_paths(opening: Hedge) -> dict[date, Trader]:
    """The traders of one swap's opening hedge, by expiry, made ready for many paths."""
    traders = {}
    for part in opening.expiry_hedges:
        has_lines = part.trader.policy.max_lines is not None
        first_lines = FirstLines(part.tracker, part.lots) if has_lines else None
        traders[part.expiry_slice.expiry] = replace(part.trader, first_lines=first_lines)
    return traders


def expected_rebalancing(openings: Sequence[Hedge], market: Market) -> list[TradingCost]:
    """Each of ``openings`` is a swap's hedge on its trade date. The swaps have the same dates, and share the paths."""
    (live,) = openings[0].live_swaps
    policy = openings[0].expiry_hedges[0].trader.policy
    days: Iterator[CarriedDay]
    if isinstance(market, ModelMarket):
        simulator = PathSimulator(HedgeSetup(live.swap, None, policy, {}), live.slices, market.model, market.model, 0)
        paths = _MODEL_PATHS
        account_type = simulator.account_type
        days = (CarriedDay(d, own, {d: spot}, spot) for d, own, spot in simulator.markets(simulator.paths(0, paths)))
    else:
        paths = _RANDOM_WALKS
        account_type = Account
        days = _random_walks(live, busy_days(live.swap, policy))

    swaps = [hedge.live_swaps[0].swap for hedge in openings]
    accounts = []
    walks: dict[tuple[Leg, ...], Walk] = {}  # the two sides of one swap share its legs, and so one walk
    for swap, hedge in zip(swaps, openings, strict=True):
        accounts.append(account_type(swap, traders_on_paths(hedge), policy, paths))
        if swap.legs in walks:
            walks[swap.legs].accounts.append(accounts[-1])
        else:
            walks[swap.legs] = Walk(swap, accounts[-1:])
    with one_thread():
        for day in days:
            for walk in walks.values():
                walk.step(*day)
    return [_later_cost(account, _load(swap, market)) for account, swap in zip(accounts, swaps, strict=True)]


def _load(swap: Swap, market: Market) -> float:
    return 1.0 if market.dynamics or swap.keeps_its_options else STRESS_LOAD


def _later_cost(account: Account, load: float) -> TradingCost:
    return TradingCost(
        spreads=load * float(np.mean(account.cost - account.opening_cost)),
        fees=float(np.mean(account.fees - account.opening_fees)),
        funding=float(np.mean(account.funding)),
    )


def _random_walks(live: LiveSwap, days: Sequence[date]) -> Iterator[CarriedDay]:
    """Each day's steps are the same quantiles of the normal, dealt out to the paths in another order."""
    swap = live.swap
    market = CarriedMarket(live.slices, swap.listing)
    generator = np.random.default_rng(0)
    steps = ndtri((np.arange(_RANDOM_WALKS) + 0.5) / _RANDOM_WALKS)
    variance = -2 * float(live.slices[swap.maturity].smile.log_moments(1)[1])
    growth = np.ones(_RANDOM_WALKS)
    previous = swap.trade_date
    for day in days:
        of_the_step = variance * ((day - previous) / (swap.maturity - swap.trade_date))
        growth = growth * np.exp(sqrt(of_the_step) * generator.permutation(steps) - of_the_step / 2)
        growth = np.maximum(growth, _LEAST_GROWTH)
        previous = day
        if day not in swap.disrupted:
            yield market.on(day, growth)
