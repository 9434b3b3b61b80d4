"""The returns that a conventional swap has still to observe."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from math import exp
from typing import NamedTuple

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.contracts.legs.leg import replicated
from aggswap.contracts.legs.observations import PricingContext
from aggswap.contracts.legs.strips import ReplicatingStrip
from aggswap.market.models.dynamics import Dynamics


class SimulatedPeriod(NamedTuple):
    """One period on every path."""

    previous: FloatArray
    """The level at its start."""
    latest: FloatArray
    """The level at its end."""
    growth_before: FloatArray
    """The forward at its start, over today's."""
    growth_after: FloatArray
    jump: FloatArray
    """The log jump within it."""
    span: int


@dataclass(frozen=True, eq=False)
class FutureReturns:
    context: PricingContext
    strips: tuple[ReplicatingStrip, ...]
    """Those of today's twin that have not expired."""
    level: float
    """Today's level of what the swap observes."""
    drift: float
    """Of that level, relative to the forward: the carry for spot, and zero for the forward."""
    last_level: float | None
    """At the last observation, or None before the first."""
    days: tuple[date, ...]
    """Today if a period is open, and then each observation."""
    spans: tuple[int, ...]
    """How many scheduled periods each return covers, which is more than one after a disrupted day."""

    @cached_property
    def times(self) -> tuple[float, ...]:
        """Of ``days``, in years."""
        return tuple(self.context.years(day) for day in self.days)

    @property
    def running_from(self) -> float:
        """The level from which today's part of the open period is measured."""
        return self.level if self.last_level is None else self.last_level

    def simulate(self, dynamics: Dynamics) -> Iterator[SimulatedPeriod]:
        simulated = self.context.simulate(dynamics, self.days)
        growth_before = np.exp(next(simulated).log_forward)
        if self.last_level is None:
            previous = self.level * growth_before * exp(self.drift * self.times[0])
        else:
            previous = np.full(self.context.paths, self.last_level)
        for end, span, paths in zip(self.times[1:], self.spans, simulated, strict=True):
            growth_after = np.exp(paths.log_forward)
            latest = self.level * growth_after * exp(self.drift * end)
            yield SimulatedPeriod(previous, latest, growth_before, growth_after, paths.jump, span)
            previous = latest
            growth_before = growth_after

    def twin_under(self, dynamics: Dynamics, listed: bool) -> float:
        """The twin's fair rate under the model, on its grid if ``listed`` and otherwise over all strikes."""
        values = {
            strip: replace(strip, listed=listed).price(self.context.model_smile(strip, dynamics))
            for strip in self.strips
        }
        return float(replicated(self.strips, values))
