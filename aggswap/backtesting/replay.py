"""A backtest's walk, with its residual explained. History is one path, and a simulation is many."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.backtesting.accounts import Account
from aggswap.backtesting.attribution import ContractGap, IdealHedges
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
    expected_leg: float | None
    """On the termsheet's own fixings, at its strike. None if it needs a model and there is none."""
    policy: HedgePolicy
    traders: Mapping[date, Trader]

    @classmethod
    def of(cls, live: LiveSwap, expected_leg: float | None, market: Market, policy: HedgePolicy) -> "HedgeSetup":
        traders = {e: trader_for([live.swap], expiry_slice, market, policy) for e, expiry_slice in live.slices.items()}
        return cls(live.swap, expected_leg, policy, traders)


class Replay(Walk):
    """A walk that can say why the hedge did not offset the swap."""

    def __init__(
        self, hedged: HedgeSetup, paths: int, guided: bool = False, account_type: type[Account] = Account
    ) -> None:
        """With ``guided``, the hedge follows another surface while the swap keeps its own fixings."""
        swap = hedged.swap
        policy = hedged.policy
        self.account = account_type(swap, hedged.traders, policy, paths)
        # Accounts that trade without frictions show what the rule costs, and whether the trader holds what it should.
        shadows = [policy.frictionless()] if policy.has_a_rule else []
        if paths == 1:
            shadows.append(replace(policy.frictionless(), rebalance=None, trade_options=None, band=0.0, max_lines=None))
        self._by_policy = {policy: self.account}
        for shadow in shadows:
            if shadow not in self._by_policy:
                self._by_policy[shadow] = account_type(swap, hedged.traders, shadow, paths)
        super().__init__(swap, list(self._by_policy.values()))
        self.hedged = hedged
        self.guide = Accrual(swap) if guided else self.accrual
        self.ideal = IdealHedges(swap)
        self.contract_gap = ContractGap(swap)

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
        self.contract_gap.step(self.accrual, self.ideal)
        return now, self._follow(guided, day, slices, settlements)

    def outcome(self) -> Outcome:
        swap = self.hedged.swap
        zero = np.zeros_like(self.account.settled)
        floating = zero + self.accrual.floating(swap.strike)
        swap_pnl = swap.pnl(floating)
        attribution = {name: zero + line for name, line in self._causes().items()}
        attribution["unexplained"] = swap_pnl + self.account.settled - sum(attribution.values())
        return Outcome(floating, swap_pnl, self.account.settled, attribution, self.account.opening_cost)

    def marked_outcome(self, expected_leg: float) -> Outcome:
        """Before maturity, at the last marks. The causes of a gap between swap and hedge cannot yet be told apart."""
        floating = np.full_like(self.account.settled, expected_leg)
        swap_pnl = self.swap.pnl(floating)
        hedge_pnl = self.account.value()
        attribution = {"strike": self._off_market, "tracking": swap_pnl - self._off_market + self.account.gains}
        attribution |= self._costs()
        attribution["unexplained"] = swap_pnl + hedge_pnl - sum(attribution.values())
        lines = {name: np.zeros_like(floating) + line for name, line in attribution.items()}
        return Outcome(floating, swap_pnl, hedge_pnl, lines, self.account.opening_cost)

    @property
    def _off_market(self) -> Values:
        expected_leg = self.hedged.expected_leg
        return 0.0 if expected_leg is None else self.swap.pnl(expected_leg)

    def _causes(self) -> dict[str, Values]:
        """Each from holdings and marks, or from the orders. None reads the ledger's cash or the swap's own sums."""
        ideal = self.ideal
        policy = self.hedged.policy
        # With many paths no account trades in full, for speed, and the ideal hedge stands in for it.
        last = self.accounts[-1]
        is_in_full = not last.policy.has_a_rule and last.policy == last.policy.frictionless()
        in_full = last.gains if is_in_full else ideal.as_guided
        by_the_rule = self._by_policy[policy.frictionless()].gains if policy.has_a_rule else in_full
        causes = {
            "strike": self._off_market,
            "contract": self.contract_gap.total(self.accrual, ideal) - self._off_market,
            "tails": ideal.within_range - ideal.exact,
            "strike_spacing": ideal.on_grid - ideal.within_range,
            "surface": ideal.as_guided - ideal.on_grid,
            "rebalancing": by_the_rule - in_full,
            "whole_lots": self.account.gains - by_the_rule,
            **self._costs(),
        }
        if self.guide is self.accrual:
            del causes["surface"]
        return causes

    def _costs(self) -> dict[str, Values]:
        costs = {"trading_costs": -self.account.cost, "fees": -self.account.fees}
        return costs | ({"funding": -self.account.funding} if self.hedged.policy.funding_spread else {})
