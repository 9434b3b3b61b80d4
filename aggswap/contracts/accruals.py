"""What a swap has accrued so far, and what its hedge should hold."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

from aggswap.arrays import FloatArray, Values
from aggswap.contracts.legs.holdings import HeldClaims, strips_in_danger
from aggswap.contracts.legs.leg import Estimate, Leg, LegAccrual, StrikeOrFair, StripHoldings
from aggswap.contracts.legs.observations import Observation, PricingContext
from aggswap.contracts.legs.strips import Freezing, ReplicatingStrip
from aggswap.contracts.swaps import Swap
from aggswap.theory.families import ForwardOnly


class Accrual:
    """Observations go in, in date order. The legs' sums and the holdings ``b`` come out."""

    def __init__(self, swap: Swap) -> None:
        self.swap = swap
        self.legs: dict[Leg, LegAccrual] = {}
        """Of the legs that have started."""
        self.latest: dict[ReplicatingStrip, Observation] = {}
        self.held: dict[ReplicatingStrip, HeldClaims] = {}
        """By each strip that has started. One that has expired keeps its last."""
        self.guarded_days: tuple[date, ...] = ()
        """On a real market, the observations at which the crash guard was in force."""
        self.unguarded_days: tuple[date, ...] = ()
        """Those at which it would have been, if the contract had one."""

    def copy(self) -> "Accrual":
        copied = Accrual(self.swap)
        copied.legs = dict(self.legs)
        copied.latest = dict(self.latest)
        copied.held = dict(self.held)
        copied.guarded_days = self.guarded_days
        copied.unguarded_days = self.unguarded_days
        return copied

    def add(self, observation: Observation) -> None:
        """An observation with a close and no option prices counts for the legs that observe spot."""
        day = observation.day
        due = {strip: values for strip, values in observation.values.items() if day in strip.dates}
        for strip, values in due.items():
            if day < strip.expiry:
                before = self.held.get(strip)
                self.held[strip] = before.after(day, values) if before else HeldClaims.opened(strip, day, values)
            self.latest[strip] = observation
        in_danger = {strip.freezing for strip in strips_in_danger(day, due)}
        if Freezing.GUARDED in in_danger:
            self.guarded_days += (day,)
        if Freezing.UNGUARDED in in_danger:
            self.unguarded_days += (day,)
        has_a_close = observation.spot is not None and day not in self.swap.disrupted
        for leg in self.swap.legs:
            if day in leg.dates and (leg.strips[0] in due or (leg.observes_spot and has_a_close)):
                self._accrue(leg, observation)

    def _accrue(self, leg: Leg, observation: Observation) -> None:
        held = self.held.get(leg.strips[0])
        if leg in self.legs:
            self.legs[leg] = leg.observed(self.legs[leg], observation, held)
        else:
            self.legs[leg] = leg.opened(self._completed(observation), held)

    def hedge_holdings(self, context: PricingContext, strike: float) -> dict[ReplicatingStrip, FloatArray]:
        """What the hedge should hold today, in each live strip that has started."""
        wanted: dict[ReplicatingStrip, FloatArray] = {}
        for leg in self.swap.legs:
            if own := self._own_holdings(leg, context.now):
                wanted |= leg.hedge(own, self.legs.get(leg), context, strike)
        return wanted

    def _own_holdings(self, leg: Leg, now: Observation) -> StripHoldings:
        """Where the last observation was of a close alone, that day's forward is worked back from today's."""
        live = [strip for strip in leg.strips if strip.dates[0] <= now.day < strip.expiry]
        last = self.legs[leg].last if leg in self.legs else None
        if last and leg.strips[0] in last.values:
            return {strip: self.held[strip].units for strip in live}
        holdings = {}
        for strip in live:
            values = now.values[strip].copy()
            if last and now.spot and isinstance(strip.characteristic, ForwardOnly):
                values[0] *= last.spot / now.spot
            # Before its start, a leg that observes spot has no fixings to hold to.
            is_held = not last and strip in self.held and not leg.observes_spot
            holdings[strip] = self.held[strip].units if is_held else strip.holdings(values)
        return holdings

    def _completed(self, now: Observation) -> Observation:
        """``now``, with the last values of the strips that it lacks."""
        forwards = {strip: seen.forwards[strip] for strip, seen in self.latest.items()}
        values = {strip: seen.values[strip] for strip, seen in self.latest.items()}
        return now._replace(forwards={**forwards, **now.forwards}, values={**values, **now.values})

    @property
    def final(self) -> Observation:
        """The last values of each strip."""
        return self._completed(Observation(self.swap.maturity, None, {}, {}))

    def floating(self, strike: float) -> Values:
        """The floating leg, once the last observation is in."""
        return sum(leg.weight * leg.floating(self.legs[leg], self.final, strike) for leg in self.swap.legs)

    def recounted_through(self, observations: Iterable[Observation]) -> "Accrual":
        """A copy with more observations, whose periods are worked out by each leg's second route."""
        recounted = self.copy()
        for observation in observations:
            earlier = dict(recounted.legs)
            recounted.add(observation)
            for leg, before in earlier.items():
                if recounted.legs[leg] is not before:
                    recounted.legs[leg] = leg.recounted(before, recounted.legs[leg])
        return recounted

    def as_if_ended(self, strike: float) -> float:
        """The legs that have observed a period, with what remains of them at their last fixing."""
        observed = (leg for leg, own in self.legs.items() if own.first is not own.last)
        return float(sum(leg.weight * leg.floating(self.legs[leg], self.final, strike) for leg in observed))

    def expect(self, context: PricingContext, strike: StrikeOrFair) -> Estimate:
        context = replace(context, now=self._completed(context.now))
        total = Estimate(0.0, 0.0)
        for leg in self.swap.legs:
            total = total.plus(leg.expect(self.legs.get(leg), context, strike), leg.weight)
        return total
