"""The grid of at most so many strikes whose interpolants are closest to the payoffs, within limits on the lots.

The lots at a node are the change of slope there, so a limit ties three neighbouring nodes together. Dynamic
programming over pairs of nodes therefore finds the best grid exactly, for every count of strikes at once.
"""

from typing import NamedTuple

import numpy as np

from aggswap.arrays import FloatArray, IntArray, compiled
from aggswap.theory.interpolants import Interpolants


class Losses(NamedTuple):
    """``[i, j]``: the expected absolute error of the line through the nodes ``i`` and ``j``, in three ranges."""

    below: FloatArray
    between: FloatArray
    above: FloatArray


class Found(NamedTuple):
    score: float
    """The loss, and any cost of the lots."""
    nodes: tuple[int, ...]
    """Places among the strikes."""


def line_losses(strikes: FloatArray, payoffs: FloatArray, levels: FloatArray, probabilities: FloatArray) -> Losses:
    """``payoffs`` is ``[payoff, strike]``, and their errors are added up. ``levels`` and ``probabilities`` are the
    outcomes at expiry, which are moved to the nearest strikes, and to one point beyond each end."""
    points = np.pad(strikes, 1, mode="edge")
    weights = np.zeros(len(points))
    for end, beyond in ((0, levels < strikes[0]), (-1, levels > strikes[-1])):
        weights[end] = probabilities[beyond].sum()
        if weights[end] > 1e-14:
            points[end] = probabilities[beyond] @ levels[beyond] / weights[end]
    inside = (levels >= strikes[0]) & (levels <= strikes[-1])
    place = 1 + np.interp(levels[inside], strikes, np.arange(len(strikes)))
    lower = np.floor(place).astype(np.intp)
    np.add.at(weights, lower, probabilities[inside] * (lower + 1 - place))
    np.add.at(weights, lower + 1, probabilities[inside] * (place - lower))
    values = np.ascontiguousarray(Interpolants(strikes, payoffs).payoff(points))
    return Losses(*_losses(points, values, np.maximum(weights, 0.0)))


@compiled
def _losses(points: FloatArray, values: FloatArray, weights: FloatArray) -> FloatArray:
    count = len(points) - 2
    losses = np.zeros((3, count, count))
    for payoff in values:
        for i in range(1, count + 1):
            for j in range(i + 1, count + 1):
                slope = (payoff[j] - payoff[i]) / (points[j] - points[i])
                for n in range(len(points)):
                    error = abs(payoff[i] + slope * (points[n] - points[i]) - payoff[n])
                    losses[int(n > i) + int(n > j), i - 1, j - 1] += weights[n] * error
    return losses


class GridSearch:
    """``lots`` is the payoff at each of ``strikes``, scaled so that its changes of slope are lots.

    At most ``most`` nodes hold options. The two ends hold none, and lie on opposite sides of the forward.
    """

    def __init__(self, strikes: FloatArray, forward: float, losses: Losses, lots: FloatArray, most: int) -> None:
        self._losses = losses
        self._most = min(most, len(strikes) - 2)
        self._first = np.where((strikes < forward)[:, None], losses.below + losses.between, np.inf)
        self._last = np.where(strikes > forward, losses.above, np.inf)
        with np.errstate(invalid="ignore"):
            self._slopes = (lots - lots[:, None]) / (strikes - strikes[:, None])
        is_lower = np.tri(len(strikes), k=-1, dtype=bool)
        self._from_below = np.argsort(np.where(is_lower, self._slopes, np.inf), axis=1)
        self._to_above = np.argsort(np.where(is_lower.T, self._slopes, np.inf), axis=1)

    def best(self, limits: FloatArray, costs: FloatArray) -> list[Found | None]:
        """The best grid with at most one option, with at most two, and so on. None where no grid meets the limits.

        A node with a limit of zero holds no option. Each lot at a node adds that node's ``costs`` to the score.
        """
        lines = (self._slopes, self._from_below, self._to_above)
        scores, nodes = _search(self._first, self._losses.between, self._last, *lines, limits, costs, self._most)
        grids: list[Found | None] = []
        best = None
        for count, (score, places) in enumerate(zip(scores.tolist(), nodes, strict=True), 1):
            if score < (best.score if best else np.inf):
                best = Found(score, tuple(places[: count + 2].tolist()))
            grids.append(best)
        return grids

    def loss(self, nodes: tuple[int, ...]) -> float:
        """The expected absolute error of a grid, at every level."""
        below, between, above = self._losses
        return float(below[nodes[:2]] + between[nodes[:-1], nodes[1:]].sum() + above[nodes[-2:]])


@compiled
def _search(
    first: FloatArray,
    between: FloatArray,
    last: FloatArray,
    slopes: FloatArray,
    from_below: IntArray,
    to_above: IntArray,
    limits: FloatArray,
    costs: FloatArray,
    most: int,
) -> tuple[FloatArray, IntArray]:
    """For each count of options from one up: the least score, and the nodes that have it.

    ``totals[j, i]`` is the least score up to ``j`` of a grid that ends with the nodes ``i`` and ``j``. The nodes ``i``
    that may come before ``j`` and ``k`` are those whose slope into ``j`` is within the limit of the slope out of it.
    Both are taken in order of slope, so that is a sliding window, and a queue keeps its least total.
    """
    size = len(limits)
    totals = first.T.copy()
    parents = np.zeros((most, size, size), dtype=np.int16)
    queue = np.empty(size, dtype=np.intp)
    queued = np.empty(size)
    scores = np.full(most, np.inf)
    nodes = np.zeros((most, most + 2), dtype=np.intp)
    for count in range(most):
        following = np.full((size, size), np.inf)
        last_nodes = (0, 0)
        for j in range(1, size - 1):
            if limits[j] <= 0:
                continue
            # Purchases and sales cost alike, so with a cost each has a window of its own.
            for way in range(2 if costs[j] else 1):
                cost = -costs[j] if way else costs[j]
                lowest = 0.0 if way else -limits[j]
                highest = 0.0 if costs[j] and not way else limits[j]
                head = tail = taken = 0
                for k in to_above[j, : size - 1 - j]:
                    slope = slopes[j, k]
                    while taken < j and slopes[j, from_below[j, taken]] <= slope + highest:
                        i = from_below[j, taken]
                        total = totals[j, i] - cost * slopes[j, i]
                        while tail > head and queued[tail - 1] >= total:
                            tail -= 1
                        queue[tail] = i
                        queued[tail] = total
                        tail += 1
                        taken += 1
                    while tail > head and slopes[j, queue[head]] < slope + lowest:
                        head += 1
                    total = queued[head] + cost * slope + between[j, k] if tail > head else np.inf
                    if total < following[k, j]:
                        following[k, j] = total
                        parents[count, j, k] = queue[head]
                        if total + last[j, k] < scores[count]:
                            scores[count] = total + last[j, k]
                            last_nodes = (j, k)
        nodes[count, count + 1], nodes[count, count + 2] = last_nodes
        for place in range(count, -1, -1):
            nodes[count, place] = parents[place, nodes[count, place + 1], nodes[count, place + 2]]
        totals = following
    return scores, nodes
