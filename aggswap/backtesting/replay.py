"""Step a swap and its hedge through dates. History is one path, and a simulation is many."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.backtesting.accounts import Account
from aggswap.backtesting.attribution import IdealHedges
from aggswap.contracts.accruals import Accrual
from aggswap.contracts.legs import StripHoldings
from aggswap.contracts.observations import Observation, PricingContext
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


class _TradingDays:
    """A trade that falls on a disrupted day is made on the next good one."""

    def __init__(self, days: Iterable[date]) -> None:
        self._ahead = sorted(days)

    def take(self, day: date) -> bool:
        """Whether a trade is due by ``day``. It is then no longer due."""
        passed = bisect_right(self._ahead, day)
        del self._ahead[:passed]
        return passed > 0


class Replay:
    def __init__(
        self, hedged: HedgedSwap, paths: int, guided: bool = False, account_type: type[Account] = Account
    ) -> None:
        """With ``guided``, the hedge follows another surface while the swap keeps its own fixings."""
        swap = hedged.swap
        policy = hedged.policy
        self.hedged = hedged
        self.accrual = Accrual(swap)
        self.guide = Accrual(swap) if guided else self.accrual
        self.ideal = IdealHedges(swap)
        self.account = account_type(swap, hedged.traders, policy, paths)
        self.opening_cost = np.zeros(paths)
        self._last_holdings: dict[Accrual, StripHoldings] = {}
        # A rule's own effect is shown by a second account, which follows it without frictions.
        self._accounts = [self.account]
        if policy.has_a_rule and policy != policy.frictionless():
            self._accounts.append(account_type(swap, hedged.traders, policy.frictionless(), paths))
        forward_days, option_days = policy.dates(swap)
        self._forward_days = _TradingDays(forward_days)
        self._option_days = _TradingDays(option_days)

    def step(
        self,
        day: date,
        slices: Mapping[date, Slice],
        settlements: Mapping[date, Values],
        spot: Values = None,
        guide: Observation | None = None,
    ) -> tuple[Observation, dict[date, Orders]]:
        """With no ``slices`` nothing is marked or traded, though an expiry settles."""
        now = self.hedged.swap.observe(day, slices, settlements, spot)
        self.accrual.add(now)
        if guide:
            self.guide.add(guide)
        holdings = self._holdings(self.accrual, now, slices)
        guided = self._holdings(self.guide, guide, slices) if guide else holdings
        self.ideal.step(now, slices, holdings, guided)
        for account in self._accounts:
            if day in account.ledgers:
                account.settle(day, settlements[day])
            for expiry_slice in slices.values():
                account.mark(expiry_slice)
        placed = self._trade(day, slices, guided) if slices else {}
        if day == self.hedged.swap.trade_date:
            self.opening_cost = self.account.cost.copy()
        return now, placed

    def _holdings(self, accrual: Accrual, now: Observation, slices: Mapping[date, Slice]) -> StripHoldings:
        """On a day with no option prices, they stay as they were."""
        if slices and all(strip in now.values for strip in self.hedged.swap.strips if strip.expiry in slices):
            context = PricingContext(now, slices)
            self._last_holdings[accrual] = accrual.hedge_holdings(context, self.hedged.swap.strike)
        return {strip: held for strip, held in self._last_holdings.get(accrual, {}).items() if strip.expiry > now.day}

    def _trade(self, day: date, slices: Mapping[date, Slice], holdings: StripHoldings) -> dict[date, Orders]:
        options = self._option_days.take(day)
        if not self._forward_days.take(day):
            return {}
        placed = [
            {expiry: account.trade(holdings, slices[expiry], options) for expiry in slices}
            for account in self._accounts
        ]
        return placed[0]

    def outcome(self) -> Outcome:
        swap = self.hedged.swap
        zero = np.zeros_like(self.account.settled)
        floating = zero + self.accrual.floating(swap.strike)
        swap_pnl = swap.pnl(floating)
        attribution = {name: zero + line for name, line in self._causes(swap_pnl).items()}
        attribution["unexplained"] = swap_pnl + self.account.settled - sum(attribution.values())
        return Outcome(floating, swap_pnl, self.account.settled, attribution, self.opening_cost)

    def _causes(self, swap_pnl: FloatArray) -> dict[str, Values]:
        """Each from holdings and marks, or from the orders. None reads the ledger's cash."""
        ideal = self.ideal
        fair_rate = self.hedged.fair_rate
        off_market = 0.0 if fair_rate is None else self.hedged.swap.pnl(fair_rate)
        by_the_rule = self._accounts[-1].gains if self.hedged.policy.has_a_rule else ideal.as_guided
        causes = {
            "strike": off_market,
            "contract": swap_pnl - off_market + ideal.exact,
            "tails": ideal.within_range - ideal.exact,
            "strike_spacing": ideal.on_grid - ideal.within_range,
            "surface": ideal.as_guided - ideal.on_grid,
            "rebalancing": by_the_rule - ideal.as_guided,
            "whole_lots": self.account.gains - by_the_rule,
            "trading_costs": -self.account.cost,
            "fees": -self.account.fees,
        }
        if self.guide is self.accrual:
            del causes["surface"]
        return causes
