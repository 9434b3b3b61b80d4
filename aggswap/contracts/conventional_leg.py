"""The floating leg of a conventional swap: a sum over returns, and a payout on that sum."""

from dataclasses import dataclass, replace
from math import log, sqrt

import numpy as np

from aggswap.arrays import Values
from aggswap.contracts.future_returns import FutureReturns
from aggswap.contracts.legs import (
    Estimate,
    Leg,
    LegAccrual,
    StrikeOrFair,
    model_needed,
    replicated,
)
from aggswap.contracts.observations import Observation, PricingContext
from aggswap.contracts.payouts import Payout, expected_payout
from aggswap.contracts.return_sums import ReturnSum
from aggswap.errors import AggswapError, warn


@dataclass(frozen=True, eq=False, kw_only=True)
class ConventionalLeg(Leg):
    summed: ReturnSum
    payout: Payout
    expected_n: int

    def level(self, observation: Observation) -> Values:
        if not self.observes_spot or observation.day >= self.dates[-1]:
            return observation.forwards[self.strips[0]]
        if observation.spot is None:
            raise AggswapError(
                f"this contract observes spot, and the market has none on {observation.day}. Give a file of "
                'closes with --settlement, or write observes = "forward" in the termsheet.'
            )
        return observation.spot

    def period(self, accrual: LegAccrual, now: Observation) -> Values:
        return self.summed.terms(self.level(accrual.last), self.level(now))

    def floating(self, accrual: LegAccrual, final: Observation, strike: float) -> Values:
        total, counted = accrual.sums
        return self.payout.pay(total, counted / self.expected_n, strike)

    def expect(self, accrual: LegAccrual | None, context: PricingContext, strike: StrikeOrFair) -> Estimate:
        if accrual and context.now.day >= self.dates[-1]:
            return Estimate(float(self.floating(accrual, context.now, 0.0 if strike == "fair" else strike)), 0.0)
        past, counted = np.zeros(2) + (accrual.sums if accrual else 0.0)
        future = self._future(accrual, context)
        running = float(self.summed.terms(future.running_from, future.level)[0])
        lines = {}
        if self.summed.order == 2:
            lines["replication"] = float(replicated(future.strips, context.now.values))
        expected_sum = Estimate(float(past) + running, running, lines)

        if context.dynamics is None:
            return self._without_a_model(expected_sum, counted, future, strike)
        forecast = self.summed.forecast(future, context.dynamics)
        expected_sum = replace(expected_sum, lines=lines | forecast.errors, stderr=forecast.stderr)
        if not self.payout.adjustments():
            return expected_sum
        # The model gives the shape of what remains, and the market's options give its mean.
        market_mean = running + expected_sum.remaining
        future_totals, future_counts = forecast.sums()
        if "replication" in lines:
            modelled_twin = future.twin_under(context.dynamics, future.strips[0].listed)
            future_totals = market_mean / (market_mean - lines["replication"] + modelled_twin) * future_totals
        totals = past + future_totals
        return expected_payout(self.payout, expected_sum, totals, (counted + future_counts) / self.expected_n, strike)

    def _without_a_model(
        self, expected_sum: Estimate, counted: float, future: FutureReturns, strike: StrikeOrFair
    ) -> Estimate:
        cause = "a sum of higher powers" if self.summed.order > 2 else self.payout.model_dependence()
        if cause:
            raise model_needed(cause)
        if not self.payout.adjustments():
            return expected_sum
        share = (counted + self._periods_in_range(future)) / self.expected_n
        return expected_payout(self.payout, expected_sum, np.array([expected_sum.total]), np.array([share]), strike)

    def _future(self, accrual: LegAccrual | None, context: PricingContext) -> FutureReturns:
        today = context.now.day
        level = self._level_or_forward(context.now)
        times = [context.years(day) for day in self.dates if day > today]
        last_level = None
        if accrual:
            times.insert(0, 0.0)
            last_level = self._level_or_forward(accrual.last)
        if accrual and accrual.last.day < today:  # a return between two days cannot mix spot with the forward
            last_level = self.level(accrual.last)
            level = self.level(context.now)
        return FutureReturns(
            context=context,
            strips=tuple(strip for strip in self.strips if strip.expiry > today),
            level=level,
            drift=log(context.now.forwards[self.strips[0]] / level) / context.years(self.dates[-1]),
            last_level=last_level,
            times=tuple(times),
        )

    def _level_or_forward(self, observation: Observation) -> float:
        """Within one day, the forward can stand in for a spot that the market lacks."""
        if self.observes_spot and observation.spot:
            return float(observation.spot)
        return float(observation.forwards[self.strips[0]])

    def _periods_in_range(self, future: FutureReturns) -> float:
        """With one smile and no model, each date's distribution is the expiry's, shrunk by the root of time."""
        warn("with no model, the days in range are estimated by scaling the expiry's smile with the root of time.")
        context = future.context
        expiry_slice = context.slices[self.dates[-1]]
        levels, probabilities = expiry_slice.smile.rule
        x = np.log(levels / expiry_slice.forward)
        mean = probabilities @ x
        years_left = context.years(self.dates[-1])
        periods_left = sum(day > context.now.day for day in self.dates[1:])
        total = 0.0
        for day in self.summed.tested_dates(self.dates)[-periods_left:]:
            elapsed = max(context.years(day), 0.0) / years_left
            spots = future.level * np.exp((x - mean) * sqrt(elapsed) + (mean + future.drift * years_left) * elapsed)
            total += float(probabilities @ self.summed.counts(spots, spots))
        return total
