"""Choose the grids of a listed contract, so that its hedge can be bought and it keeps most of the payoff wanted."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from functools import cached_property, lru_cache
from math import sqrt
from typing import NamedTuple, TypeAlias

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.contracts.resolution import option_expiries, with_legs
from aggswap.contracts.strips import ReplicatingStrip
from aggswap.contracts.swaps import StruckSwap, listing_on
from aggswap.contracts.terms import Terms
from aggswap.contracts.termsheets import Termsheet
from aggswap.dealing.grid_search import Losses, best_grid, line_losses
from aggswap.market.markets import Market
from aggswap.market.models.dynamics import Dynamics
from aggswap.pricing.drafts import DraftSwap, draft_on, open_draft
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.theory.interpolants import Interpolants

Grids: TypeAlias = Mapping[date, FloatArray]
"""By expiry, each with its two ends."""

ENOUGH = 0.9
"""The share captured that defines a contract's capacity."""
_MOST_CANDIDATES = 300
_ROUNDS = 12
_SEARCH_PATHS = 4000


class Design(NamedTuple):
    grids: Grids
    captured: float


def on_grids(terms: Termsheet, grids: Grids, marks: str) -> Termsheet:
    """The listed contract. An expiry with no grid gets every strike that has a bid."""

    def terms_of(contract: Terms) -> dict[str, object]:
        *start, maturity = option_expiries(contract)
        expiries = {"grid": maturity, "start_grid": start[0] if start else None}
        chosen = {
            name: {"strikes": grids[day].tolist()} if day and day in grids else None for name, day in expiries.items()
        }
        return {"fixing": "listed", "inception": None, **chosen}

    if not terms.parts():
        return terms.amended(marks=marks, **terms_of(terms))
    package = with_legs(terms, [terms_of(part) for _, part in terms.parts()])
    return package.amended(marks=marks, fixing="listed", grid=None, start_grid=None)


class _Wanted:
    """One expiry of the contract on all the bid strikes. Payoffs are in units of the swap's rate."""

    def __init__(self, full: DraftSwap, expiry: date) -> None:
        self.slice = full.slices[expiry]
        self.strips = {strip: weight for strip, weight in full.swap.strips.items() if strip.expiry == expiry}
        self._holdings = [weight * strip.holdings(full.now.values[strip]) for strip, weight in self.strips.items()]
        self.candidates = _thinned(self.slice.strikes, np.nan_to_num(self.slice.open_interest(self.slice.strikes)))
        self.open_interest = self.slice.open_interest(self.candidates)

    def payoffs(self, grid: FloatArray) -> Interpolants:
        """Each strip's net hedge payoff on the first day, interpolated on ``grid``."""
        values = [held @ _values(strip, grid) for strip, held in zip(self.strips, self._holdings, strict=True)]
        return Interpolants(grid, np.array(values))

    @cached_property
    def losses(self) -> Losses:
        return line_losses(self.candidates, self.payoffs(self.candidates).values, *self.slice.smile.rule)

    def error(self, grid: FloatArray) -> float:
        levels, probabilities = self.slice.smile.rule
        gaps = self.payoffs(grid).payoff(levels) - self.payoffs(self.slice.strikes).payoff(levels)
        return float(np.abs(gaps).sum(axis=0) @ probabilities)

    @cached_property
    def scale(self) -> float:
        """The expected size of the payoff: ``E|y|^m`` for a moment. It is the net hedge of a market that is sure to
        end at the forward, made positive."""
        strikes = self.slice.strikes
        levels, probabilities = self.slice.smile.rule
        total = np.zeros(len(strikes))
        for strip, weight in self.strips.items():
            sure = _values(strip, np.array([strip.forward]))
            holdings = np.append(strip.characteristic.b(sure[:-1]), 1.0)
            total += np.abs(weight * holdings @ (_values(strip, strikes) - sure))
        return float(Interpolants(strikes, total[None]).payoff(levels)[0] @ probabilities)


def _values(strip: ReplicatingStrip, strikes: FloatArray) -> FloatArray:
    return Interpolants.of(strip.payoffs, strikes, strip.forward).values


def _thinned(strikes: FloatArray, open_interest: FloatArray) -> FloatArray:
    """The search is cubic in the candidates, so of very many it keeps the most liquid in each run of neighbours."""
    if len(strikes) <= _MOST_CANDIDATES:
        return strikes
    runs = np.array_split(np.arange(1, len(strikes) - 1), _MOST_CANDIDATES - 2)
    return strikes[[0, *(run[open_interest[run].argmax()] for run in runs), -1]]


class Designer:
    """``size`` is always a multiple of the draft's own notional."""

    def __init__(self, terms: Termsheet, market: Market, dynamics: Dynamics | None, most: int, limit: float) -> None:
        self.terms = terms
        self.most = most
        self.limit = limit
        day = terms.trade_date or market.today()
        is_american = market.slice(day, terms.expiry, terms.listing, terms.fit_settings()).is_american
        self.marks = "smile" if is_american else "mids"  # an American option's mid includes early exercise
        self.full = open_draft(on_grids(terms, {}, self.marks), market, dynamics)
        self.wanted = {expiry: _Wanted(self.full, expiry) for expiry in self.full.slices}
        self._designs: dict[float, Design | None] = {}

    @property
    def knows_open_interest(self) -> bool:
        return any(np.isfinite(wanted.open_interest).any() for wanted in self.wanted.values())

    def draft(self, grids: Grids) -> DraftSwap:
        return draft_on(on_grids(self.terms, grids, self.marks), self.full.slices, self.full.context.dynamics)

    def captured(self, grids: Grids) -> float:
        error = sum(wanted.error(grids[expiry]) for expiry, wanted in self.wanted.items())
        return 1 - error / sum(wanted.scale for wanted in self.wanted.values())

    def design(self, size: float = 1.0) -> Design | None:
        """The best grids, or None if none meet the limit. A ``size`` of zero has no limit on lots."""
        if size not in self._designs:
            self._designs[size] = self._iterate(size)
        return self._designs[size]

    def _iterate(self, size: float) -> Design | None:
        """A grid changes the contract's amount and holdings a little, and so its lots. Each round searches with
        those of the last grid. If that does not settle, the limits are tightened until a grid fits."""
        draft = self.full
        fitting: list[Design] = []
        tried: list[list[list[float]]] = []
        for attempt in range(_ROUNDS):
            grids = self._search(draft, size, tightening=0.97 ** max(attempt - 2, 0))
            if grids is None:
                break
            key = [grid.tolist() for grid in grids.values()]
            if fitting and key in tried:
                break
            tried.append(key)
            draft = self.draft(grids)
            if size <= self.largest_size(draft)[0]:
                fitting.append(Design(grids, self.captured(grids)))
            if fitting and attempt >= 2:
                break
        return max(fitting, key=lambda design: design.captured, default=None)

    def _search(self, draft: DraftSwap, size: float, tightening: float) -> Grids | None:
        grids = {}
        for expiry, wanted in self.wanted.items():
            lots = size * _payoff_in_lots(draft, expiry, wanted.candidates) / tightening
            limits = self._limits(wanted.open_interest) if size else np.full(len(lots), np.inf)
            nodes = best_grid(wanted.candidates, wanted.slice.forward, wanted.losses, lots, limits, self.most)
            if nodes is None:
                return None
            grids[expiry] = wanted.candidates[nodes]
        return grids

    def _limits(self, open_interest: FloatArray) -> FloatArray:
        """In whole lots, so that rounding cannot pass them."""
        return np.where(np.isnan(open_interest), np.inf, np.floor(self.limit * open_interest + 1e-9))

    def largest_size(self, draft: DraftSwap) -> tuple[float, str]:
        """The largest size at which the draft's hedge meets the limit, and the option that binds."""
        found = []
        for expiry, expiry_slice in draft.slices.items():
            grid = next(strip.strikes for strip in draft.swap.strips if strip.expiry == expiry)
            lots = np.abs(Interpolants(grid, _payoff_in_lots(draft, expiry, grid)[None]).options[0, 1:-1])
            open_interest = expiry_slice.open_interest(grid[1:-1])
            room = np.divide(self._limits(open_interest), lots, out=np.full_like(lots, np.inf), where=lots > 1e-9)
            j = room.argmin()
            option = f"the {expiry} {grid[j + 1]:g} {'put' if grid[j + 1] < expiry_slice.forward else 'call'}"
            needs = f"which needs {lots[j]:,.0f} lots and has an open interest of {open_interest[j]:,.0f}"
            found.append((float(room[j]), f"{option}, {needs}"))
        return min(found)

    def captured_at(self, size: float) -> float:
        design = self.design(size)
        return design.captured if design else 0.0

    def capacity(self) -> float:
        """The largest size that still captures :data:`ENOUGH`, to 1%. It is zero if none does."""
        high = 1.0
        while self.captured_at(high) >= ENOUGH and high < 1e12:
            high *= 4
        low = high / 4
        while self.captured_at(low) < ENOUGH:
            if low < 1e-12 or self.captured_at(0.0) < ENOUGH:
                return 0.0
            high = low
            low /= 4
        while high > 1.01 * low:
            middle = sqrt(low * high)
            if self.captured_at(middle) >= ENOUGH:
                low = middle
            else:
                high = middle
        return low


def _payoff_in_lots(draft: DraftSwap, expiry: date, strikes: FloatArray) -> FloatArray:
    """The first day's net hedge payoff at ``strikes``, scaled so that its changes of slope are lots."""
    live = _roughly_struck(draft)
    swap = live.swap
    payoff = np.zeros(len(strikes))
    for strip, weight in swap.strips.items():
        if strip.expiry == expiry:
            held = live.holdings[strip] if strip in live.holdings else strip.holdings(draft.now.values[strip])
            payoff += weight * held @ _values(strip, strikes)
    return payoff * swap.amount / (swap.roll(expiry) * listing_on(swap, draft.slices[expiry]).multiplier)


@lru_cache(maxsize=4)
def _roughly_struck(draft: DraftSwap) -> LiveSwap:
    """The strike sizes a vega notional and places a cap. If it must be simulated, a few paths do."""
    if isinstance(draft.swap, StruckSwap):
        return draft.struck()
    return draft.struck_at(draft.accrual.expect(replace(draft.context, paths=_SEARCH_PATHS), "fair").total)
