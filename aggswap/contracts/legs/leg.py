"""Floating legs: what each pays, and what it is expected to pay."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from math import hypot
from typing import Literal, TypeAlias

from aggswap.arrays import FloatArray, Values
from aggswap.contracts.legs.holdings import HeldClaims
from aggswap.contracts.legs.observations import Observation, PricingContext
from aggswap.contracts.legs.strips import ReplicatingStrip
from aggswap.errors import ModelNeededError

HOW_TO_GIVE_A_MODEL = "Give one with --model; `aggswap calibrate` fits one to a chain."


StrikeOrFair: TypeAlias = float | Literal["fair"]
"""A raw strike, or "fair" for the strike at which the swap is worth nothing."""
StripHoldings: TypeAlias = Mapping[ReplicatingStrip, FloatArray]
"""For each strip, the units of its claims, of its static payoff and of the forward."""


@dataclass(frozen=True)
class LegAccrual:
    """What a leg has accrued since its first observation."""

    first: Observation
    last: Observation
    sums: Values
    """Of :meth:`Leg.period` so far."""
    held: HeldClaims | None
    """Of its first strip, since the last observation. A leg that has seen only closes may have none."""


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

    def plus(self, other: "Estimate", weight: float) -> "Estimate":
        names = {**self.lines, **other.lines}
        return Estimate(
            accrued=self.accrued + weight * other.accrued,
            running=self.running + weight * other.running,
            lines={name: self.lines.get(name, 0.0) + weight * other.lines.get(name, 0.0) for name in names},
            stderr=hypot(self.stderr, weight * other.stderr),
            gearing=other.gearing,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Leg(ABC):
    strips: tuple[ReplicatingStrip, ...]
    """The aggregating contracts that hedge it. The first expires with it."""
    dates: tuple[date, ...]
    size: float
    """The natural scale of its rate: the inception variance, to the power of half its order."""
    weight: float = 1.0
    """In the swap's rate."""
    hedge_ratio: float = 1.0
    """The rise in the leg's rate for a rise of 1 in its strips' value, at the inception variance."""
    observes_spot: bool = False
    disrupted: frozenset[date] = frozenset()

    def dates_after(self, day: date) -> list[date]:
        """The observations still to come."""
        return [later for later in self.dates if later > day and later not in self.disrupted]

    def is_priced_on_the_smile(self, day: date) -> bool:
        """False where a model gives all of its value, so that the shape of the market's smile has no say."""
        return True

    def hedge(
        self, holdings: StripHoldings, accrual: LegAccrual | None, context: PricingContext, strike: float
    ) -> StripHoldings:
        """What the hedge should hold, given its live strips' own ``holdings``. Those hedge a plain sum exactly."""
        return holdings

    @property
    def keeps_its_options(self) -> bool:
        """Whether its hedge trades no option after its first day."""
        return False

    @property
    def is_hedged_exactly(self) -> bool:
        """Whether its strips' own holdings gain just what it does, on every path."""
        return False

    def opened(self, first: Observation, held: HeldClaims | None) -> LegAccrual:
        return LegAccrual(first, first, 0.0, held)

    def observed(self, accrual: LegAccrual, now: Observation, held: HeldClaims | None) -> LegAccrual:
        """With the period that ends ``now``. ``held`` is what its first strip holds from then on."""
        return LegAccrual(accrual.first, now, accrual.sums + self.period(accrual, now), held)

    @abstractmethod
    def period(self, accrual: LegAccrual, now: Observation) -> Values:
        """What the period from the last observation to ``now`` adds to the sums."""

    @abstractmethod
    def recounted(self, before: LegAccrual, after: LegAccrual) -> LegAccrual:
        """``after``, with the period since ``before`` worked out by a second route that shares no code with
        :meth:`period`. The lines of an attribution use it, so that a fault in either route is left unexplained."""

    @abstractmethod
    def floating(self, accrual: LegAccrual, final: Observation, strike: float) -> Values:
        """What it pays, once every observation is in."""

    @abstractmethod
    def expect(self, accrual: LegAccrual | None, context: PricingContext, strike: StrikeOrFair) -> Estimate:
        """What it is expected to pay. A leg that has not started has no ``accrual``."""


def replicated(strips: Iterable[ReplicatingStrip], values: Mapping[ReplicatingStrip, FloatArray]) -> Values:
    """What the strips are expected to add from here on, given their values."""
    return sum(strip.weight * strip.remaining(values[strip]) for strip in strips)


def model_needed(cause: str | None) -> ModelNeededError:
    return ModelNeededError(f"{cause} cannot be replicated with options, so it needs a model. {HOW_TO_GIVE_A_MODEL}")
