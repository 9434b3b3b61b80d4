"""The floating leg of a contract that aggregates."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from aggswap.arrays import Values
from aggswap.contracts.legs import HOW_TO_GIVE_A_MODEL, Estimate, Leg, LegAccrual, StrikeOrFair, replicated
from aggswap.contracts.observations import Observation, PricingContext
from aggswap.errors import ModelNeededError
from aggswap.market.models.price_tables import PathSmile

_PATHS_AT_ONCE = 4096


@dataclass(frozen=True, eq=False, kw_only=True)
class AggregatingLeg(Leg):
    """The sum of the paper's ``f`` over its first strip."""

    def period(self, accrual: LegAccrual, now: Observation) -> Values:
        strip = self.strips[0]
        start = accrual.last.values[strip][:-1]
        end = now.values[strip][:-1]
        return strip.characteristic.f(start, end, accrual.holdings[:-1])

    def floating(self, accrual: LegAccrual, final: Observation, strike: float) -> Values:
        return accrual.sums + replicated(self.strips, final.values)

    def is_priced_on_the_smile(self, day: date) -> bool:
        return day >= self.strips[0].dates[0]

    def expect(self, accrual: LegAccrual | None, context: PricingContext, strike: StrikeOrFair) -> Estimate:
        if not self.is_priced_on_the_smile(context.now.day):
            return self._before_its_start(context)
        lines = {"replication": float(replicated(self.strips, context.now.values))}
        if accrual is None:
            return Estimate(0.0, 0.0, lines)
        running = float(self.period(accrual, context.now))
        return Estimate(float(accrual.sums) + running, running, lines)

    def _before_its_start(self, context: PricingContext) -> Estimate:
        """The mean, over simulated paths, of the fair rate on the start date."""
        dynamics = context.dynamics
        if dynamics is None:
            raise ModelNeededError(
                f"this contract's forward start needs a model. Its rate will be set by the smile of {self.dates[0]}, "
                "and today's options show neither that smile nor how it moves with the forward. Only variance "
                f"that observes the forward alone, such as log_variance, is a calendar spread. {HOW_TO_GIVE_A_MODEL}"
            )
        strip = self.strips[0]
        (paths,) = context.simulate(dynamics, self.dates[:1])
        forwards = context.now.forwards[strip] * np.exp(paths.log_forward)
        years = (strip.expiry - self.dates[0]).days / 365
        span = context.model_smile(strip, dynamics).nodes()[::4]
        rates = np.empty(context.paths)
        for block in np.array_split(np.arange(context.paths), 1 + context.paths // _PATHS_AT_ONCE):
            smile = PathSmile(dynamics, forwards[block], years, paths.variance[block], span)
            rates[block] = strip.remaining(strip.price(smile))
        return Estimate(0.0, 0.0, {"model": float(rates.mean())}, float(rates.std() / np.sqrt(len(rates))))
