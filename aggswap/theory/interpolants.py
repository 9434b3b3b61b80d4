"""Payoffs made of finitely many options: piecewise-linear interpolants, continued linearly past the ends."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aggswap.arrays import FloatArray, Values, compiled
from aggswap.theory.payoffs import Payoff

_MANY_PATHS = 500
_TILE = 512  # paths whose prices stay in the fastest cache while the strikes go by


@dataclass(frozen=True, eq=False)
class Interpolants:
    """Several interpolants on one grid. ``values`` is ``[payoff, strike]``."""

    strikes: FloatArray
    values: FloatArray

    @classmethod
    def of(cls, payoffs: Sequence[Payoff], strikes: FloatArray, inception: float) -> "Interpolants":
        return cls(strikes, np.stack([payoff(strikes / inception) for payoff in payoffs]))

    @cached_property
    def slopes(self) -> FloatArray:
        """``[payoff, interval]``, in units of the underlying."""
        return np.diff(self.values) / np.diff(self.strikes)

    @cached_property
    def options(self) -> FloatArray:
        """``[payoff, strike]``: options held, in units of the underlying. None at the two ends."""
        return np.pad(np.diff(self.slopes), ((0, 0), (1, 1)))

    def payoff(self, level: Values) -> FloatArray:
        """``[payoff, ...]``: what each basket pays if the forward ends at ``level``."""
        i = np.searchsorted(self.strikes[1:-1], level)
        return np.asarray(self.values.take(i, axis=1) + self.slopes.take(i, axis=1) * (level - self.strikes[i]))

    def price(self, forward: Values, out_of_the_money: FloatArray) -> FloatArray:
        """``[payoff, ...]``: undiscounted prices, from undiscounted option prices ``[..., strike]``."""
        if out_of_the_money.ndim == 2 and len(out_of_the_money) >= _MANY_PATHS:
            return _prices_on_paths(self.strikes, self.values, self.slopes, self.options, forward, out_of_the_money.T)
        return self.payoff(forward) + self.options @ out_of_the_money.T

    def smoothed(self) -> "Interpolants":
        """Baskets priced like the true curves between the end strikes, to fourth order in the spacing.

        A chord lies above its curve by ``g'' h² / 12`` on average, so each node is lowered by that much.
        The two outermost nodes of each wing stay, which keeps the lines past the ends.
        """
        gaps = np.diff(self.strikes)
        left = gaps[1:-2]
        right = gaps[2:-1]
        values = self.values.copy()
        values[:, 2:-2] -= self.options[:, 2:-2] * (left**3 + right**3) / (6 * (left + right) ** 2)
        return Interpolants(self.strikes, values)


@compiled
def _prices_on_paths(
    strikes: FloatArray,
    values: FloatArray,
    slopes: FloatArray,
    options: FloatArray,
    forwards: FloatArray,
    marks: FloatArray,
) -> FloatArray:
    """``marks`` are ``[strike, path]``. A basket is its line through one central interval, with puts below that and
    calls above, so no path has to search for its own interval."""
    centre = np.searchsorted(strikes[1:-1], forwards[0])
    prices = np.empty((len(values), len(forwards)))
    for start in range(0, len(forwards), _TILE):
        paths = range(np.uint64(start), np.uint64(min(start + _TILE, len(forwards))))
        for payoff in range(len(values)):
            for i in paths:
                prices[payoff, i] = values[payoff, centre] + slopes[payoff, centre] * (forwards[i] - strikes[centre])
        for j in range(1, len(strikes) - 1):
            side = 1.0 if j > centre else -1.0
            strike = strikes[j]
            for payoff in range(len(values)):
                held = options[payoff, j]
                for i in paths:
                    prices[payoff, i] += held * (marks[j, i] + max(side * (forwards[i] - strike), 0.0))
    return prices


def butterfly_probabilities(strikes: FloatArray, forward: Values, out_of_the_money: FloatArray) -> FloatArray:
    """``[..., strike]``: weights under which a payoff's values at ``strikes`` sum to its interpolant's price."""
    put_slopes = np.clip((strikes[1:] - np.asarray(forward)[..., None]) / np.diff(strikes), 0.0, 1.0)
    edges = [(0, 0)] * (put_slopes.ndim - 1) + [(1, 1)]
    time_value = np.pad(out_of_the_money[..., 1:-1], edges)
    # Differencing intrinsic and time value apart keeps the tiny probabilities of the right wing.
    intrinsic = np.pad(put_slopes, edges)
    intrinsic[..., -1] = 1.0
    return np.diff(intrinsic) + np.diff(np.pad(np.diff(time_value) / np.diff(strikes), edges))
