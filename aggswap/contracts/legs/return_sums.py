"""What a conventional swap sums: powers of log returns, which do not aggregate.

Each sum is hedged with an aggregating twin. A model gives the gap between the two, as the paper's jump error ι
and discrete-monitoring error ε.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import pairwise
from math import comb, log
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import exprel

from aggswap.arrays import FloatArray, Values
from aggswap.contracts.legs.future_returns import FutureReturns
from aggswap.contracts.legs.next_period import NextPeriod, TwinHedge
from aggswap.contracts.legs.strips import ReplicatingStrip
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


class Carry(NamedTuple):
    """How the observed level is expected to drift while it is observed."""

    level: Values
    forward: Values
    rate: Values
    start: float
    """In years from today, as is ``end``."""
    end: float


class ReturnSum(ABC):
    """Its *sums* are a pair: the sum of the terms, and the count of scheduled periods that counted."""

    order: int
    level_power: ClassVar[float] = 0.0
    """The power of the level that :meth:`weight` is proportional to."""

    def terms(self, previous: Values, latest: Values, span: int = 1) -> FloatArray:
        """What a return between two levels adds to the sums. It covers ``span`` scheduled periods."""
        counts = self.counts(previous, latest)
        return np.array([counts * self.weight(latest) * np.log(latest / previous) ** self.order, counts * span])

    def started_at(self, level: Values) -> "ReturnSum":
        """The same sum, once its first level is known."""
        return self

    def twin(self, strip: ReplicatingStrip, long: ReplicatingStrip, carry: Carry) -> ReplicatingStrip:
        """A strip of the twin, as it would be set up today. ``long`` is the one that expires with the swap."""
        return strip

    def expected_count(self, future: FutureReturns) -> float:
        """Of the scheduled periods still to come, with no model."""
        return sum(future.spans)

    def count_hedge(self, period: NextPeriod, strip: ReplicatingStrip, carry: Carry, per_count: float) -> TwinHedge:
        """The hedge of the sum plus ``per_count`` for each period that counts."""
        return TwinHedge(1.0)

    @abstractmethod
    def forecast(self, future: FutureReturns, dynamics: Dynamics) -> Forecast: ...

    def counts(self, previous: Values, latest: Values) -> Values:
        """Whether a period between two levels counts."""
        return np.ones_like(latest)

    def weight(self, level: Values) -> Values:
        """Of a period that ends at ``level``."""
        return 1.0

    def simulate(self, future: FutureReturns, dynamics: Dynamics) -> FloatArray:
        sums = np.zeros((2, future.context.paths))
        for period in future.simulate(dynamics):
            sums += self.terms(period.previous, period.latest, period.span)
        return sums


@dataclass(frozen=True)
class PowerSum(ReturnSum):
    """``Σ r^order``. Its expectation under a model is exact."""

    order: int = 2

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

    first_level: Values
    level_power: ClassVar[float] = 1.0

    def weight(self, level: Values) -> Values:
        return level / self.first_level

    def started_at(self, level: Values) -> ReturnSum:
        return replace(self, first_level=level)

    def twin(self, strip: ReplicatingStrip, long: ReplicatingStrip, carry: Carry) -> ReplicatingStrip:
        """The twin weights returns by the forward over the inception forward, and the swap by spot, which drifts."""
        average_level = carry.level * exprel(carry.rate * carry.end)
        return replace(strip, weight=average_level / self.first_level * long.forward / carry.forward)
