"""Option prices on many paths at once: each date is priced once on a grid, and interpolated per path.

The grid is uniform in the fourth roots of log-moneyness and of variance. That crowds it where prices bend
most, near the money at low variance, and the inverse map is two square roots.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from aggswap.arrays import FloatArray, compiled, one_thread
from aggswap.market.models.dynamics import Dynamics
from aggswap.market.models.fourier import filon_weights
from aggswap.market.models.model_market import ModelSmile
from aggswap.market.smiles.smile import Smile
from aggswap.theory.interpolants import Interpolants

_STRIKE_NODES = 224
_VARIANCE_NODES = 176
_FURTHEST = 4.0
_STRIKE_OFFSET = 1e-4
_VARIANCE_OFFSET = 1e-5
_NEGLIGIBLE = -30.0  # the log of a transform that adds nothing to a price
_CACHE_LINE = 64  # bytes
_PATHS_AT_ONCE = 16  # so that the loop which takes roots is a long one, and prices are written a cache line at a time
_ROUND = 32  # numbers that vector instructions take in one round


@lru_cache(maxsize=16)
def _axis(offset: float, highest: float, count: int) -> tuple[FloatArray, float, float]:
    """Nodes from 0 to ``highest``, the root of the first, and nodes per unit of root."""
    roots = np.linspace(offset**0.25, (highest + offset) ** 0.25, count)
    return np.maximum(roots**4 - offset, 0.0), float(roots[0]), float(1 / (roots[1] - roots[0]))


_DISTANCES, _FIRST_ROOT, _PER_ROOT = _axis(_STRIKE_OFFSET, _FURTHEST, _STRIKE_NODES)


@lru_cache(maxsize=1)
def _weights() -> tuple[FloatArray, FloatArray]:
    """The real and the imaginary part, for calls. A put's are their conjugate, times its strike."""
    weights = filon_weights(_DISTANCES)
    return weights.real.copy(), weights.imag.copy()


def _highest_variance(model: Dynamics) -> float:
    """Paths above this level are priced one by one. It is ten scales into the stationary law's tail."""
    return 2 * max(model.v0, model.theta) + 5 * model.sigma**2 / max(model.kappa, 1.0)


@lru_cache(maxsize=560)
def _table(model: Dynamics, years: float) -> FloatArray:
    """``[variance, log strike]``, over the forward. Single precision rounds a price by 6e-8 of itself."""
    a, b = model.exponents(years)
    variances = _axis(_VARIANCE_OFFSET, _highest_variance(model), _VARIANCE_NODES)[0]
    nodes = np.flatnonzero(a.real > _NEGLIGIBLE).max(initial=0) + 1  # the transform is largest at no variance
    exponents = a[:nodes] + b[:nodes] * variances[:, None]
    transform = np.exp(exponents, out=np.zeros_like(exponents), where=exponents.real > _NEGLIGIBLE)
    real, imaginary = _weights()
    with one_thread():
        even = transform.real.copy() @ real[:nodes]
        odd = transform.imag.copy() @ imaginary[:nodes]
    calls = 1 - (even - odd)
    puts = (1 - (even + odd)) * np.exp(-_DISTANCES)
    return _on_cache_lines(np.maximum(np.hstack([puts[:, ::-1], calls]), 0.0).astype(np.float32))


def _on_cache_lines(array: FloatArray) -> FloatArray:
    """A copy that starts on one, so that no vector load straddles two."""
    memory = np.empty(array.nbytes + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    copy = memory[start : start + array.nbytes].view(array.dtype).reshape(array.shape)
    copy[:] = array
    return copy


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
        prices = _look_up(_table(self.dynamics, self.years), first, per_root, self.variance, self.forward, strikes)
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
def _look_up(
    table: FloatArray,
    first_root: float,
    per_root: float,
    variances: FloatArray,
    forwards: FloatArray,
    strikes: FloatArray,
) -> FloatArray:
    """``[path, strike]``, in Fortran order. ``first_root`` and ``per_root`` are those of the variance axis.

    Each strike is first placed among the table's. Then, for each path, four rows of the table are blended into one
    smile, which is interpolated at those places.
    """
    single = np.float32

    def cubic(t: Any) -> tuple[Any, Any, Any, Any]:
        """Lagrange weights of the nodes 0 to 3 at ``t``."""
        t1 = t - single(1)
        t2 = t - single(2)
        t3 = t - single(3)
        low = t * t1
        high = t2 * t3
        return t1 * high * single(-1 / 6), t * high * single(0.5), t3 * low * single(-0.5), t2 * low * single(1 / 6)

    def whole_rounds(length: int) -> int:
        return -(-length // _ROUND) * _ROUND

    places = (np.sqrt(np.sqrt(variances + _VARIANCE_OFFSET)) - first_root) * per_root
    log_forwards = np.log(forwards)
    log_strikes = np.log(strikes)
    count = len(strikes)
    lowest = strikes.argmin()
    highest = strikes.argmax()
    prices = np.empty((count, len(forwards)))
    by_path = np.empty((_PATHS_AT_ONCE, count), single)
    smile = np.empty(2 * _STRIKE_NODES, single)
    moneyness = np.zeros(whole_rounds(_PATHS_AT_ONCE * count), single)
    starts = np.empty(len(moneyness), np.uint32)  # unsigned indices need no check for wrapping
    along = np.empty((4, len(moneyness)), single)
    for start in range(0, len(forwards), _PATHS_AT_ONCE):
        paths = range(start, min(start + _PATHS_AT_ONCE, len(forwards)))
        for place, path in enumerate(paths):
            for j in range(count):
                moneyness[np.uint64(place * count + j)] = log_strikes[j] - log_forwards[path]
        for cell in range(len(moneyness)):
            root = np.sqrt(np.sqrt(min(abs(moneyness[cell]), single(_FURTHEST)) + single(_STRIKE_OFFSET)))
            t = (root - single(_FIRST_ROOT)) * single(_PER_ROOT)
            node = min(max(np.floor(t) - single(1), single(0)), single(_STRIKE_NODES - 4))
            is_call = moneyness[cell] >= single(0)
            starts[cell] = np.int32(single(_STRIKE_NODES) + node if is_call else single(_STRIKE_NODES - 4) - node)
            offset = t - node if is_call else single(3) - (t - node)
            along[0, cell], along[1, cell], along[2, cell], along[3, cell] = cubic(offset)
        for place, path in enumerate(paths):
            row = int(min(max(np.floor(places[path]) - 1, 0.0), _VARIANCE_NODES - 4.0))
            a, b, c, d = cubic(single(places[path] - row))
            forward = single(forwards[path])
            first = starts[place * count + lowest] // _ROUND * _ROUND
            end = whole_rounds(starts[place * count + highest] + 4)
            for i in range(np.uint64(first), np.uint64(end)):
                blend = a * table[row, i] + b * table[row + 1, i] + c * table[row + 2, i] + d * table[row + 3, i]
                smile[i] = forward * blend
            for j in range(count):
                own = np.uint64(place * count + j)
                price = single(0)
                for k in range(4):
                    price += along[k, own] * smile[np.uint64(starts[own]) + np.uint64(k)]
                by_path[place, j] = price
        for j in range(count):
            for place in range(len(paths)):
                prices[j, np.uint64(start + place)] = max(by_path[place, j], single(0))
    return prices.T
