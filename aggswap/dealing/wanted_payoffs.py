"""What a contract wants of one expiry's options, and what it would get on a grid of a few of them."""

from collections.abc import Mapping
from datetime import date
from functools import cached_property

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.contracts.legs.strips import BASKETS, ReplicatingStrip
from aggswap.contracts.swaps import listing_on
from aggswap.dealing.grid_search import Losses, line_losses
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.theory.interpolants import Interpolants
from aggswap.theory.payoffs import LOG, PowerLog

_MOST_CANDIDATES = 300


class WantedPayoff:
    """One expiry of the contract on all the bid strikes. Payoffs are in units of the swap's rate."""

    def __init__(self, full: LiveSwap, expiry: date) -> None:
        self.slice = full.slices[expiry]
        self.strips = {strip: weight for strip, weight in full.swap.strips.items() if strip.expiry == expiry}
        self.candidates = _thinned(self.slice.strikes, np.nan_to_num(self.slice.open_interest(self.slice.strikes)))
        self.open_interest = self.slice.open_interest(self.candidates)
        self._resets = {strip: strip.holdings(full.now.values[strip])[BASKETS] for strip in self.strips}
        self._units = units_in_lots(full, expiry)
        self._marks = self.slice.marks(self.candidates)
        self._values = {strip: _values(strip, self.candidates) for strip in self.strips}
        self._logs = Interpolants.of((LOG, PowerLog(2)), self.candidates, self.slice.forward).values

    def payoffs(self, grid: FloatArray) -> Interpolants:
        """Each strip's net hedge payoff on the first day, interpolated on ``grid``."""
        values = [weight * self._resets[strip] @ _values(strip, grid) for strip, weight in self.strips.items()]
        return Interpolants(grid, np.array(values))

    @cached_property
    def losses(self) -> Losses:
        return line_losses(self.candidates, self.payoffs(self.candidates).values, *self.slice.smile.rule)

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

    @cached_property
    def in_lots(self) -> FloatArray:
        """The first day's net hedge payoff at the candidates, for a notional of one."""
        return np.asarray(sum(self._units[strip] @ values for strip, values in self._values.items()))

    def variance(self, nodes: tuple[int, ...]) -> float:
        """The listed second moment on a grid of the candidates."""
        first, second = self._prices(self._logs, nodes)
        return float(second - first**2)

    def lots(self, nodes: tuple[int, ...], amounts: Mapping[ReplicatingStrip, float]) -> FloatArray:
        """Nearly the opening lots on a grid of the candidates, for a notional of one. The grid moves the claims'
        prices, and so ``b``. ``amounts`` say how it scales the money that each strip stands for."""
        payoff = np.zeros(len(nodes))
        for strip, values in self._values.items():
            units = self._units[strip].copy()
            if strip.resets:
                on_this_grid = strip.characteristic.b(self._prices(values, nodes)[:-1])
                units[:-1] += units[-1] * (on_this_grid - self._resets[strip][:-1])
            payoff += amounts[strip] * units @ values[:, nodes]
        return np.diff(np.diff(payoff) / np.diff(self.candidates.take(nodes)))

    def _prices(self, values: FloatArray, nodes: tuple[int, ...]) -> FloatArray:
        baskets = Interpolants(self.candidates.take(nodes), values[:, nodes])
        return baskets.price(self.slice.forward, self._marks.take(nodes))


def units_in_lots(live: LiveSwap, expiry: date) -> dict[ReplicatingStrip, FloatArray]:
    """The first holdings of each strip's baskets for a notional of one, scaled so that their options are lots."""
    swap = live.swap
    per_lot = abs(swap.notional) * swap.growth(expiry) * listing_on(swap, live.slices[expiry]).multiplier
    units: dict[ReplicatingStrip, FloatArray] = {}
    for strip, weight in swap.strips.items():
        if strip.expiry == expiry:
            held = live.holdings[strip] if strip in live.holdings else strip.holdings(live.now.values[strip])
            units[strip] = held[BASKETS] * weight * swap.amount / per_lot
    return units


def _values(strip: ReplicatingStrip, strikes: FloatArray) -> FloatArray:
    return Interpolants.of(strip.payoffs, strikes, strip.forward).values


def _thinned(strikes: FloatArray, open_interest: FloatArray) -> FloatArray:
    """The losses are cubic in the candidates, so of very many it keeps the most liquid in each run of neighbours."""
    if len(strikes) <= _MOST_CANDIDATES:
        return strikes
    runs = np.array_split(np.arange(1, len(strikes) - 1), _MOST_CANDIDATES - 2)
    return strikes[[0, *(run[open_interest[run].argmax()] for run in runs), -1]]
