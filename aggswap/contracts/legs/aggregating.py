"""The floating leg of a contract that aggregates."""

from dataclasses import dataclass, replace
from datetime import date
from typing import cast

import numpy as np

from aggswap.arrays import Values
from aggswap.contracts.legs.holdings import HeldClaims
from aggswap.contracts.legs.leg import HOW_TO_GIVE_A_MODEL, Estimate, Leg, LegAccrual, StrikeOrFair, replicated
from aggswap.contracts.legs.observations import Observation, PricingContext
from aggswap.contracts.legs.strips import Freezing
from aggswap.errors import ModelNeededError
from aggswap.market.models.price_tables import PathSmile

_PATHS_AT_ONCE = 4096


@dataclass(frozen=True, eq=False, kw_only=True)
class AggregatingLeg(Leg):
    """The sum of the paper's ``f`` over its first strip."""

    @property
    def keeps_its_options(self) -> bool:
        return self.strips[0].freezing is Freezing.ALWAYS

    @property
    def is_hedged_exactly(self) -> bool:
        return True

    def opened(self, first: Observation, held: HeldClaims | None) -> LegAccrual:
        """The sums start with what is known already: the stub of a forward start's short strip, which has just
        expired, and the change of level of a strip that is frozen from the start."""
        long, *short = self.strips
        values = first.values[long]
        change_of_level = long.remaining(values) - _known(held).remaining(values)
        return LegAccrual(first, first, change_of_level + replicated(short, first.values), held)

    def observed(self, accrual: LegAccrual, now: Observation, held: HeldClaims | None) -> LegAccrual:
        return LegAccrual(accrual.first, now, accrual.sums + self._period(accrual, now, _known(held)), held)

    def period(self, accrual: LegAccrual, now: Observation) -> Values:
        return self._period(accrual, now, _known(accrual.held))

    def _period(self, accrual: LegAccrual, now: Observation, next_held: HeldClaims) -> Values:
        held = _known(accrual.held)
        start = accrual.last.values[held.strip]
        end = now.values[held.strip]
        return next_held.level(end) - held.level(start) + held.gains(start, end)

    def recounted(self, before: LegAccrual, after: LegAccrual) -> LegAccrual:
        """The sums and what remains of the leg rise together by the gains of what it holds."""
        strip = self.strips[0]
        moves = after.last.values[strip] - before.last.values[strip]
        gains = (_known(before.held).units * moves).sum(axis=0)
        run_off = self.remaining(before, before.last) - self.remaining(after, after.last)
        return replace(after, sums=before.sums + run_off + gains)

    def remaining(self, accrual: LegAccrual, now: Observation) -> Values:
        return _known(accrual.held).remaining(now.values[self.strips[0]])

    def floating(self, accrual: LegAccrual, final: Observation, strike: float) -> Values:
        return accrual.sums + self.remaining(accrual, final)

    def is_priced_on_the_smile(self, day: date) -> bool:
        return day >= self.strips[0].dates[0]

    def expect(self, accrual: LegAccrual | None, context: PricingContext, strike: StrikeOrFair) -> Estimate:
        if not self.is_priced_on_the_smile(context.now.day):
            return self._before_its_start(context)
        if accrual is None:
            return Estimate(0.0, 0.0, {"replication": float(replicated(self.strips, context.now.values))})
        sums = float(accrual.sums)
        running = float(self.period(accrual, context.now))
        remaining = float(self.remaining(accrual, context.now))
        if context.now.day == accrual.first.day:  # the opening sums count as accrued only once a day has passed
            return Estimate(running, running, {"replication": sums + remaining})
        return Estimate(sums + running, running, {"replication": remaining})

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


def _known(held: HeldClaims | None) -> HeldClaims:
    """An aggregating leg observes its first strip whenever it accrues, so that strip always has holdings."""
    return cast(HeldClaims, held)
