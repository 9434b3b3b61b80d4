"""Option prices on many paths at once: each date is priced once on a grid, and interpolated per path.

The grid is uniform in the fourth roots of log-moneyness and of variance. That crowds it where prices bend
most, near the money at low variance, and the inverse map is two square roots.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from aggswap.arrays import ComplexArray, FloatArray, compiled
from aggswap.market.dynamics import Dynamics
from aggswap.market.fourier import filon_weights, lewis_prices
from aggswap.market.models import ModelSmile
from aggswap.market.smiles import Smile
from aggswap.theory.strips import Strip

_STRIKE_NODES, _VARIANCE_NODES = 224, 120
_FURTHEST, _STRIKE_OFFSET, _VARIANCE_OFFSET = 4.0, 1e-4, 1e-5


def _axis(offset: float, highest: float, count: int) -> tuple[FloatArray, float, float]:
    """Nodes from 0 to ``highest``, the root of the first, and nodes per unit of root."""
    roots = np.linspace(offset**0.25, (highest + offset) ** 0.25, count)
    return np.maximum(roots**4 - offset, 0.0), float(roots[0]), float(1 / (roots[1] - roots[0]))


_DISTANCES, _FIRST_ROOT, _PER_ROOT = _axis(_STRIKE_OFFSET, _FURTHEST, _STRIKE_NODES)
_LOG_STRIKES = np.concatenate([-_DISTANCES, _DISTANCES])


@lru_cache(maxsize=1)
def _weights() -> ComplexArray:
    return filon_weights(_LOG_STRIKES)


def _highest_variance(model: Dynamics) -> float:
    """Paths above this level are priced one by one. It is ten scales into the stationary law's tail."""
    return 2 * max(model.v0, model.theta) + 5 * model.sigma**2 / max(model.kappa, 1.0)


@lru_cache(maxsize=800)
def _table(model: Dynamics, years: float) -> FloatArray:
    """``[variance, log strike]``, over the forward: puts outward from the money, then calls."""
    a, b = model.exponents(years)
    variances = _axis(_VARIANCE_OFFSET, _highest_variance(model), _VARIANCE_NODES)[0]
    return lewis_prices(np.exp(a + b * variances[:, None]), _LOG_STRIKES, _weights())


@dataclass(frozen=True, eq=False)
class PathSmile(ModelSmile):
    """A model's smile on every path: ``forward`` and ``variance`` are arrays."""

    span: FloatArray
    """Fixed strikes on which a payoff with no closed form is replicated, so that its price is a martingale."""

    def integrate(self, payoff: Callable[[FloatArray], FloatArray]) -> FloatArray:
        strip = Strip(self.span, payoff(self.span)[None]).smoothed()
        return np.asarray(strip.price(self.forward, self.otm(self.span))[0])

    def _price(self, strikes: FloatArray) -> FloatArray:
        highest = _highest_variance(self.dynamics)
        _, first, per_root = _axis(_VARIANCE_OFFSET, highest, _VARIANCE_NODES)
        rows = (np.sqrt(np.sqrt(self.variance + _VARIANCE_OFFSET)) - first) * per_root
        prices = _look_up(_table(self.dynamics, self.years), rows, self.forward, np.log(strikes))
        for i in np.flatnonzero(self.variance > highest):
            prices[i] = ModelSmile(self.dynamics, self.forward[i], self.years, self.variance[i]).otm(strikes)
        return prices


@dataclass(frozen=True, eq=False)
class RepeatedSmile(Smile):
    """One smile on every path, as on the trade date. Its prices are exact, so they agree with the quote."""

    smile: Smile
    forward: FloatArray

    def integrate(self, payoff: Callable[[FloatArray], FloatArray]) -> FloatArray:
        return np.full_like(self.forward, self.smile.integrate(payoff))

    def log_moments(self, order: int, power: float = 0.0) -> FloatArray:
        return np.outer(self.smile.log_moments(order, power), np.ones_like(self.forward))

    def otm(self, strikes: FloatArray) -> FloatArray:
        return np.tile(self.smile.otm(strikes), (len(self.forward), 1))


@compiled
def _cubic(t: float) -> tuple[float, float, float, float]:
    """Lagrange weights of the nodes 0 to 3 at ``t``."""
    low, high = t * (t - 1), (t - 2) * (t - 3)
    return (1 - t) * high * (1 / 6), t * high * 0.5, (3 - t) * low * 0.5, (t - 2) * low * (1 / 6)


@compiled
def _look_up(table: FloatArray, rows: FloatArray, forwards: FloatArray, log_strikes: FloatArray) -> FloatArray:
    count = len(log_strikes)
    prices = np.empty((len(forwards), count))
    blended = np.empty(table.shape[1])
    columns, weights = np.empty(count, np.uint32), np.empty((4, count))
    for path in range(len(forwards)):
        forward, log_forward = forwards[path], np.log(forwards[path])
        # The first two loops have no indirect loads, so they compile to vector instructions.
        for j in range(count):
            x = log_strikes[j] - log_forward
            t = (np.sqrt(np.sqrt(min(abs(x), _FURTHEST) + _STRIKE_OFFSET)) - _FIRST_ROOT) * _PER_ROOT
            node = min(max(np.floor(t) - 1, 0.0), _STRIKE_NODES - 4.0)
            weights[0, j], weights[1, j], weights[2, j], weights[3, j] = _cubic(t - node)
            columns[j] = np.uint32(node + (_STRIKE_NODES if x >= 0 else 0))
        row = min(max(int(rows[path]) - 1, 0), _VARIANCE_NODES - 4)
        w0, w1, w2, w3 = _cubic(rows[path] - row)
        r0, r1, r2, r3 = table[row], table[row + 1], table[row + 2], table[row + 3]
        for i in range(len(blended)):
            blended[i] = w0 * r0[i] + w1 * r1[i] + w2 * r2[i] + w3 * r3[i]
        for j in range(count):
            c = columns[j]
            price = weights[0, j] * blended[c] + weights[1, j] * blended[c + 1]
            price += weights[2, j] * blended[c + 2] + weights[3, j] * blended[c + 3]
            prices[path, j] = forward * max(price, 0.0)
    return prices
