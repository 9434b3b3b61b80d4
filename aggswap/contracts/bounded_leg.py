"""An aggregating leg with a cap or a floor. Its distribution matters, so it is simulated under a model."""

from dataclasses import dataclass, replace

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.contracts.aggregating_leg import AggregatingLeg
from aggswap.contracts.hedge_ratios import final_sums
from aggswap.contracts.legs import Estimate, LegAccrual, StrikeOrFair, StripHoldings, model_needed, replicated
from aggswap.contracts.observations import Observation, PricingContext
from aggswap.contracts.payouts import Bounded, expected_payout
from aggswap.market.models.dynamics import Dynamics
from aggswap.market.models.price_tables import PathSmile

_MOST_PATHS = 40_000


@dataclass(frozen=True, eq=False, kw_only=True)
class BoundedLeg(AggregatingLeg):
    payout: Bounded
    order: int

    def floating(self, accrual: LegAccrual, final: Observation, strike: float) -> Values:
        return self.payout.pay(super().floating(accrual, final, strike), 1.0, strike)

    def expect(self, accrual: LegAccrual | None, context: PricingContext, strike: StrikeOrFair) -> Estimate:
        if accrual and context.now.day >= self.dates[-1]:
            return Estimate(float(self.floating(accrual, context.now, 0.0)), 0.0)
        if context.dynamics is None:
            raise model_needed(self.payout.model_dependence())
        unbounded = super().expect(accrual, context, strike)
        fewer_paths = replace(context, paths=min(context.paths, _MOST_PATHS))
        future, model_mean = self._simulate(accrual, fewer_paths, context.dynamics)
        # The model gives the shape of what remains, and the market's options give its mean.
        ratio = unbounded.remaining / model_mean if model_mean else 0.0
        scale = ratio if 0.2 < ratio < 5 else 1.0  # an odd moment near zero is shifted, and not scaled
        future = scale * (future - model_mean) + unbounded.remaining
        return expected_payout(self.payout, unbounded, unbounded.accrued + future, np.ones_like(future), strike)

    def hedge(
        self, holdings: StripHoldings, accrual: LegAccrual | None, context: PricingContext, strike: float
    ) -> StripHoldings:
        if accrual is None:
            return holdings
        outcomes, totals = final_sums(
            accrued=accrual.sums + self.period(accrual, context.now),
            remaining=replicated(self.strips, context.now.values),
            smile=context.slices[self.dates[-1]].smile,
            order=self.order,
            periods=len(self.dates_after(context.now.day)),
        )
        ratio = outcomes.slope(self.payout.pay(totals, 1.0, strike), totals)
        return {strip: ratio * held for strip, held in holdings.items()}

    def _simulate(
        self, accrual: LegAccrual | None, context: PricingContext, dynamics: Dynamics
    ) -> tuple[FloatArray, float]:
        """What the leg adds from today on, on each path, and its mean under the model."""
        strip = self.strips[0]
        today = context.model_smile(strip, dynamics)
        values = strip.price(today)[:, None]
        holdings = strip.holdings(values)
        if accrual:  # keep any lag of the holdings behind the market
            holdings = holdings + (accrual.holdings - strip.holdings(context.now.values[strip]))[:, None]
        mean = float(strip.remaining(values)[0])
        span = today.nodes()[::4]
        last_observed = accrual.last.day if accrual else None
        total = np.zeros(context.paths)
        days = self.dates_after(context.now.day)
        for day, paths in zip(days, context.simulate(dynamics, days), strict=True):
            forwards = today.forward * np.exp(paths.log_forward)
            if day == strip.expiry:
                later = strip.settle(forwards)
            else:
                later = strip.price(
                    PathSmile(dynamics, forwards, (strip.expiry - day).days / 365, paths.variance, span)
                )
            if last_observed is None:  # a forward start begins here
                mean = float(strip.remaining(later).mean())
            else:
                total += strip.characteristic.f(values[:-1], later[:-1], holdings[:-1])
            if last_observed is None or strip.resets_in(last_observed, day):
                holdings = strip.holdings(later)
            values = later
            last_observed = day
        return total + strip.remaining(values), mean
