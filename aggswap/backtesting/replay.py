"""Step a swap and its hedge through dates. History is one path, and a simulation is many."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.backtesting.attribution import IdealHedges
from aggswap.backtesting.ledger import Ledger
from aggswap.contracts.legs import Observation
from aggswap.contracts.swaps import Record, Swap
from aggswap.hedging.desks import trader_for
from aggswap.hedging.orders import Orders
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.trader import Trader
from aggswap.market.slices import Market, Slice
from aggswap.pricing.lives import Life


class Outcome(NamedTuple):
    """One entry per path. P&L is money at maturity, from the termsheet's side."""

    floating: FloatArray
    swap_pnl: FloatArray
    hedge_pnl: FloatArray
    attribution: Mapping[str, FloatArray]
    """Sums to ``swap_pnl + hedge_pnl``."""
    opening_cost: FloatArray


@dataclass(frozen=True, eq=False)
class Plan:
    """What is fixed on the trade date."""

    swap: Swap
    fair_rate: float | None
    """On the termsheet's own fixings. None if it needs a model and there is none."""
    policy: HedgePolicy
    traders: Mapping[date, Trader]

    @classmethod
    def of(cls, life: Life, fair_rate: float | None, market: Market, policy: HedgePolicy) -> "Plan":
        traders = {e: trader_for([life.swap], piece, market, policy) for e, piece in life.slices.items()}
        return cls(life.swap, fair_rate, policy, traders)


class _Account:
    """One policy's traders and ledgers."""

    def __init__(self, plan: Plan, policy: HedgePolicy, paths: int) -> None:
        self.traders = {expiry: replace(trader, policy=policy) for expiry, trader in plan.traders.items()}
        self.ledgers = {e: Ledger(t.listing, t.basket.strikes, paths, t.basis) for e, t in self.traders.items()}
        self.rolls = {expiry: plan.swap.roll(expiry) for expiry in self.traders}
        self.settled, self.cost = np.zeros(paths), np.zeros(paths)

    def settle(self, expiry: date, level: Values) -> None:
        ledger = self.ledgers.pop(expiry)
        ledger.margin(level, 1.0)
        self.settled += self.rolls[expiry] * ledger.value(level)

    def trade(self, record: Record, piece: Slice, due: bool, options: bool) -> Orders | None:
        ledger, trader = self.ledgers[piece.expiry], self.traders[piece.expiry]
        if trader.policy.forward == "future":
            ledger.margin(piece.forward, piece.discount)
        if not due:
            return None
        orders = trader.orders(record.holdings, ledger.held, piece, options)
        ledger.book(orders, piece)
        self.cost += self.rolls[piece.expiry] * orders.cost
        return orders

    def value(self, slices: Mapping[date, Slice]) -> FloatArray:
        marked = (
            self.rolls[e] * ledger.value(slices[e].forward, slices[e].smile.otm(ledger.strikes))
            for e, ledger in self.ledgers.items()
        )
        return sum(marked, self.settled)


class Replay:
    def __init__(self, plan: Plan, paths: int, guided: bool = False) -> None:
        """With ``guided``, the hedge follows another surface while the swap keeps its own fixings."""
        self.plan, swap, policy = plan, plan.swap, plan.policy
        self.record = Record(swap)
        self.guide = Record(swap) if guided else self.record
        self.ideal = IdealHedges(swap)
        self.account = _Account(plan, policy, paths)
        self.opening_cost = np.zeros(paths)
        # The rule's own effect is that of a second ledger with no frictions. Where there is no rule it is nil.
        smooth = policy.frictionless()
        self._ruled = self.account if smooth == policy else None
        if self._ruled is None and smooth != HedgePolicy().frictionless():
            self._ruled = _Account(plan, smooth, paths)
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
        now = self.plan.swap.observe(day, slices, settlements, spot)
        self.record.add(now)
        if guide:
            self.guide.add(guide)
        self.ideal.step(now, slices, self.record.holdings, self.guide.holdings)
        # A trade that falls on a disrupted day is made on the next good one.
        due, options = (bool(days) and days[0] <= day for days in self._schedules)
        if slices:
            self._schedules = [[d for d in days if d > day] for days in self._schedules]
        placed = {}
        for account in self._accounts:
            if day in account.ledgers:
                account.settle(day, settlements[day])
            for expiry, piece in slices.items():
                if (orders := account.trade(self.guide, piece, due, options)) and account is self.account:
                    placed[expiry] = orders
        if day == self.plan.swap.trade_date:
            self.opening_cost = self.account.cost.copy()
        return now, placed

    def outcome(self) -> Outcome:
        swap, ideal, account = self.plan.swap, self.ideal, self.account
        assert swap.strike is not None
        zero = np.zeros_like(account.settled)
        floating = zero + self.record.floating(swap.strike)
        swap_pnl = swap.pnl(floating)
        off_market = zero + (0.0 if self.plan.fair_rate is None else swap.pnl(self.plan.fair_rate))
        hedges = {
            "contract": ideal.exact,
            "tails": ideal.within_range,
            "strike_spacing": ideal.on_grid,
            **({"surface": ideal.as_guided} if self.guide is not self.record else {}),
            "rebalancing": self._ruled.settled if self._ruled else ideal.as_guided,
            "whole_lots": account.settled + account.cost,
            "trading_costs": account.settled,
        }
        attribution, previous = {"strike": off_market}, off_market - swap_pnl
        for name, gains in hedges.items():
            attribution[name], previous = zero + gains - previous, gains
        return Outcome(floating, swap_pnl, account.settled, attribution, self.opening_cost)
