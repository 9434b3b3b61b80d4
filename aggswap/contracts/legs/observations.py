"""What a leg is told about the market, on each observation date and when it is priced."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.contracts.legs.strips import ReplicatingStrip
from aggswap.market.models.dynamics import Dynamics
from aggswap.market.models.model_market import ModelSmile
from aggswap.market.models.paths import Paths
from aggswap.market.slices import Slice


class Observation(NamedTuple):
    """One date's fixing. On a strip's expiry, its forward is the settlement price."""

    day: date
    spot: Values
    forwards: Mapping[ReplicatingStrip, Values]
    values: Mapping[ReplicatingStrip, FloatArray]


@dataclass(frozen=True)
class PricingContext:
    """The market from which the rest of a leg's life is priced."""

    now: Observation
    """Today's values. An expired strip keeps its last."""
    slices: Mapping[date, Slice]
    dynamics: Dynamics | None = None
    """The model that prices what options cannot replicate."""
    paths: int = 100_000
    seed: int = 0
    steps_per_year: float | None = None
    """Of the simulation. By default the model's own; a shocked model keeps the unshocked one's."""

    def years(self, day: date) -> float:
        return (day - self.now.day).days / 365

    def simulate(self, dynamics: Dynamics, days: Iterable[date]) -> Iterator[Paths]:
        """The paths on each of ``days``. The random numbers up to a day depend on its date alone, so that values on
        different dates and markets share them."""
        paths = Paths(dynamics, self.paths, np.random.default_rng(self.seed), self.steps_per_year)
        for previous, day in pairwise([self.now.day, *days]):
            paths.generator = np.random.default_rng([self.seed, day.toordinal()])
            paths.advance((day - previous).days / 365)
            yield paths

    def model_smile(self, strip: ReplicatingStrip, dynamics: Dynamics) -> ModelSmile:
        """The model's smile for the strip's expiry, at the market's forward."""
        return ModelSmile(dynamics, self.now.forwards[strip], self.years(strip.expiry), dynamics.v0)
