"""A few strikes, in whole lots, that track a strip of many."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from aggswap.arrays import BoolArray, FloatArray
from aggswap.hedging.option_covariance import OptionCovariance
from aggswap.market.smiles.smile import Smile
from aggswap.theory.interpolants import Interpolants, butterfly_probabilities

_SHORTLIST = 6


@dataclass(frozen=True, eq=False)
class StripTracker:
    """Tracking error is the standard deviation of a payoff at expiry under the implied density, after the
    best forward. Errors and costs are per point of multiplier, in money at expiry."""

    smile: Smile
    strikes: FloatArray
    wanted: FloatArray
    """The lots to track, by strike."""
    can_buy: BoolArray
    can_sell: BoolArray
    cost_of_a_lot: FloatArray

    @cached_property
    def _covariance(self) -> OptionCovariance:
        return OptionCovariance(self.smile, self.strikes)

    def can_trade(self, lots: FloatArray | float) -> BoolArray:
        """Whether each strike has the quote that ``lots`` need: an offer to buy at, or else a bid to sell at."""
        return np.where(lots > 0, self.can_buy, self.can_sell)

    def error(self, lots: FloatArray) -> float:
        return self._covariance.deviation(lots - self.wanted)

    def cost(self, lots: FloatArray) -> float:
        return float(np.abs(lots) @ self.cost_of_a_lot)

    def delta(self, lots: FloatArray) -> float:
        """The forward, in lots, that best tracks the calls that ``lots`` leave untraded."""
        return float((self.wanted - lots) @ self._covariance.call_slopes)

    def _score(self, lots: FloatArray) -> float:
        allowed = (self.can_trade(lots) | (lots == 0)).all()
        return self.error(lots) + self.cost(lots) if allowed else np.inf

    def _fit(self, chosen: list[int], given: FloatArray | None = None) -> FloatArray:
        """The least-squares lots on ``chosen``, on top of those ``given``."""
        rows = self._covariance.rows(chosen)
        lots = np.zeros(len(self.strikes)) if given is None else given.copy()
        lots[chosen] += _solve(rows[:, chosen], rows @ (self.wanted - lots))
        return lots

    def projected(self, lots: FloatArray, chosen: list[int]) -> FloatArray:
        """The lots on ``chosen`` that best track ``lots``. Both are ``[path, strike]``."""
        rows = self._covariance.rows(chosen)
        projected = np.zeros_like(lots)
        projected[:, chosen] = _solve(rows[:, chosen], rows @ lots.T).T
        return projected

    def evenly_spaced(self, count: int, refitted: bool = False) -> FloatArray:
        """The yardstick: the strip on ``count`` strikes across what can be traded, or their least-squares lots."""
        blocked = (self.wanted != 0) & ~self.can_trade(self.wanted)
        inner = np.flatnonzero(~blocked[1:-1]) if not blocked[1:-1].all() else np.zeros(1, dtype=int)
        ideal = np.linspace(self.strikes[inner[0]], self.strikes[inner[-1] + 2], count + 2)
        nodes = np.unique(np.abs(self.strikes - ideal[:, None]).argmin(axis=1))
        if refitted:
            return self._fit(nodes[1:-1].tolist())
        lots = np.zeros(len(self.strikes))
        payoff = np.maximum(self.strikes[nodes, None] - self.strikes, 0) @ self.wanted
        lots[nodes] = Interpolants(self.strikes[nodes], payoff[None]).options[0]
        return lots

    def best(self, count: int, whole: bool = True) -> FloatArray:
        """The better of two searches: from no strikes, and from strikes spread as the theory of splines advises."""
        chosen = min(self._improved([], count), self._improved(self._spread_out(count), count))[1]
        return self._rounded(chosen) if whole else self._fit(chosen)

    def _spread_out(self, count: int) -> list[int]:
        """The best knots for a linear spline have density ``(p g''²)^(1/5)``, for density p and payoff g."""
        smile = self.smile
        widths = np.gradient(self.strikes)
        masses = np.maximum(butterfly_probabilities(self.strikes, smile.forward, smile.otm(self.strikes)), 0.0)
        usable = self.can_trade(self.wanted)
        shares = np.cumsum((masses * self.wanted**2 * widths**2) ** 0.2 * usable)
        if not shares[-1]:
            return []
        return sorted(set(np.searchsorted(shares, (np.arange(count) + 0.5) / count * shares[-1]).tolist()))

    def _improved(self, chosen: list[int], count: int) -> tuple[float, list[int]]:
        """Add the best strike while it pays, swap or drop each, and slide runs of them, until little is gained."""
        score = self._score(self._fit(chosen))
        for _ in range(25):
            before = score
            while len(chosen) < count and (found := self._extended(chosen))[0] < score:
                score, chosen = found
            for strike in list(chosen):
                rest = [i for i in chosen if i != strike]
                score, chosen = min((score, chosen), self._extended(rest), (self._score(self._fit(rest)), rest))
            score, chosen = min([(score, chosen), *((self._score(self._fit(run)), run) for run in self._slid(chosen))])
            if score > before * 0.9995:
                break
        return score, chosen

    def _slid(self, chosen: list[int]) -> Iterator[list[int]]:
        """Each run of neighbours, moved one strike up or down together."""
        ordered = sorted(chosen)
        for start, end in combinations(range(len(ordered) + 1), 2):
            for step in (-1, 1) if end - start in (2, 3, 5, 8) else ():
                moved = [i + step * (start <= n < end) for n, i in enumerate(ordered)]
                if len(set(moved)) == len(moved) and moved[0] >= 0 and moved[-1] < len(self.strikes):
                    yield moved

    def _extended(self, chosen: list[int]) -> tuple[float, list[int]]:
        """The best score with one more strike, among the few that promise most."""
        rows = self._covariance.rows(chosen)
        overlap = self._covariance.times(self.wanted - self._fit(chosen))
        own = self._covariance.diagonal
        novel = own - (rows * _solve(rows[:, chosen], rows)).sum(axis=0)
        usable = (novel > 1e-9 * own) & self.can_trade(overlap)
        usable[chosen] = False
        gains = np.where(usable, overlap**2 / np.where(usable, novel, 1.0), 0.0)
        shortlist = [int(i) for i in np.argsort(-gains)[:_SHORTLIST] if gains[i] > 0]
        return min(((self._score(self._fit([*chosen, i])), [*chosen, i]) for i in shortlist), default=(np.inf, chosen))

    def _rounded(self, chosen: list[int]) -> FloatArray:
        """Round the riskiest strike first and let the rest make up for it; then try one lot more or less."""
        lots = np.zeros(len(self.strikes))
        order = sorted(chosen, key=lambda i: -self._covariance.diagonal[i])
        for n, i in enumerate(order):
            wanted = np.rint(self._fit(order[n:], lots)[i])
            lots[i] = wanted if self.can_trade(wanted)[i] else 0.0
        steps = (np.arange(len(lots)) == np.array(chosen)[:, None]).astype(float)
        for _ in range(50 if chosen else 0):
            trial = min((lots + step for step in (*steps, *-steps)), key=self._score)
            if self._score(trial) >= self._score(lots):
                break
            lots = trial
        return lots


@dataclass(frozen=True, eq=False)
class FirstLines:
    """The few lines that open a hedge. Later trades are those on the same strikes that best track what is missing."""

    tracker: StripTracker
    lots: FloatArray

    def trades(self, missing: FloatArray, is_opening: BoolArray) -> FloatArray:
        """``[path, strike]``."""
        later = self.tracker.projected(missing, np.flatnonzero(self.lots).tolist())
        return np.where(is_opening[:, None], self.lots, later)


def _solve(covariance: FloatArray, targets: FloatArray) -> FloatArray:
    return np.linalg.solve(covariance + np.diag(1e-11 * np.diag(covariance) + 1e-300), targets)
