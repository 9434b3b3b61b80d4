"""How much of a price comes from beyond the last bid."""

from aggswap.arrays import FloatArray
from aggswap.contracts.legs.strips import BASKETS, ReplicatingStrip
from aggswap.errors import some, warn
from aggswap.market.markets import Market
from aggswap.market.slices import Slice
from aggswap.pricing.live_swaps import LiveSwap

LARGE_TAIL_SHARE = 0.25
"""Above this a result carries a warning."""
SMALL_TAIL_SHARE = 0.02
"""The same, for a result that was asked to need no extrapolation."""
_LARGE_MOVE = 0.1
_LEAST_NET_SHARE = 0.2  # of its legs, against which a package that nets to nothing is measured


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


def warn_of_short_wings(marked: LiveSwap, market: Market) -> None:
    """A fixing depends on its own expiry alone, and so does a quote. The other expiries may show a heavier tail."""
    strips = {strip: weight for strip, weight in marked.swap.strips.items() if not strip.listed}
    borrowed = {strip.expiry: market.with_borrowed_wings(marked.slices[strip.expiry]) for strip in strips}
    lenders = sorted({name for expiry_slice in borrowed.values() for name in expiry_slice.lenders})
    if not lenders:
        return
    own = [weight * float(strip.remaining(marked.now.values[strip])) for strip, weight in strips.items()]
    longer = [
        weight * float(strip.remaining(strip.observe(borrowed[strip.expiry]))) for strip, weight in strips.items()
    ]
    move = (sum(longer) - sum(own)) / max(abs(sum(own)), _LEAST_NET_SHARE * sum(map(abs, own)), 1e-300)
    if abs(move) > _LARGE_MOVE:
        warn(
            f"{marked.swap.name}: its expiry's bids stop early. With the wing borrowed from {some(lenders)}, the size "
            f"of the fair rate would {'rise' if move * sum(own) > 0 else 'fall'} by {abs(move):.0%}. The quote keeps "
            'its own wing, as its fixings will. With fixing = "listed", neither depends on a wing.'
        )
