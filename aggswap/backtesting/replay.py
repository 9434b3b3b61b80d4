"""Step a swap and its hedge through dates. History is one path, and a simulation is many."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.backtesting.attribution import IdealHedges
from aggswap.backtesting.ledger import Ledger
from aggswap.contracts.accruals import Accrual
from aggswap.contracts.observations import Observation
from aggswap.contracts.swaps import StruckSwap
from aggswap.hedging.orders import Orders
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.trader import Trader
from aggswap.hedging.trader_setup import trader_for
from aggswap.market.markets import Market
from aggswap.market.slices import Slice
from aggswap.pricing.live_swaps import LiveSwap


class Outcome(NamedTuple):
    """One entry per path. P&L is money at maturity, from the termsheet's side."""

    floating: FloatArray
    swap_pnl: FloatArray
    hedge_pnl: FloatArray
    attribution: Mapping[str, FloatArray]
    """Sums to ``swap_pnl + hedge_pnl``."""
    opening_cost: FloatArray


@dataclass(frozen=True, eq=False)
class HedgedSwap:
    """What is fixed on the trade date."""

    swap: StruckSwap
    fair_rate: float | None
    """On the termsheet's own fixings. None if it needs a model and there is none."""
    policy: HedgePolicy
    traders: Mapping[date, Trader]

    @classmethod
    def of(cls, live: LiveSwap, fair_rate: float | None, market: Market, policy: HedgePolicy) -> "HedgedSwap":
        traders = {e: trader_for([live.swap], expiry_slice, market, policy) for e, expiry_slice in live.slices.items()}
        return cls(live.swap, fair_rate, policy, traders)


class _Account:
    """One policy's traders and ledgers."""

    def __init__(self, hedged: HedgedSwap, policy: HedgePolicy, paths: int) -> None:
        self.traders = {expiry: replace(trader, policy=policy) for expiry, trader in hedged.traders.items()}
        self.ledgers = {e: Ledger(t.listing, t.netted_strips.strikes, paths, t.basis) for e, t in self.traders.items()}
        self.rolls = {expiry: hedged.swap.roll(expiry) for expiry in self.traders}
        self.settled = np.zeros(paths)
        self.cost = np.zeros(paths)

    def settle(self, expiry: date, level: Values) -> None:
        ledger = self.ledgers.pop(expiry)
        ledger.margin(level, 1.0)
        self.settled += self.rolls[expiry] * ledger.value(level)

    def trade(self, accrual: Accrual, expiry_slice: Slice, due: bool, options: bool) -> Orders | None:
        ledger = self.ledgers[expiry_slice.expiry]
        trader = self.traders[expiry_slice.expiry]
        if trader.policy.forward == "future":
            ledger.margin(expiry_slice.forward, expiry_slice.discount)
        if not due:
            return None
        orders = trader.orders(accrual.holdings, ledger.held, expiry_slice, options)
        ledger.book(orders, expiry_slice)
        self.cost += self.rolls[expiry_slice.expiry] * orders.cost
        return orders

    def value(self, slices: Mapping[date, Slice]) -> FloatArray:
        marked = (
            self.rolls[e] * ledger.value(slices[e].forward, slices[e].smile.otm(ledger.strikes))
            for e, ledger in self.ledgers.items()
        )
        return sum(marked, self.settled)


class Replay:
    def __init__(self, hedged: HedgedSwap, paths: int, guided: bool = False) -> None:
        """With ``guided``, the hedge follows another surface while the swap keeps its own fixings."""
        self.hedged = hedged
        swap = hedged.swap
        policy = hedged.policy
        self.accrual = Accrual(swap)
        self.guide = Accrual(swap) if guided else self.accrual
        self.ideal = IdealHedges(swap)
        self.account = _Account(hedged, policy, paths)
        self.opening_cost = np.zeros(paths)
        # The rule's own effect is that of a second ledger with no frictions. Where there is no rule it is nil.
        smooth = policy.frictionless()
        self._ruled = self.account if smooth == policy else None
        if self._ruled is None and smooth != HedgePolicy().frictionless():
            self._ruled = _Account(hedged, smooth, paths)
        self._accounts = list(dict.fromkeys(account for account in (self.account, self._ruled) if account))
        self._schedules = [sorted(days) for days in policy.dates(swap)]

    def step(
        self,
        day: date,
        slices: Mapping[date, Slice],
        settlements: Mapping[date, Values],
        spot: Values = None,
        guide: Observation | None = None,
    ) -> tuple[Observation, dict[date, Orders]]:
        """With no ``slices`` the day is disrupted: nothing is observed or traded, though an expiry settles."""
        now = self.hedged.swap.observe(day, slices, settlements, spot)
        self.accrual.add(now)
        if guide:
            self.guide.add(guide)
        self.ideal.step(now, slices, self.accrual.holdings, self.guide.holdings)
        # A trade that falls on a disrupted day is made on the next good one.
        due, options = (bool(days) and days[0] <= day for days in self._schedules)
        if slices:
            self._schedules = [[d for d in days if d > day] for days in self._schedules]
        placed = {}
        for account in self._accounts:
            if day in account.ledgers:
                account.settle(day, settlements[day])
            for expiry, expiry_slice in slices.items():
                if (orders := account.trade(self.guide, expiry_slice, due, options)) and account is self.account:
                    placed[expiry] = orders
        if day == self.hedged.swap.trade_date:
            self.opening_cost = self.account.cost.copy()
        return now, placed

    def outcome(self) -> Outcome:
        swap = self.hedged.swap
        ideal = self.ideal
        account = self.account
        zero = np.zeros_like(account.settled)
        floating = zero + self.accrual.floating(swap.strike)
        swap_pnl = swap.pnl(floating)
        off_market = zero + (0.0 if self.hedged.fair_rate is None else swap.pnl(self.hedged.fair_rate))
        hedges = {
            "contract": ideal.exact,
            "tails": ideal.within_range,
            "strike_spacing": ideal.on_grid,
            **({"surface": ideal.as_guided} if self.guide is not self.accrual else {}),
            "rebalancing": self._ruled.settled if self._ruled else ideal.as_guided,
            "whole_lots": account.settled + account.cost,
            "trading_costs": account.settled,
        }
        attribution = {"strike": off_market}
        previous = off_market - swap_pnl
        for name, gains in hedges.items():
            attribution[name] = zero + gains - previous
            previous = gains
        return Outcome(floating, swap_pnl, account.settled, attribution, self.opening_cost)
