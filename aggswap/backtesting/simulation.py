"""The distribution of replication P&L under a model."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property, partial
from math import sqrt
from typing import TYPE_CHECKING, Any

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.backtesting.memory import check_paths_fit
from aggswap.backtesting.replay import HedgeSetup
from aggswap.backtesting.simulator import PathSimulator
from aggswap.backtesting.statistics import WeightedSample, mean_stderr, summarise
from aggswap.backtesting.workers import Workers
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.errors import AggswapError
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.ticketing import make_hedge
from aggswap.market.models.model_market import ModelMarket
from aggswap.market.models.parameters import Model
from aggswap.pricing.blotters import Blotter
from aggswap.pricing.drafts import Draft, open_draft
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.progress import track
from aggswap.result import Result, data_frame

if TYPE_CHECKING:
    import pandas as pd

MOST_PATHS = 50_000_000
_JUMP_RICH_PATHS = 500


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Simulation(Result):
    """Arrays have one entry per path. P&L is money at maturity, from the termsheet's side."""

    live: LiveSwap
    seed: int
    fair_rate: float
    fair_rate_stderr: float
    """Above zero where the fair rate itself is simulated."""
    floating: FloatArray
    swap_pnl: FloatArray
    hedge_pnl: FloatArray
    attribution: Mapping[str, float]
    """Means, which sum to the mean residual."""
    attribution_std: Mapping[str, float]
    opening_cost: float
    jump_rich: Mapping[str, WeightedSample]
    """Of the ``floating`` leg, the ``swap`` and the ``residual``, on further paths that serve only for the standard
    errors. It is empty if the paths have no jumps."""
    initial_margin: float | None = None
    """What the exchange asks for the opening hedge, or None if the listing has no rule."""

    @property
    def paths(self) -> int:
        return len(self.floating)

    @property
    def residual(self) -> FloatArray:
        return self.swap_pnl + self.hedge_pnl

    @property
    def rebalancing_cost(self) -> float:
        """The mean cost of every trade after the trade date."""
        return -self.attribution["trading_costs"] - self.opening_cost

    @cached_property
    def unhedged(self) -> dict[str, float]:
        return summarise(self.swap_pnl, self.jump_rich.get("swap"))

    @cached_property
    def hedged(self) -> dict[str, float]:
        return summarise(self.residual, self.jump_rich.get("residual"))

    def _frame(self) -> "pd.DataFrame":
        columns = {"floating_leg": self.floating, "swap_pnl": self.swap_pnl, "hedge_pnl": self.hedge_pnl}
        return data_frame({**columns, "residual": self.residual}).rename_axis("path")

    def headline(self) -> dict[str, Any]:
        return {
            "paths": self.paths,
            "fair_rate": self.fair_rate,
            "floating_mean": float(self.floating.mean()),
            "floating_stderr": mean_stderr(self.floating, self.jump_rich.get("floating")),
            "swap_pnl_std": self.unhedged["std"],
            "residual_mean": self.hedged["mean"],
            "residual_std": self.hedged["std"],
            "opening_cost": self.opening_cost,
            "rebalancing_cost": self.rebalancing_cost,
        }

    def to_dict(self) -> dict[str, Any]:
        return {
            **self.headline(),
            "seed": self.seed,
            "initial_margin": self.initial_margin,
            "fair_rate_stderr": self.fair_rate_stderr,
            "strike": self.live.swap.strike,
            "amount": abs(self.live.swap.amount),
            "attribution": dict(self.attribution),
            "attribution_std": dict(self.attribution_std),
            "unhedged": self.unhedged,
            "hedged": self.hedged,
        }


def make_simulator(
    draft: Draft, market: ModelMarket, policy: HedgePolicy, real: Model | None, seed: int
) -> PathSimulator:
    hedged = HedgeSetup.of(draft.struck(), draft.expected_leg, market, policy)
    return PathSimulator(hedged, draft.slices, market.model, real or market.model, seed)


def run_simulation(
    terms: Termsheet,
    market: ModelMarket,
    policy: HedgePolicy,
    paths: int,
    seed: int = 0,
    real: Model | None = None,
    workers: int | None = None,
    scheduler: Any = None,
) -> Simulation:
    if not 2 <= paths <= MOST_PATHS or seed < 0 or (workers is not None and workers < 1):
        raise AggswapError(f"--paths must be from 2 to {MOST_PATHS:,}, --seed 0 or more, and --workers 1 or more.")
    if policy.max_lines:
        raise AggswapError("--max-lines optimises one day's tickets, too slowly for many paths. Use --strikes.")
    check_paths_fit(paths)
    draft = open_draft(terms, market)
    simulator = make_simulator(draft, market, policy, real, seed)
    block = simulator.block
    starts = range(0, paths, block)
    tasks = (partial(simulator.run, start, min(start + block, paths)) for start in starts)
    kept = np.empty((3, paths))
    sums: dict[str, FloatArray] = {}
    processes = 1 if len(starts) == 1 else workers and min(workers, len(starts))
    with closing(Workers(processes, scheduler).run(tasks)) as outcomes:
        for outcome, start in zip(track(outcomes, "Blocks of paths", len(starts)), starts, strict=True):
            kept[:, start : start + block] = outcome[:3]
            for name, line in {**outcome.attribution, "opening": outcome.opening_cost}.items():
                sums[name] = sums.get(name, 0.0) + np.array([line.sum(), (line**2).sum()]) / paths
    opening_cost = float(sums.pop("opening")[0])
    return Simulation(
        live=draft.struck(),
        seed=seed,
        fair_rate=draft.fair.total,
        fair_rate_stderr=draft.fair.stderr,
        floating=kept[0],
        swap_pnl=kept[1],
        hedge_pnl=kept[2],
        attribution={name: float(mean) for name, (mean, _) in sums.items()},
        attribution_std={name: sqrt(max(square - mean**2, 0.0)) for name, (mean, square) in sums.items()},
        opening_cost=opening_cost,
        jump_rich=_jump_rich(simulator) if simulator.real.dynamics.jump_intensity else {},
        initial_margin=make_hedge([draft.struck()], market, Blotter(), policy).initial_margin,
    )


def _jump_rich(simulator: PathSimulator) -> dict[str, WeightedSample]:
    outcome, weights = simulator.run_jump_rich(_JUMP_RICH_PATHS)
    samples = {"floating": outcome.floating, "swap": outcome.swap_pnl, "residual": outcome.swap_pnl + outcome.hedge_pnl}
    return {name: WeightedSample(values, weights) for name, values in samples.items()}
