"""What a conventional swap sums: powers of log returns, which do not aggregate.

Each sum is hedged with an aggregating twin. A model gives the gap between the two, as the paper's jump error ι
and discrete-monitoring error ε.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import lru_cache, partial
from itertools import pairwise
from math import comb, log, sqrt
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.contracts.future_returns import FutureReturns
from aggswap.market.models.dynamics import Dynamics

JUMPS = "jumps"
MONITORING = "discrete_monitoring"


@lru_cache(maxsize=256)
def expected_power_sum(
    dynamics: Dynamics, order: int, times: tuple[float, ...], drift: float = 0.0, power: float = 0.0
) -> tuple[float, float]:
    """``E[Σ (S / S_0)^power r^order]`` observed at ``times``, and its limit under continuous monitoring."""
    discrete = sum(dynamics.return_moment(order, power, start, end, drift) for start, end in pairwise(times))
    return discrete, dynamics.variation(order, power, times[0], times[-1], drift)


class Forecast(NamedTuple):
    """What a model says of the rest of a sum."""

    errors: dict[str, float]
    """What to add to the twin's value, by cause."""
    stderr: float
    sums: Callable[[], FloatArray]
    """Gives the sums from the last observation on, ``[2, path]``. They are simulated only if asked for."""


class ReturnSum(ABC):
    """Its *sums* are a pair: the sum of the terms, and the count of periods that counted."""

    order: int

    @abstractmethod
    def terms(self, previous: Values, latest: Values) -> FloatArray:
        """What a period between two levels adds to the sums."""

    @abstractmethod
    def forecast(self, future: FutureReturns, dynamics: Dynamics) -> Forecast: ...

    def counts(self, previous: Values, latest: Values) -> Values:
        """Whether a period between two levels counts."""
        return np.ones_like(latest)

    def weight(self, level: Values) -> Values:
        """Of a period that ends at ``level``."""
        return 1.0

    def tested_dates(self, dates: tuple[date, ...]) -> tuple[date, ...]:
        """For each period, the date whose level decides whether it counts."""
        return dates[:-1]

    def simulate(self, future: FutureReturns, dynamics: Dynamics) -> FloatArray:
        sums = np.zeros((2, future.context.paths))
        for period in future.simulate(dynamics):
            sums += self.terms(period.previous, period.latest)
        return sums


@dataclass(frozen=True)
class PowerSum(ReturnSum):
    """``Σ r^order``. Its expectation under a model is exact."""

    order: int = 2
    level_power: ClassVar[float] = 0.0
    """The power of the level that :meth:`weight` is proportional to."""

    def terms(self, previous: Values, latest: Values) -> FloatArray:
        term = self.weight(latest) * np.log(latest / previous) ** self.order
        return np.array([term, self.counts(previous, latest)])

    def forecast(self, future: FutureReturns, dynamics: Dynamics) -> Forecast:
        discrete, continuous = expected_power_sum(dynamics, self.order, future.times, future.drift, self.level_power)
        discrete += self._cross_terms(future, dynamics)
        weight = self.weight(future.level)
        errors = {JUMPS: weight * continuous, MONITORING: weight * (discrete - continuous)}
        if self.order == 2:  # the twin's strip prices the variance, so the model adds only the difference
            over_all_strikes = future.twin_under(dynamics, listed=False)
            errors[JUMPS] -= over_all_strikes
            if future.strips[0].listed:
                errors = {"strike_grid": over_all_strikes - future.twin_under(dynamics, listed=True), **errors}
        return Forecast(errors, 0.0, partial(self.simulate, future, dynamics))

    def _cross_terms(self, future: FutureReturns, dynamics: Dynamics) -> float:
        """The binomial terms that join the open period's return so far to the rest of that return."""
        so_far = log(future.level / future.running_from)
        if not so_far:
            return 0.0
        total = 0.0
        for j in range(1, self.order):
            rest = dynamics.return_moment(self.order - j, self.level_power, 0.0, future.times[1], future.drift)
            total += comb(self.order, j) * so_far**j * rest
        return total


@dataclass(frozen=True, kw_only=True)
class GammaSum(PowerSum):
    """Squared returns, each weighted by its closing level over ``first_level``."""

    first_level: float
    level_power: ClassVar[float] = 1.0

    def weight(self, level: Values) -> Values:
        return level / self.first_level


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

    def tested_dates(self, dates: tuple[date, ...]) -> tuple[date, ...]:
        return dates[1:] if self.test == "latest" else dates[:-1]

    def terms(self, previous: Values, latest: Values) -> FloatArray:
        counts = self.counts(previous, latest)
        return np.array([counts * np.log(latest / previous) ** 2, counts])

    def forecast(self, future: FutureReturns, dynamics: Dynamics) -> Forecast:
        strip = future.strips[0]
        twin = strip.characteristic
        moneyness = future.context.now.forwards[strip] / strip.forward
        paths = future.context.paths
        sums = np.zeros((2, paths))
        twin_sum = np.zeros(paths)
        jump_error = np.zeros(paths)
        for period in future.simulate(dynamics):
            sums += self.terms(period.previous, period.latest)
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
