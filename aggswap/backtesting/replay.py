"""A backtest's walk, with its residual explained. History is one path, and a simulation is many."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.backtesting.accounts import Account
from aggswap.backtesting.attribution import IdealHedges
from aggswap.backtesting.walks import Walk
from aggswap.contracts.accruals import Accrual
from aggswap.contracts.legs.observations import Observation
from aggswap.contracts.swaps import Swap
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
class HedgeSetup:
    """What is fixed on the trade date."""

    swap: Swap
    fair_rate: float | None
    """On the termsheet's own fixings. None if it needs a model and there is none."""
    policy: HedgePolicy
    traders: Mapping[date, Trader]

    @classmethod
    def of(cls, live: LiveSwap, fair_rate: float | None, market: Market, policy: HedgePolicy) -> "HedgeSetup":
        traders = {e: trader_for([live.swap], expiry_slice, market, policy) for e, expiry_slice in live.slices.items()}
        return cls(live.swap, fair_rate, policy, traders)


class Replay(Walk):
    """A walk that can say why the hedge did not offset the swap."""

    def __init__(
        self, hedged: HedgeSetup, paths: int, guided: bool = False, account_type: type[Account] = Account
    ) -> None:
        """With ``guided``, the hedge follows another surface while the swap keeps its own fixings."""
        swap = hedged.swap
        policy = hedged.policy
        self.account = account_type(swap, hedged.traders, policy, paths)
        accounts = [self.account]
        # A rule's own effect is shown by a second account, which follows it without frictions.
        if policy.has_a_rule and policy != policy.frictionless():
            accounts.append(account_type(swap, hedged.traders, policy.frictionless(), paths))
        super().__init__(swap, accounts)
        self.hedged = hedged
        self.guide = Accrual(swap) if guided else self.accrual
        self.ideal = IdealHedges(swap)

    def step(
        self,
        day: date,
        slices: Mapping[date, Slice],
        settlements: Mapping[date, Values],
        spot: Values = None,
        guide: Observation | None = None,
    ) -> tuple[Observation, dict[date, Orders]]:
        now = self._observe(day, slices, settlements, spot)
        holdings = self._holdings_after(now, slices, self.accrual)
        guided = self._holdings_after(guide, slices, self.guide) if guide else holdings
        self.ideal.step(now, slices, holdings, guided)
        return now, self._follow(guided, day, slices, settlements)

    def outcome(self) -> Outcome:
        swap = self.hedged.swap
        zero = np.zeros_like(self.account.settled)
        floating = zero + self.accrual.floating(swap.strike)
        swap_pnl = swap.pnl(floating)
        attribution = {name: zero + line for name, line in self._causes(swap_pnl).items()}
        attribution["unexplained"] = swap_pnl + self.account.settled - sum(attribution.values())
        return Outcome(floating, swap_pnl, self.account.settled, attribution, self.account.opening_cost)

    def marked_outcome(self, expected_leg: float) -> Outcome:
        """Before maturity, at the last marks. The causes of a gap between swap and hedge cannot yet be told apart."""
        floating = np.full_like(self.account.settled, expected_leg)
        swap_pnl = self.swap.pnl(floating)
        hedge_pnl = self.account.value()
        causes = self._causes(swap_pnl)
        attribution = {"strike": causes["strike"], "tracking": swap_pnl - causes["strike"] + self.account.gains}
        attribution |= {name: causes[name] for name in ("trading_costs", "fees", "funding") if name in causes}
        attribution["unexplained"] = swap_pnl + hedge_pnl - sum(attribution.values())
        lines = {name: np.zeros_like(floating) + line for name, line in attribution.items()}
        return Outcome(floating, swap_pnl, hedge_pnl, lines, self.account.opening_cost)

    def _causes(self, swap_pnl: FloatArray) -> dict[str, Values]:
        """Each from holdings and marks, or from the orders. None reads the ledger's cash."""
        ideal = self.ideal
        fair_rate = self.hedged.fair_rate
        off_market = 0.0 if fair_rate is None else self.hedged.swap.pnl(fair_rate)
        by_the_rule = self.accounts[-1].gains if self.hedged.policy.has_a_rule else ideal.as_guided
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
        if self.hedged.policy.funding_spread:
            causes["funding"] = -self.account.funding
        if self.guide is self.accrual:
            del causes["surface"]
        return causes
