"""The floating leg of a conventional swap: a sum over returns, and a payout on that sum."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from itertools import pairwise

import numpy as np

from aggswap.arrays import Values
from aggswap.contracts.legs.future_returns import FutureReturns
from aggswap.contracts.legs.hedge_ratios import final_sums
from aggswap.contracts.legs.leg import Estimate, Leg, LegAccrual, StrikeOrFair, StripHoldings, model_needed, replicated
from aggswap.contracts.legs.next_period import NextPeriod, TwinHedge
from aggswap.contracts.legs.observations import Observation, PricingContext
from aggswap.contracts.legs.payouts import Payout, expected_payout
from aggswap.contracts.legs.return_sums import Carry, ReturnSum
from aggswap.errors import AggswapError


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
                'closes with --closes, or write observes = "forward" in the termsheet.'
            )
        return observation.spot

    def period(self, accrual: LegAccrual, now: Observation) -> Values:
        span = self._span(accrual.last.day, now.day)
        return self._summed(accrual).terms(self.level(accrual.last), self.level(now), span)

    def recounted(self, before: LegAccrual, after: LegAccrual) -> LegAccrual:
        first, previous, latest = (self.level(seen) for seen in (before.first, before.last, after.last))
        counts = self.summed.counts(previous, latest)
        term = (latest / first) ** self.summed.level_power * (np.log(latest) - np.log(previous)) ** self.summed.order
        periods = sum(before.last.day < day <= after.last.day for day in self.dates)
        return replace(after, sums=before.sums + np.array([counts * term, counts * periods]))

    def floating(self, accrual: LegAccrual, final: Observation, strike: float) -> Values:
        total, counted = accrual.sums
        return self.payout.pay(total, counted / self.expected_n, strike)

    def is_priced_on_the_smile(self, day: date) -> bool:
        return self.summed.order == 2 or day >= self.dates[-1]

    def expect(self, accrual: LegAccrual | None, context: PricingContext, strike: StrikeOrFair) -> Estimate:
        if accrual and context.now.day >= self.dates[-1]:
            return Estimate(float(self.floating(accrual, context.now, 0.0 if strike == "fair" else strike)), 0.0)
        summed = self._summed(accrual)
        past, counted = np.zeros(2) + (accrual.sums if accrual else 0.0)
        future = self._future(accrual, context)
        running = float(summed.terms(future.running_from, future.level)[0])
        lines = {}
        if summed.order == 2:
            lines["replication"] = float(replicated(future.strips, future.context.now.values))
        expected_sum = Estimate(float(past) + running, running, lines)

        if context.dynamics is None:
            return self._without_a_model(expected_sum, counted, future, strike)
        forecast = summed.forecast(future, context.dynamics)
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
        share = (counted + self.summed.expected_count(future)) / self.expected_n
        return expected_payout(self.payout, expected_sum, np.array([expected_sum.total]), np.array([share]), strike)

    def hedge(
        self, holdings: StripHoldings, accrual: LegAccrual | None, context: PricingContext, strike: float
    ) -> StripHoldings:
        """The hedge of the sum, scaled by the payout's sensitivity to the sum."""
        long = self.strips[0]
        expiry_slice = context.slices[long.expiry]
        smile = expiry_slice.smile
        periods = len(self.dates_after(context.now.day))
        next_period = partial(NextPeriod.of, expiry_slice.dynamics, smile, context.years(long.expiry), periods)
        remaining = replicated(holdings, context.now.values)
        of_the_sum = TwinHedge(1.0)
        if self.summed.order > 2:
            period = next_period()
            of_the_sum = period.power_hedge(self.summed.order, context.now.values[long][0])
            remaining = period.outcomes.mean(period.power_sums(self.summed.order))
        elif self.summed.level_power:
            of_the_sum = TwinHedge(self._summed(accrual).twin(long, long, self._carry(context)).weight / long.weight)
        elif accrual and (per_count := self.payout.per_share(strike) / self.expected_n):
            of_the_sum = self.summed.count_hedge(next_period(), long, self._carry(context), per_count)

        scale: Values = 1 / self.hedge_ratio
        if self.payout.model_dependence():
            past, counted = accrual.sums if accrual and np.ndim(accrual.sums) else (0.0, 0.0)
            outcomes, totals = final_sums(
                accrued=past, remaining=remaining, smile=smile, order=self.summed.order, periods=periods
            )
            scale *= outcomes.slope(self.payout.pay(totals, (counted + periods) / self.expected_n, strike), totals)
        wanted = {strip: held * of_the_sum.twins * scale for strip, held in holdings.items()}
        for place, units in enumerate(of_the_sum.claims):
            wanted[long][place] += units * scale
        return wanted

    def _summed(self, accrual: LegAccrual | None) -> ReturnSum:
        return self.summed.started_at(self._level_or_forward(accrual.first)) if accrual else self.summed

    def _span(self, start: date, end: date) -> int:
        return bisect_left(self.dates, end) - bisect_left(self.dates, start)

    def _carry(self, context: PricingContext) -> Carry:
        """The rate is from the spot that came with the option quotes, since a close may be of another moment."""
        expiry_slice = context.slices[self.dates[-1]]
        level = self._level_or_forward(context.now)
        quoted_spot = expiry_slice.spot if self.observes_spot and expiry_slice.spot is not None else level
        end = context.years(self.dates[-1])
        start = max(context.years(self.dates[0]), 0.0)
        return Carry(level, expiry_slice.forward, np.log(expiry_slice.forward / quoted_spot) / end, start, end)

    def _future(self, accrual: LegAccrual | None, context: PricingContext) -> FutureReturns:
        today = context.now.day
        carry = self._carry(context)
        days = self.dates_after(today)
        last_level = self._level_or_forward(accrual.last) if accrual else None
        if accrual and accrual.last.day < today:  # a return between two days cannot mix spot with the forward
            last_level = self.level(accrual.last)
            carry = carry._replace(level=self.level(context.now))
        twins = {
            own: self._summed(accrual).twin(own, self.strips[0], carry) for own in self.strips if own.expiry > today
        }
        forwards = {twin: context.now.forwards[own] for own, twin in twins.items()}
        values = {twin: twin.observe(context.slices[twin.expiry]) for twin in twins.values()}
        return FutureReturns(
            context=replace(context, now=context.now._replace(forwards=forwards, values=values)),
            strips=tuple(twins.values()),
            level=float(carry.level),
            drift=float(carry.rate),
            last_level=last_level,
            days=(today, *days) if accrual else tuple(days),
            spans=tuple(self._span(*ends) for ends in pairwise([accrual.last.day, *days] if accrual else days)),
        )

    def _level_or_forward(self, observation: Observation) -> Values:
        """Within one day, the forward can stand in for a spot that the market lacks."""
        if self.observes_spot and observation.spot is not None:
            return observation.spot
        return observation.forwards[self.strips[0]]
