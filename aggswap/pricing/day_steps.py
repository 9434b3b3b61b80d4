"""One expiry's market on the way from one date to the next, a cause at a time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from math import sqrt

import numpy as np

from aggswap.market.slices import Slice
from aggswap.pricing.repricing import POINT, STEP, Repricer, Shock

NUDGE = STEP * POINT
"""The relative move in the forward by which a delta is taken."""


class Step(Enum):
    """Each has the moves of the steps before it, and its own. The two nudges are not kept by later steps."""

    TIME = auto()
    """The days pass, at the same forward and implied volatilities."""
    RATES = auto()
    NUDGED_UP = auto()
    NUDGED_DOWN = auto()
    SPOT = auto()
    """The forward moves, with the smile fixed in moneyness."""
    VOLATILITY = auto()
    """The smile shifts in parallel, by its move at the money."""
    SKEW = auto()
    """The rest of the smile's move, which arrives at the later day's market."""


@dataclass(frozen=True)
class Steps:
    slices: dict[Step, Slice]
    move: float
    """Of the forward, as a decimal."""

    @classmethod
    def between(cls, repricer: Repricer, before: Slice, after: Slice) -> "Steps":
        move = after.forward / before.forward - 1
        shift = _at_the_money(after) - _at_the_money(before)
        days = (after.as_of - before.as_of).days

        def shocked(spot: float = 0.0, volatility: float = 0.0) -> Slice:
            aged = repricer.shocked_slice(before, Shock(days=days, spot=spot, volatility=volatility))
            return replace(aged, discount=after.discount, years=after.years)

        time = repricer.shocked_slice(before, Shock(days=days))
        later = (shocked(), shocked(NUDGE), shocked(-NUDGE), shocked(move), shocked(move, shift), after)
        return cls(dict(zip(Step, (time, *later), strict=True)), move)

    @classmethod
    def to_expiry(cls, repricer: Repricer, before: Slice, days: int, settlement: float) -> "Steps":
        """Its time runs out, and then the forward moves to the settlement price."""
        move = settlement / before.forward - 1
        moves = (0.0, 0.0, NUDGE, -NUDGE, move, move, move)
        slices = (repricer.shocked_slice(before, Shock(days=days, spot=spot)) for spot in moves)
        return cls(dict(zip(Step, slices, strict=True)), move)


def lines_by_cause(opening: float, value_at: Callable[[Step], float], move: float) -> dict[str, float]:
    """The change from an ``opening`` value. A swap and its hedge are both explained by this, so each cause nets.

    The forward's ``move`` is split in two: ``spot`` is the delta times the move, and ``realised`` is the rest.
    """
    values = {step: value_at(step) for step in Step}
    of_the_delta = (values[Step.NUDGED_UP] - values[Step.NUDGED_DOWN]) / (2 * NUDGE) * move
    return {
        "time": values[Step.TIME] - opening,
        "rates": values[Step.RATES] - values[Step.TIME],
        "spot": of_the_delta,
        "realised": values[Step.SPOT] - values[Step.RATES] - of_the_delta,
        "volatility": values[Step.VOLATILITY] - values[Step.SPOT],
        "skew": values[Step.SKEW] - values[Step.VOLATILITY],
    }


def _at_the_money(expiry_slice: Slice) -> float:
    return float(expiry_slice.smile.deviations(np.array([expiry_slice.forward]))[0]) / sqrt(expiry_slice.years)
