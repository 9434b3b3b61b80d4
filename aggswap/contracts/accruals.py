"""What a swap has accrued so far, and the holdings that its hedge must have."""

from dataclasses import replace

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.contracts.legs import Estimate, Leg, LegAccrual, StrikeOrFair
from aggswap.contracts.observations import Observation, PricingContext
from aggswap.contracts.strips import ReplicatingStrip
from aggswap.contracts.swaps import Swap


class Accrual:
    """Observations go in, in date order. The legs' sums and the holdings ``b`` come out."""

    def __init__(self, swap: Swap) -> None:
        self.swap = swap
        self.legs: dict[Leg, LegAccrual] = {}
        """Of the legs that have started."""
        self.latest: dict[ReplicatingStrip, Observation] = {}
        self.holdings: dict[ReplicatingStrip, FloatArray] = {}
        """Of each live strip's payoffs, the static one last."""

    def add(self, observation: Observation) -> None:
        day = observation.day
        due = [strip for strip in observation.values if day in strip.dates]
        for strip in due:
            if day == strip.expiry:
                self.holdings.pop(strip, None)
            elif strip not in self.latest or strip.resets_in(self.latest[strip].day, day):
                self.holdings[strip] = strip.holdings(observation.values[strip])
            self.latest[strip] = observation
        for leg in self.swap.legs:
            if leg.strips[0] in due and day in leg.dates:
                self._accrue(leg, observation)

    def _accrue(self, leg: Leg, observation: Observation) -> None:
        before = self.legs.get(leg)
        sums = before.sums + leg.period(before, observation) if before else 0.0
        strip = leg.strips[0]
        holdings = self.holdings[strip] if strip in self.holdings else np.zeros_like(observation.values[strip])
        self.legs[leg] = LegAccrual(observation, sums, holdings)

    def _completed(self, now: Observation) -> Observation:
        """``now``, with the last values of the strips that it lacks."""
        forwards = {strip: seen.forwards[strip] for strip, seen in self.latest.items()}
        values = {strip: seen.values[strip] for strip, seen in self.latest.items()}
        return now._replace(forwards={**forwards, **now.forwards}, values={**values, **now.values})

    def floating(self, strike: float) -> Values:
        """The floating leg, once the last observation is in."""
        final = self._completed(Observation(self.swap.maturity, None, {}, {}))
        return sum(leg.weight * leg.floating(self.legs[leg], final, strike) for leg in self.swap.legs)

    def expect(self, context: PricingContext, strike: StrikeOrFair) -> Estimate:
        context = replace(context, now=self._completed(context.now))
        total = Estimate(0.0, 0.0)
        for leg in self.swap.legs:
            total = total.plus(leg.expect(self.legs.get(leg), context, strike), leg.weight)
        return total
