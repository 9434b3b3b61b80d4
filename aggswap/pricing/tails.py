"""How much of a price comes from beyond the last bid."""

from aggswap.arrays import FloatArray
from aggswap.contracts.legs.strips import BASKETS, ReplicatingStrip
from aggswap.market.slices import Slice
from aggswap.pricing.live_swaps import LiveSwap

LARGE_TAIL_SHARE = 0.25
"""Above this a result carries a warning."""


def _strip_tail(strip: ReplicatingStrip, holdings: FloatArray, expiry_slice: Slice) -> float:
    if strip.listed:
        beyond = (strip.strikes < expiry_slice.strikes[0]) | (strip.strikes > expiry_slice.strikes[-1])
        options = holdings[BASKETS] @ strip.interpolants.options
        return float(options @ (expiry_slice.smile.otm(strip.strikes) * beyond))

    def net_payoff(level: FloatArray) -> FloatArray:
        return holdings @ strip.settle(level)

    return float(expiry_slice.smile.tail_values(expiry_slice.bid_range, net_payoff).sum())


def swap_tails(marked: LiveSwap) -> tuple[float, float]:
    """The part of the rate that comes from beyond the last bids, and that part's share of the rate."""
    tails = 0.0
    gross = 0.0
    for strip, weight in marked.swap.strips.items():
        values = marked.now.values[strip]
        tails += abs(weight * _strip_tail(strip, strip.holdings(values), marked.slices[strip.expiry]))
        gross += abs(weight * float(strip.remaining(values)))
    return tails, tails / gross if gross else 0.0
