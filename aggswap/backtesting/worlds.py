"""One seeded chunk of simulated paths, replayed through the same ledger as a history."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from math import exp

import numpy as np
from threadpoolctl import threadpool_limits

from aggswap.arrays import FloatArray
from aggswap.backtesting.replay import Outcome, Plan, Replay
from aggswap.market.calendars import days_between
from aggswap.market.models import Model
from aggswap.market.paths import Paths
from aggswap.market.slices import Slice
from aggswap.market.smiles import Smile
from aggswap.market.tables import PathSmile, RepeatedSmile

CHUNK = 1000
"""Paths to a seed. It is fixed, so that results do not depend on who computes them."""


@dataclass(frozen=True, eq=False)
class World:
    """Paths follow ``real``, and options along them are priced by ``pricing``.

    The pricing model's variance moves in proportion to the real one, if it can move at all.
    """

    plan: Plan
    opening: Mapping[date, Slice]
    pricing: Model
    real: Model
    seed: int

    def days(self) -> list[date]:
        swap, policy = self.plan.swap, self.plan.policy
        if policy.forward == "future":  # margin is paid daily
            return [day for day in days_between(swap.trade_date, swap.maturity) if swap.listing.is_open(day)]
        return sorted({*swap.dates, *policy.dates(swap)[0]})

    def markets(self, chunk: int, count: int) -> Iterator[tuple[date, dict[date, Slice], FloatArray]]:
        """Each date, with its slices and spot on every path."""
        swap, model, dynamics, real = self.plan.swap, self.pricing, self.pricing.dynamics, self.real.dynamics
        paths = Paths(real, count, np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(chunk,))))
        spans = {expiry: piece.smile.nodes()[::4].copy() for expiry, piece in self.opening.items()}
        moves, previous = dynamics.sigma > 0 or dynamics.v0 != dynamics.theta, swap.trade_date
        for day in self.days():
            if day > previous:
                paths.advance((day - previous).days / 365)
            previous = day
            spot = model.spot * np.exp(paths.log_forward + self.real.carry * (day - swap.trade_date).days / 365)
            variance = paths.variance * (dynamics.v0 / real.v0) if moves else np.full(count, dynamics.v0)
            slices = {}
            for expiry, first in self.opening.items():
                if expiry > day and day not in swap.disrupted:
                    years = (expiry - day).days / 365
                    forward, discount = spot * exp(model.carry * years), exp(-model.rate * years)
                    smile: Smile = PathSmile(dynamics, forward, years, variance, spans[expiry])
                    smile = RepeatedSmile(first.smile, forward) if day == swap.trade_date else smile
                    board = model.board(smile, discount)
                    slices[expiry] = replace(
                        first, as_of=day, years=years, discount=discount, smile=smile, board=board, spot=spot
                    )
            yield day, slices, spot

    def run(self, chunk: int, count: int) -> Outcome:
        # Threaded matrix products may add in another order, and these are too small to gain from threads.
        with threadpool_limits(1):
            replay = Replay(self.plan, count)
            for day, slices, spot in self.markets(chunk, count):
                replay.step(day, slices, {day: spot}, spot)
            return replay.outcome()
