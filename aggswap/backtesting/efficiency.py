"""How the choice of ``b`` changes the variance of a realised characteristic, under a model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.backtesting.simulation import describe, make_world
from aggswap.backtesting.worlds import World
from aggswap.contracts.replicas import Replica
from aggswap.contracts.schedules import schedule
from aggswap.contracts.termsheets import Termsheet
from aggswap.errors import AggswapError
from aggswap.hedging.policies import HedgePolicy
from aggswap.market.models import ModelMarket
from aggswap.result import Result
from aggswap.theory.estimators import minimum_variance_holdings


@dataclass(frozen=True, repr=False, eq=False)
class Efficiency(Result):
    fair_rate: float
    first_order: FloatArray
    """Theorem 3's ``b* = -grad a`` for the first period."""
    minimum_variance: FloatArray
    """``-Ω⁻¹ω`` for the first period."""
    estimators: Mapping[str, Mapping[str, float]]
    """The distribution of the floating leg under each rule for ``b``."""

    def to_dict(self) -> list[dict[str, Any]]:
        shown = ("mean", "mean_stderr", "std", "std_stderr")
        return [{"b": name, **{key: row[key] for key in shown}} for name, row in self.estimators.items()]


def compare_holdings(terms: Termsheet, market: ModelMarket, paths: int, seed: int) -> Efficiency:
    """``-Ω⁻¹ω`` is regressed on each path's state in one set of paths, and applied to another."""
    life, world = make_world(terms, market, HedgePolicy(), None, seed)
    if len(life.swap.replicas) > 1 or life.swap.disrupted or life.swap.dates[0] != life.day:
        raise AggswapError(f"{terms.source}: holdings are compared for one contract that starts on its trade date.")
    replica = next(iter(life.swap.replicas))
    training, testing = (_observed(world, replica, chunk, paths) for chunk in (0, 1))
    monthly = schedule(life.swap.listing, life.day, replica.expiry, "monthly")
    b, values = replica.characteristic.b, testing[0]
    bare = replica.remaining(values[0]) + values[-1][-1] - values[0][-1]
    legs = dict.fromkeys(("minimum variance", "first order", "monthly", "none"), bare)
    stale, first = b(values[0][:-1]), None
    for i, day in enumerate(replica.dates[:-1]):
        held, move = b(values[i][:-1]), (values[i + 1] - values[i])[:-1]
        stale = held if i and any(replica.dates[i - 1] < reset <= day for reset in monthly) else stale
        features, unhedged = _features(replica, *training, i)
        weights = minimum_variance_holdings(features, unhedged)
        first = held[:, 0] + weights[: len(held)] if first is None else first
        gains = (held * move).sum(axis=0)
        extra = (gains + weights @ _features(replica, *testing, i)[0], gains, (stale * move).sum(axis=0), 0.0)
        legs = {name: leg + gain for (name, leg), gain in zip(legs.items(), extra, strict=True)}
    assert first is not None
    return Efficiency(life.fair.total, b(values[0][:-1])[:, 0], first, {n: describe(leg) for n, leg in legs.items()})


def _observed(world: World, replica: Replica, chunk: int, paths: int) -> tuple[list[FloatArray], list[FloatArray]]:
    """By date: the replica's values, and the state, which is the log forward and the log variance."""
    values, states = [], []
    for day, slices, spot in world.markets(chunk, paths):
        now = world.plan.swap.observe(day, slices, {day: spot})
        values.append(now.values[replica])
        if slices:
            smile = slices[replica.expiry].smile
            states.append(np.array([np.log(smile.forward / replica.forward), -2 * smile.log_moments(1)[1]]))
    return values, states


def _features(
    replica: Replica, values: list[FloatArray], states: list[FloatArray], i: int
) -> tuple[FloatArray, FloatArray]:
    """Each claim's move times each function of the state, and the move that ``b*`` leaves unhedged."""
    move, (y, variance) = values[i + 1] - values[i], states[i]
    unhedged = move[-1] + (replica.characteristic.b(values[i][:-1]) * move[:-1]).sum(axis=0)
    powers = [y**n for n in range(max(len(move) - 1, 2))]
    basis = [power * factor for factor in (1.0, np.sqrt(variance)) for power in powers] if i else powers[:1]
    return np.concatenate([move[:-1] * function for function in basis]), unhedged
