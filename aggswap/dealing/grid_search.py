"""The grid of at most so many strikes whose interpolants are closest to the payoffs, within limits on the lots.

The lots at a node are the change of slope there, so a limit ties three neighbouring nodes together. Dynamic
programming over pairs of nodes therefore finds the best grid exactly.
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


def best_grid(
    strikes: FloatArray, forward: float, losses: Losses, lots: FloatArray, limits: FloatArray, most: int
) -> IntArray | None:
    """The places of the best nodes among ``strikes``, or None if no grid meets the ``limits``.

    ``lots`` is the payoff at each strike, in lots. At most ``most`` nodes hold options. The two ends hold none, and
    lie on opposite sides of the forward.
    """
    with np.errstate(invalid="ignore"):
        slopes = (lots - lots[:, None]) / (strikes - strikes[:, None])
    first = np.where((strikes < forward)[:, None], losses.below + losses.between, np.inf)
    totals, parents = _search(first, losses.between, slopes, limits, min(most, len(strikes) - 2))
    totals += np.where(strikes > forward, losses.above, np.inf)[..., None]
    totals[..., 0] = np.inf  # a grid needs one option
    i, j, count = np.unravel_index(totals.argmin(), totals.shape)
    if totals[i, j, count] == np.inf:
        return None
    nodes = [j, i]
    for remaining in range(count, 0, -1):
        nodes.append(parents[nodes[-1], nodes[-2], remaining])
    return np.array(nodes[::-1], dtype=np.intp)


@compiled
def _search(
    first: FloatArray, between: FloatArray, slopes: FloatArray, limits: FloatArray, most: int
) -> tuple[FloatArray, IntArray]:
    """``[i, j, count]``: the least loss up to ``j`` of a grid that ends with the nodes ``i`` and ``j`` and has
    ``count`` nodes with options before ``j``, and the node before ``i`` in that grid."""
    size = len(limits)
    totals = np.full((size, size, most + 1), np.inf)
    parents = np.zeros((size, size, most + 1), dtype=np.int16)
    for i in range(size):
        totals[i, i + 1 :, 0] = first[i, i + 1 :]
    for j in range(1, size - 1):
        if limits[j] < 1:
            continue
        for k in range(j + 1, size):
            for i in range(j):
                if abs(slopes[j, k] - slopes[i, j]) <= limits[j]:
                    for count in range(most):
                        total = totals[i, j, count] + between[j, k]
                        if total < totals[j, k, count + 1]:
                            totals[j, k, count + 1] = total
                            parents[j, k, count + 1] = i
    return totals, parents
