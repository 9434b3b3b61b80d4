"""Does a function ``f(u_r, u_s)`` aggregate?"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.result import Result
from aggswap.theory.calculus import gradient, hessian
from aggswap.theory.trees import Tree

Period = Callable[[FloatArray, FloatArray], FloatArray]


@dataclass(frozen=True, repr=False, eq=False)
class AggregationCheck(Result):
    expectations: Mapping[tuple[int, ...], float]
    """Of the realised characteristic, under every partition of the tree's steps, the coarsest first."""
    scale: float
    """The mean absolute size of ``f`` over one whole period."""
    pde_residual: float
    """From :func:`pde_residual`. Finite differences leave about 1e-6 where the condition holds."""

    @property
    def implied(self) -> float:
        """``E[f(u_0, u_T)]``."""
        return next(iter(self.expectations.values()))

    @property
    def bias(self) -> float:
        """The largest gap between a partition's expectation and the implied characteristic."""
        return max((value - self.implied for value in self.expectations.values()), key=abs)

    @property
    def aggregates(self) -> bool:
        return abs(self.bias) <= 1e-9 * self.scale

    def to_dict(self) -> dict[str, Any]:
        names = ("aggregates", "implied", "bias", "pde_residual")
        return {name: getattr(self, name) for name in names}


def check_aggregation(
    f: Period,
    claims: Sequence[Callable[..., FloatArray]] | None = None,
    *,
    state: Callable[[FloatArray], FloatArray] = np.asarray,
    tree: Tree | None = None,
) -> AggregationCheck:
    """Test whether a realised characteristic aggregates, by exact enumeration on a tree and by Theorem 1.

    Args:
        f: What one period adds, as ``f(u_r, u_s)``.
        claims: Payoffs, each a function of one argument for each asset of the tree. By default they are the assets.
        state: Turns the claims' prices into ``u``. With ``np.log``, ``u`` is a log martingale.
        tree: The martingale tree. By default it is a random one, with jumps.

    Returns:
        A check with the verdict ``aggregates``, the ``bias`` and the ``pde_residual``.

    Example:
        >>> check_aggregation(lambda r, s: (s - r) ** 2).aggregates
        True
        >>> check_aggregation(lambda r, s: np.log(s / r) ** 2).aggregates
        False
    """
    tree = tree or Tree.random()
    leaves = tree.forwards[-1]
    terminal = leaves if claims is None else np.stack([claim(*leaves) for claim in claims])
    prices = [tree.expect(terminal, step) for step in range(tree.steps + 1)]

    def period(start: FloatArray, end: FloatArray) -> FloatArray:
        return np.asarray(f(state(start), state(end))).reshape(start.shape[1:])

    pairs = combinations(range(tree.steps + 1), 2)
    means = {(r, s): float(tree.expect(period(prices[r], prices[s]), 0)[0]) for r, s in pairs}
    partitions = [(0, *inner, tree.steps) for n in range(tree.steps) for inner in combinations(range(1, tree.steps), n)]
    expectations = {partition: sum(means[pair] for pair in pairwise(partition)) for partition in partitions}
    scale = float(tree.expect(np.abs(period(prices[0], prices[-1])), 0)[0])
    return AggregationCheck(expectations, scale, pde_residual(period, np.unique(prices[-2], axis=1)[:, ::7]))


def pde_residual(f: Period, points: FloatArray, curvature: Callable[[FloatArray], FloatArray] | None = None) -> float:
    """Measure how far ``f`` is from Theorem 1's condition (PDE I).

    The condition is that ``H - Σ J_i C_i``, in the second argument, does not depend on the first.

    Args:
        f: What one period adds, as ``f(u_r, u_s)``.
        points: The values of ``u`` to pair up, indexed ``[component, point]``.
        curvature: Gives ``C[i, j, k, ...]`` at ``u``. By default it is zero, as for martingales.

    Returns:
        The greatest variation of that matrix over the first argument, relative to its size.

    Example:
        >>> pde_residual(lambda r, s: (s - r)[0] ** 2, np.array([[0.9, 1.0, 1.2]])) < 1e-5
        True
    """
    start, end = np.broadcast_arrays(points[:, :, None], points[:, None, :])

    def of_end(u: FloatArray) -> FloatArray:
        return f(start, u)

    slopes = gradient(of_end, end)
    side = hessian(of_end, end)
    size = np.abs(side).max() + np.abs(slopes).max()
    if curvature:
        side = side - np.einsum("i...,ijk...->jk...", slopes, curvature(end))
    return float(np.ptp(side, axis=2).max() / size) if size else 0.0
