"""One block of seeded paths, replayed as a history is."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from math import exp

import numpy as np

from aggswap.arrays import FloatArray, one_thread
from aggswap.backtesting.accounts import Account
from aggswap.backtesting.fused_accounts import FusedAccount
from aggswap.backtesting.replay import HedgeSetup, Outcome, Replay
from aggswap.backtesting.static_replay import StaticReplay
from aggswap.backtesting.walks import busy_days
from aggswap.market.models.parameters import Model
from aggswap.market.models.paths import JoinedPaths, JumpRichPaths, Paths
from aggswap.market.models.price_tables import PathSmile, RepeatedSmile
from aggswap.market.slices import Slice
from aggswap.market.smiles.smile import Smile

CHUNK = 1000
"""Paths to a seed. It is fixed, so that results do not depend on who computes them."""
_MOST_CHUNKS_TO_A_BLOCK = 10
_MOST_PRICES_TO_A_BLOCK = 600_000  # on one date, which bounds the memory
_STATIC_BLOCKS = 3  # a static strip has so little to do on each date that it needs this many times the paths


@dataclass(frozen=True, eq=False)
class PathSimulator:
    """Paths follow ``real``, and options along them are priced by ``pricing``.

    The pricing model's variance moves in proportion to the real one, if it can move at all.
    """

    hedged: HedgeSetup
    opening: Mapping[date, Slice]
    pricing: Model
    real: Model
    seed: int

    @property
    def account_type(self) -> type[Account]:
        return FusedAccount if FusedAccount.serves(self.hedged.policy, self.hedged.swap.listing) else Account

    @property
    def block(self) -> int:
        """The paths that are replayed together, so that Python's work on each date is shared among many."""
        strikes = sum(len(trader.netted_strips.strikes) for trader in self.hedged.traders.values())
        chunks = min(_MOST_PRICES_TO_A_BLOCK // (CHUNK * strikes), _MOST_CHUNKS_TO_A_BLOCK)
        if StaticReplay.serves(self.hedged):
            chunks *= _STATIC_BLOCKS
        return CHUNK * max(chunks, 1) if self.account_type is FusedAccount else CHUNK

    def paths(self, chunk: int, count: int) -> Paths:
        generator = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(chunk,)))
        return Paths(self.real.dynamics, count, generator)

    def markets(self, paths: Paths) -> Iterator[tuple[date, dict[date, Slice], FloatArray]]:
        """Each date, with its slices and spot on every path."""
        swap = self.hedged.swap
        model = self.pricing
        dynamics = self.pricing.dynamics
        real = self.real.dynamics
        spans = {expiry: expiry_slice.smile.nodes()[::4].copy() for expiry, expiry_slice in self.opening.items()}
        moves = dynamics.sigma > 0 or dynamics.v0 != dynamics.theta
        previous = swap.trade_date
        for day in busy_days(swap, self.hedged.policy):
            if day > previous:
                paths.advance((day - previous).days / 365)
            previous = day
            spot = model.spot * np.exp(paths.log_forward + self.real.carry * (day - swap.trade_date).days / 365)
            variance = paths.variance * (dynamics.v0 / real.v0) if moves else np.full_like(spot, dynamics.v0)
            slices = {}
            for expiry, first in self.opening.items():
                if expiry > day and day not in swap.disrupted:
                    years = (expiry - day).days / 365
                    forward = spot * exp(model.carry * years)
                    discount = exp(-model.rate * years)
                    smile: Smile = PathSmile(dynamics, forward, years, variance, spans[expiry])
                    smile = RepeatedSmile(first.smile, forward) if day == swap.trade_date else smile
                    quotes = model.quotes(smile, discount)
                    slices[expiry] = replace(
                        first, as_of=day, years=years, discount=discount, smile=smile, quotes=quotes, spot=spot
                    )
            yield day, slices, spot

    def run(self, start: int, end: int) -> Outcome:
        """The paths numbered from ``start``, which is the first of a chunk, up to ``end``."""
        chunks = [self.paths(first // CHUNK, min(CHUNK, end - first)) for first in range(start, end, CHUNK)]
        return self._replay(JoinedPaths(chunks))

    def run_jump_rich(self, count: int) -> tuple[Outcome, FloatArray]:
        """Paths in which jumps are common, and their weights. They show how large the rare outcomes are."""
        swap = self.hedged.swap
        years = (swap.maturity - swap.trade_date).days / 365
        paths = JumpRichPaths(self.real.dynamics, count, np.random.default_rng(self.seed), years)
        return self._replay(paths), paths.weights

    def _replay(self, paths: Paths) -> Outcome:
        with one_thread():
            count = len(paths.variance)
            if StaticReplay.serves(self.hedged):
                replay: Replay = StaticReplay(self.hedged, count)
            else:
                replay = Replay(self.hedged, count, account_type=self.account_type)
            for day, slices, spot in self.markets(paths):
                replay.step(day, slices, {day: spot}, spot)
            return replay.outcome()
