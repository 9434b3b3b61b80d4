"""How the choice of ``b`` changes the variance of a realised characteristic, under a model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.backtesting.simulation import make_simulator
from aggswap.backtesting.simulator import PathSimulator
from aggswap.backtesting.statistics import summarise
from aggswap.contracts.legs.strips import BASKETS, ReplicatingStrip
from aggswap.contracts.terms.schedules import schedule
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.errors import AggswapError
from aggswap.hedging.policies import HedgePolicy
from aggswap.market.models.model_market import ModelMarket
from aggswap.pricing.drafts import open_draft
from aggswap.result import Result
from aggswap.theory.estimators import minimum_variance_holdings


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Efficiency(Result):
    """How the holdings ``b`` change the variance of a floating leg."""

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
    draft = open_draft(terms, market)
    swap = draft.swap
    if len(swap.strips) > 1 or swap.disrupted or swap.dates[0] != draft.day:
        raise AggswapError(f"{terms.source}: holdings are compared for one contract that starts on its trade date.")
    (strip,) = swap.strips
    simulator = make_simulator(draft, market, HedgePolicy(), None, seed)
    training = _observed(simulator, strip, 0, paths)
    testing = _observed(simulator, strip, 1, paths)
    month_starts = schedule(swap.listing, draft.day, strip.expiry, "monthly")
    values = testing[0]
    with_no_holdings = values[-1][-1] - strip.characteristic.a(values[0][:-1])
    legs = {name: with_no_holdings.copy() for name in ("minimum variance", "first order", "monthly", "none")}
    opening = strip.characteristic.b(values[0][:-1])
    monthly = opening
    corrections = []
    for i, day in enumerate(strip.dates[:-1]):
        held = strip.characteristic.b(values[i][:-1])
        move = (values[i + 1] - values[i])[:-1]
        if i and any(strip.dates[i - 1] < reset <= day for reset in month_starts):
            monthly = held
        corrections.append(minimum_variance_holdings(*_features(strip, *training, i)))
        gains = (held * move).sum(axis=0)
        legs["minimum variance"] += gains + corrections[i] @ _features(strip, *testing, i)[0]
        legs["first order"] += gains
        legs["monthly"] += (monthly * move).sum(axis=0)
    return Efficiency(
        fair_rate=draft.fair.total,
        first_order=opening[:, 0],
        minimum_variance=opening[:, 0] + corrections[0][: len(opening)],
        estimators={name: summarise(leg) for name, leg in legs.items()},
    )


def _observed(
    simulator: PathSimulator, strip: ReplicatingStrip, chunk: int, paths: int
) -> tuple[list[FloatArray], list[FloatArray]]:
    """By date: the prices of the strip's baskets, and the state, which is the log forward and the log variance."""
    values = []
    states = []
    for day, slices, spot in simulator.markets(simulator.paths(chunk, paths)):
        now = simulator.hedged.swap.observe(day, slices, {day: spot})
        values.append(now.values[strip][BASKETS])
        if slices:
            smile = slices[strip.expiry].smile
            states.append(np.array([np.log(smile.forward / strip.forward), -2 * smile.log_moments(1)[1]]))
    return values, states


def _features(
    strip: ReplicatingStrip, values: list[FloatArray], states: list[FloatArray], i: int
) -> tuple[FloatArray, FloatArray]:
    """Each claim's move times each function of the state, and the move that ``b*`` leaves unhedged."""
    move = values[i + 1] - values[i]
    y, variance = states[i]
    unhedged = move[-1] + (strip.characteristic.b(values[i][:-1]) * move[:-1]).sum(axis=0)
    powers = [y**n for n in range(max(len(move) - 1, 2))]
    basis = [power * factor for factor in (1.0, np.sqrt(variance)) for power in powers] if i else powers[:1]
    return np.concatenate([move[:-1] * function for function in basis]), unhedged
