"""Option prices on many paths at once: each date is priced once on a grid, and interpolated per path.

The grid is uniform in the fourth roots of log-moneyness and of variance. That crowds it where prices bend
most, near the money at low variance, and the inverse map is two square roots.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from aggswap.arrays import ComplexArray, FloatArray, compiled, one_thread
from aggswap.market.models.dynamics import Dynamics
from aggswap.market.models.fourier import filon_weights, lewis_prices
from aggswap.market.models.model_market import ModelSmile
from aggswap.market.smiles.smile import Smile
from aggswap.theory.interpolants import Interpolants

_STRIKE_NODES = 224
_VARIANCE_NODES = 176
_FURTHEST = 4.0
_STRIKE_OFFSET = 1e-4
_VARIANCE_OFFSET = 1e-5


@lru_cache(maxsize=16)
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


@lru_cache(maxsize=560)
def _table(model: Dynamics, years: float) -> FloatArray:
    """``[log strike, variance]``, over the forward: puts outward from the money, then calls."""
    a, b = model.exponents(years)
    variances = _axis(_VARIANCE_OFFSET, _highest_variance(model), _VARIANCE_NODES)[0]
    with one_thread():
        return lewis_prices(np.exp(a + b * variances[:, None]), _LOG_STRIKES, _weights()).T.copy()


@dataclass(frozen=True, eq=False)
class PathSmile(ModelSmile):
    """A model's smile on every path: ``forward`` and ``variance`` are arrays."""

    span: FloatArray
    """Fixed strikes on which a payoff with no closed form is replicated, so that its price is a martingale."""

    def integrate(self, payoff: Callable[[FloatArray], FloatArray]) -> FloatArray:
        interpolants = Interpolants(self.span, payoff(self.span)[None]).smoothed()
        return np.asarray(interpolants.price(self.forward, self.otm(self.span))[0])

    def _price(self, strikes: FloatArray) -> FloatArray:
        highest = _highest_variance(self.dynamics)
        _, first, per_root = _axis(_VARIANCE_OFFSET, highest, _VARIANCE_NODES)
        places = (np.sqrt(np.sqrt(self.variance + _VARIANCE_OFFSET)) - first) * per_root
        prices = _look_up(_table(self.dynamics, self.years), places, self.forward, np.log(strikes))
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
        return np.outer(self.smile.otm(strikes), np.ones_like(self.forward)).T


@compiled
def _look_up(table: FloatArray, places: FloatArray, forwards: FloatArray, log_strikes: FloatArray) -> FloatArray:
    """``[path, strike]``, in Fortran order. ``places`` are the paths' positions along the variance axis."""

    def cubic(t: float) -> tuple[float, float, float, float]:
        """Lagrange weights of the nodes 0 to 3 at ``t``."""
        low = t * (t - 1)
        high = (t - 2) * (t - 3)
        return (1 - t) * high * (1 / 6), t * high * 0.5, (3 - t) * low * 0.5, (t - 2) * low * (1 / 6)

    count = len(forwards)
    flat = table.ravel()
    width = np.uint64(_VARIANCE_NODES)
    prices = np.empty((len(log_strikes), count))
    log_forwards = np.log(forwards)
    rows = np.empty(count)
    across = np.empty((count, 4))
    for path in range(count):
        rows[path] = min(max(np.floor(places[path]) - 1, 0.0), _VARIANCE_NODES - 4.0)
        across[path, 0], across[path, 1], across[path, 2], across[path, 3] = cubic(places[path] - rows[path])
    starts = np.empty(count, np.int32)
    offsets = np.empty(count)
    one = np.uint64(1)  # unsigned indices need no check for wrapping
    two = np.uint64(2)
    three = np.uint64(3)
    for j in range(len(log_strikes)):
        for path in range(count):  # this loop has no indirect loads, so it compiles to vector instructions
            x = log_strikes[j] - log_forwards[path]
            t = (np.sqrt(np.sqrt(min(abs(x), _FURTHEST) + _STRIKE_OFFSET)) - _FIRST_ROOT) * _PER_ROOT
            node = min(max(np.floor(t) - 1, 0.0), _STRIKE_NODES - 4.0)
            offsets[path] = t - node
            starts[path] = np.int32((node + (_STRIKE_NODES if x >= 0 else 0)) * _VARIANCE_NODES + rows[path])
        for path in range(count):
            price = 0.0
            i = np.uint64(starts[path])
            w0 = across[path, 0]
            w1 = across[path, 1]
            w2 = across[path, 2]
            w3 = across[path, 3]
            for weight in cubic(offsets[path]):
                price += weight * ((w0 * flat[i] + w1 * flat[i + one]) + (w2 * flat[i + two] + w3 * flat[i + three]))
                i += width
            prices[j, path] = forwards[path] * max(price, 0.0)
    return prices.T
