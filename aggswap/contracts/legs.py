"""Floating legs: what each pays, and what it is expected to pay."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.contracts.replicas import Replica
from aggswap.errors import ModelNeededError
from aggswap.market.dynamics import Dynamics
from aggswap.market.models import ModelSmile
from aggswap.market.paths import Paths
from aggswap.market.slices import Slice
from aggswap.market.tables import PathSmile

HOW_TO_GIVE_A_MODEL = "Give one with --model; `aggswap calibrate` fits one to a chain."


class Observation(NamedTuple):
    """One date's fixing. On a replica's expiry, its forward is the settlement price."""

    day: date
    spot: Values
    forwards: Mapping[Replica, Values]
    values: Mapping[Replica, FloatArray]


@dataclass(frozen=True)
class Progress:
    """How far a leg has got."""

    last: Observation | None = None
    sums: Values = 0.0
    """Of :meth:`Leg.period` so far."""
    holdings: FloatArray | None = None
    """Of its first replica, since the last observation."""


@dataclass(frozen=True)
class Outlook:
    """The market from which a leg's future is priced."""

    now: Observation
    """Today's values. For an expired replica, its last."""
    slices: Mapping[date, Slice]
    dynamics: Dynamics | None = None
    paths: int = 100_000
    seed: int = 0

    def years(self, day: date) -> float:
        return (day - self.now.day).days / 365

    def simulate(self, dynamics: Dynamics) -> Paths:
        return Paths(dynamics, self.paths, np.random.default_rng(self.seed))


@dataclass(frozen=True)
class Estimate:
    """The expected floating leg, in decimals over the swap's life."""

    accrued: float
    """Includes ``running``."""
    running: float
    """What the period since the last observation would add if it ended now."""
    lines: Mapping[str, float] = field(default_factory=dict)
    """The parts of what remains."""
    stderr: float = 0.0
    """Of the simulated parts."""
    gearing: float = 1.0
    """The move in the fair strike per unit of cost, which is 1 unless the leg depends on its own strike."""

    @property
    def remaining(self) -> float:
        return float(sum(self.lines.values()))

    @property
    def total(self) -> float:
        return self.accrued + self.remaining


@dataclass(frozen=True, eq=False, kw_only=True)
class Leg(ABC):
    replicas: tuple[Replica, ...]
    """The aggregating contracts that hedge it. The first expires with it."""
    dates: tuple[date, ...]
    size: float
    """The natural scale of its rate: the inception variance, to the power of half its order."""
    weight: float = 1.0
    observes_spot: bool = False

    @abstractmethod
    def period(self, progress: Progress, now: Observation) -> Values:
        """What the period from the last observation to ``now`` adds to the sums."""

    @abstractmethod
    def floating(self, progress: Progress, final: Observation, strike: float) -> Values:
        """What it pays, once every observation is in."""

    @abstractmethod
    def expect(self, progress: Progress, outlook: Outlook, strike: float | None) -> Estimate:
        """With no ``strike``, a leg that depends on its strike is valued at the fair one."""

    def replicated(self, values: Mapping[Replica, FloatArray]) -> Values:
        return sum(replica.weight * replica.remaining(values[replica]) for replica in self.replicas)

    def model_smile(self, replica: Replica, outlook: Outlook, dynamics: Dynamics) -> ModelSmile:
        return ModelSmile(dynamics, outlook.now.forwards[replica], outlook.years(replica.expiry), dynamics.v0)


@dataclass(frozen=True, eq=False, kw_only=True)
class AggregatingLeg(Leg):
    """The sum of the paper's ``f`` over its first replica."""

    def period(self, progress: Progress, now: Observation) -> Values:
        assert progress.last is not None
        assert progress.holdings is not None
        replica = self.replicas[0]
        start, end = progress.last.values[replica][:-1], now.values[replica][:-1]
        return replica.characteristic.f(start, end, progress.holdings[:-1])

    def floating(self, progress: Progress, final: Observation, strike: float) -> Values:
        return progress.sums + self.replicated(final.values)

    def expect(self, progress: Progress, outlook: Outlook, strike: float | None) -> Estimate:
        if progress.last is None and self.replicas[0].dates[0] > outlook.now.day:
            return self._before_its_start(outlook)
        running = 0.0 if progress.holdings is None else float(self.period(progress, outlook.now))
        lines = {"replication": float(self.replicated(outlook.now.values))}
        return Estimate(float(progress.sums) + running, running, lines)

    def _before_its_start(self, outlook: Outlook) -> Estimate:
        replica, dynamics = self.replicas[0], outlook.dynamics
        if dynamics is None:
            raise ModelNeededError(
                f"this contract's forward start needs a model. Its rate will be set by the smile of {self.dates[0]}, "
                "and today's options show neither that smile nor how it moves with the forward. Only variance "
                f"that observes the forward alone, such as log_variance, is a calendar spread. {HOW_TO_GIVE_A_MODEL}"
            )
        paths = outlook.simulate(dynamics)
        paths.advance(outlook.years(self.dates[0]))
        forwards = outlook.now.forwards[replica] * np.exp(paths.log_forward)
        years, span = (
            (replica.expiry - self.dates[0]).days / 365,
            self.model_smile(replica, outlook, dynamics).nodes(),
        )
        rates = np.concatenate(
            [
                replica.remaining(
                    replica.observe(PathSmile(dynamics, forwards[i], years, paths.variance[i], span[::4]))
                )
                for i in np.array_split(np.arange(outlook.paths), 1 + outlook.paths // 4096)
            ]
        )
        return Estimate(0.0, 0.0, {"model": float(rates.mean())}, float(rates.std() / np.sqrt(len(rates))))
