"""An aggregating leg with a cap or a floor. Its distribution matters, so it is simulated under a model."""

from dataclasses import dataclass, replace

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.contracts.legs.aggregating import AggregatingLeg
from aggswap.contracts.legs.hedge_ratios import final_sums
from aggswap.contracts.legs.holdings import HeldClaims
from aggswap.contracts.legs.leg import Estimate, LegAccrual, StrikeOrFair, StripHoldings, model_needed
from aggswap.contracts.legs.observations import Observation, PricingContext
from aggswap.contracts.legs.payouts import Bounded, expected_payout
from aggswap.market.models.dynamics import Dynamics
from aggswap.market.models.price_tables import PathSmile

_MOST_PATHS = 40_000


@dataclass(frozen=True, eq=False, kw_only=True)
class BoundedLeg(AggregatingLeg):
    payout: Bounded
    order: int

    @property
    def is_hedged_exactly(self) -> bool:
        return False

    @property
    def keeps_its_options(self) -> bool:
        """The hedge is scaled each day, by how near the leg is to its bounds."""
        return False

    def floating(self, accrual: LegAccrual, final: Observation, strike: float) -> Values:
        return self.payout.pay(super().floating(accrual, final, strike), 1.0, strike)

    def expect(self, accrual: LegAccrual | None, context: PricingContext, strike: StrikeOrFair) -> Estimate:
        if accrual and context.now.day >= self.dates[-1]:
            return Estimate(float(self.floating(accrual, context.now, 0.0)), 0.0)
        if context.dynamics is None:
            raise model_needed(self.payout.model_dependence())
        unbounded = super().expect(accrual, context, strike)
        fewer_paths = replace(context, paths=min(context.paths, _MOST_PATHS))
        surprises, model_mean = self._simulate(accrual, fewer_paths, context.dynamics)
        # The model gives the shape of what remains, and the market's options give its mean.
        strip = self.strips[0]
        market_mean = strip.remaining(context.now.values[strip]) if accrual else unbounded.remaining
        ratio = market_mean / model_mean if model_mean else 0.0
        scale = ratio if 0.2 < ratio < 5 else 1.0  # an odd moment near zero is shifted, and not scaled
        totals = unbounded.total + scale * surprises
        return expected_payout(self.payout, unbounded, totals, np.ones_like(totals), strike)

    def hedge(
        self, holdings: StripHoldings, accrual: LegAccrual | None, context: PricingContext, strike: float
    ) -> StripHoldings:
        if accrual is None:
            return holdings
        outcomes, totals = final_sums(
            accrued=accrual.sums + self.period(accrual, context.now),
            remaining=self.remaining(accrual, context.now),
            smile=context.slices[self.dates[-1]].smile,
            order=self.order,
            periods=len(self.dates_after(context.now.day)),
        )
        ratio = outcomes.slope(self.payout.pay(totals, 1.0, strike), totals)
        return {strip: ratio * held for strip, held in holdings.items()}

    def _simulate(
        self, accrual: LegAccrual | None, context: PricingContext, dynamics: Dynamics
    ) -> tuple[FloatArray, float]:
        """By how much the leg passes its expected value on each path, and the model's rate for what is left of it.

        The first is the gain of the hedge, since a leg is its fair rate plus that gain.
        """
        strip = self.strips[0]
        today = context.model_smile(strip, dynamics)
        values: FloatArray = strip.price(today)[:, None] + np.zeros(context.paths)
        mean = float(strip.remaining(values[:, 0]))
        held = _under_the_model(accrual.held, context.now, values) if accrual and accrual.held else None
        span = today.nodes()[::4]
        surprises = np.zeros(context.paths)
        days = self.dates_after(context.now.day)
        for day, paths in zip(days, context.simulate(dynamics, days), strict=True):
            forwards = today.forward * np.exp(paths.log_forward)
            if day == strip.expiry:
                later = strip.settle(forwards)
            else:
                years = (strip.expiry - day).days / 365
                later = strip.price(PathSmile(dynamics, forwards, years, paths.variance, span))
            if held is None:  # a forward start begins here
                rates = strip.remaining(later)
                mean = float(rates.mean())
                surprises += rates - mean
                held = HeldClaims.opened(strip, day, later)
            else:
                surprises += (held.units * (later - values)).sum(axis=0)
                held = held.after(day, later)
            values = later
        return surprises, mean


def _under_the_model(held: HeldClaims, now: Observation, model_values: FloatArray) -> HeldClaims:
    """On every path, holdings that lag as far behind the model's prices as ``held`` lags behind the market's."""
    strip = held.strip

    def just_reset(values: FloatArray) -> FloatArray:
        return HeldClaims.of(strip, held.day, strip.holdings(values), values, held.is_frozen).units

    lag = held.units - just_reset(now.values[strip])
    return replace(held, units=just_reset(model_values) + lag[:, None])
