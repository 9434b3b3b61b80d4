"""How much of a price comes from beyond the last bid."""

from collections.abc import Callable

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.contracts.strips import ReplicatingStrip
from aggswap.market.slices import Slice
from aggswap.pricing.live_swaps import MarkedSwap

LARGE_TAIL_SHARE = 0.25
"""Above this a result carries a warning."""


def tail_values(expiry_slice: Slice, payoff: Callable[[FloatArray], FloatArray], stretch: float = 1.0) -> FloatArray:
    """``[wing, ...]``: what options beyond the lowest and the highest bid add to ``E[payoff(F_T)]``.

    ``stretch`` draws each tail out in log-moneyness and thins it in proportion, which leaves the price of
    the last bid option about as it is. ``payoff`` may return several payoffs along a first axis.
    """
    levels, probabilities = expiry_slice.smile.rule
    values = []
    for edge, beyond in (
        (expiry_slice.strikes[0], levels < expiry_slice.strikes[0]),
        (expiry_slice.strikes[-1], levels > expiry_slice.strikes[-1]),
    ):
        outer = levels[beyond] if stretch == 1 else edge * (levels[beyond] / edge) ** stretch
        paid = payoff(np.concatenate([edge * np.array([1.0, 1 - 1e-6, 1 + 1e-6]), outer]))
        tangent = paid[..., :1] + (paid[..., 2:3] - paid[..., 1:2]) / 2e-6 * (outer / edge - 1)
        values.append((paid[..., 3:] - tangent) @ probabilities[beyond] / stretch)
    return np.array(values)


def _strip_tail(strip: ReplicatingStrip, holdings: FloatArray, expiry_slice: Slice) -> float:
    if strip.listed:
        beyond = (strip.strikes < expiry_slice.strikes[0]) | (strip.strikes > expiry_slice.strikes[-1])
        return float(holdings @ strip.interpolants.options @ (expiry_slice.smile.otm(strip.strikes) * beyond))

    def net_payoff(level: FloatArray) -> FloatArray:
        return holdings @ strip.settle(level)

    return float(tail_values(expiry_slice, net_payoff).sum())


def swap_tails(marked: MarkedSwap) -> tuple[float, float]:
    """The part of the rate that comes from beyond the last bids, and that part's share of the rate."""
    tails = 0.0
    gross = 0.0
    for strip, weight in marked.swap.strips.items():
        values = marked.now.values[strip]
        tails += abs(weight * _strip_tail(strip, strip.holdings(values), marked.slices[strip.expiry]))
        gross += abs(weight * float(strip.remaining(values)))
    return tails, tails / gross if gross else 0.0
