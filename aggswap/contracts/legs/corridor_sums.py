"""Squared returns that count only between two barriers."""

from dataclasses import dataclass, replace
from math import sqrt
from typing import Literal

import numpy as np
from scipy.special import ndtr

from aggswap.arrays import FloatArray, Values
from aggswap.contracts.legs.future_returns import FutureReturns
from aggswap.contracts.legs.next_period import NextPeriod, TwinHedge
from aggswap.contracts.legs.return_sums import JUMPS, MONITORING, Carry, Forecast, ReturnSum
from aggswap.contracts.legs.strips import ReplicatingStrip
from aggswap.errors import warn
from aggswap.market.models.dynamics import Dynamics
from aggswap.theory.families import CorridorVariance


@dataclass(frozen=True)
class CorridorSum(ReturnSum):
    """Squared returns between inclusive barriers. Its gap from the twin is simulated."""

    lower: float
    upper: float
    test: Literal["previous", "latest", "both"]
    """Which of a period's two levels must be inside."""
    order = 2

    def counts(self, previous: Values, latest: Values) -> Values:
        levels = {"previous": [previous], "latest": [latest], "both": [previous, latest]}[self.test]
        return np.all([(level >= self.lower) & (level <= self.upper) for level in levels], axis=0)

    def twin(self, strip: ReplicatingStrip, long: ReplicatingStrip, carry: Carry) -> ReplicatingStrip:
        """The twin's barriers are on the forward. They are where it will be, half way through what is left, when
        the level is at the swap's."""
        midway = carry.level * np.exp(carry.rate * (carry.start + carry.end) / 2)
        per_point = float(np.mean(carry.forward / midway)) / long.forward
        return replace(strip, characteristic=CorridorVariance(self.lower * per_point, self.upper * per_point))

    def expected_count(self, future: FutureReturns) -> float:
        """Each date's distribution is the expiry's, shrunk by the square root of time."""
        warn(
            "with no model, the days in range are estimated by scaling the expiry's smile with the square root of time."
        )
        smile = future.context.slices[future.days[-1]].smile
        strikes = smile.nodes()
        chance_below = np.gradient(smile.otm(strikes) + np.maximum(strikes - smile.forward, 0.0), strikes)
        mean = smile.log_moments(1)[1]
        surprises = np.log(strikes / smile.forward) - mean
        years_left = future.times[-1]

        def chance_inside(time: float) -> float:
            if time == 0:
                return float(self.counts(future.running_from, future.running_from))
            elapsed = time / years_left
            levels = future.level * np.exp(surprises * sqrt(elapsed) + mean * elapsed + future.drift * time)
            return float(np.diff(np.interp([self.lower, self.upper], levels, chance_below, left=0.0, right=1.0))[0])

        inside = np.array([chance_inside(time) for time in future.times])
        chances = {"previous": inside[:-1], "latest": inside[1:], "both": np.minimum(inside[:-1], inside[1:])}
        return float(chances[self.test] @ future.spans)

    def count_hedge(self, period: NextPeriod, strip: ReplicatingStrip, carry: Carry, per_count: float) -> TwinHedge:
        """A move changes how many later periods will count, and each of those adds its variance to the sum and to
        the twin alike."""
        outcomes = period.wary_of_jumps()
        levels = carry.level * np.exp(period.returns)
        variances = period.average_variances * period.step
        later_count = self._later_count(levels, outcomes.mean(variances), period.periods - 1)
        moneyness = carry.forward / strip.forward * np.ones_like(levels)
        moved = moneyness * np.exp(period.returns)
        twin = strip.characteristic.f(moneyness[None], moved[None]) + variances * later_count
        term, counts = self.terms(carry.level * np.ones_like(levels), levels)
        own = term + variances * later_count + per_count * (counts + later_count)
        # Far outside the corridor the twin hardly moves, and a regression on it means nothing.
        twins = np.clip(outcomes.slopes(own, moved, twin)[1], 0.0, 1.0)
        forwards = outcomes.slope(own - twins * twin, moved)
        return TwinHedge(twins, (forwards,))

    def _later_count(self, levels: FloatArray, variance: FloatArray, periods: int) -> FloatArray:
        """The expected count of ``periods`` more from ``levels``, with normal returns of that variance."""
        with np.errstate(divide="ignore"):
            below, above = (np.log(barrier / levels) for barrier in (self.lower, self.upper))
        count = np.zeros_like(levels)
        for part in (0.1, 0.3, 0.5, 0.7, 0.9):
            deviation = np.sqrt(np.maximum(part * periods * variance, 1e-12))
            count += periods / 5 * (ndtr(above / deviation) - ndtr(below / deviation))
        return count

    def forecast(self, future: FutureReturns, dynamics: Dynamics) -> Forecast:
        strip = future.strips[0]
        twin = strip.characteristic
        moneyness = future.context.now.forwards[strip] / strip.forward
        paths = future.context.paths
        sums = np.zeros((2, paths))
        twin_sum = np.zeros(paths)
        jump_error = np.zeros(paths)
        for period in future.simulate(dynamics):
            sums += self.terms(period.previous, period.latest, period.span)
            u = moneyness * period.growth_before[None]
            twin_sum += twin.f(u, moneyness * period.growth_after[None])
            hit = np.flatnonzero(period.jump)
            jump = np.exp(period.jump[hit])
            own_jump = self.terms(period.previous[hit], period.previous[hit] * jump)[0]
            jump_error[hit] += own_jump - twin.f(u[:, hit], u[:, hit] * jump)
        running = self.terms(future.running_from, future.level)[0]
        error = sums[0] - running - twin_sum
        errors = {JUMPS: float(jump_error.mean()), MONITORING: float((error - jump_error).mean())}
        return Forecast(errors, float(error.std()) / sqrt(paths), lambda: sums)
