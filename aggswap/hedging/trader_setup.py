"""Set up the trader for one root and expiry, from the swaps that it hedges."""

from collections.abc import Sequence

from aggswap.contracts.swaps import Swap, listing_on
from aggswap.errors import AggswapError
from aggswap.hedging.margins import no_margin_rule
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.trader import Trader
from aggswap.market.basis import future_basis
from aggswap.market.markets import Market
from aggswap.market.slices import Slice
from aggswap.pricing.netting import NettedStrips
from aggswap.pricing.positions import Position


def trader_for(
    swaps: Sequence[Swap],
    expiry_slice: Slice,
    market: Market,
    policy: HedgePolicy,
    positions: Sequence[Position] = (),
) -> Trader:
    """``positions`` are those held in this root and expiry."""
    listing = listing_on(swaps[0], expiry_slice)
    if len({swap.listing.on_quantlibs_calendar() for swap in swaps}) > 1:
        raise AggswapError(f"the book defines {listing.root} in two different ways. Make the listings the same.")
    if policy.funding_spread and listing.margin_class is None:
        raise AggswapError(f"{no_margin_rule(listing)} Give it one, or leave out --funding-spread.")
    weights = {
        strip: -swap.amount * weight / (swap.growth(expiry_slice.expiry) * listing.multiplier)
        for swap in swaps
        for strip, weight in swap.strips.items()
        if strip.expiry == expiry_slice.expiry
    }
    basis = 1.0
    if policy.future_price:
        basis = policy.future_price / expiry_slice.forward
        if not 0.8 < basis < 1.25:
            raise AggswapError(
                f"future_price is {policy.future_price:g}, but the forward is {expiry_slice.forward:.6g}."
            )
    elif policy.forward == "future" or any(p.instrument == "future" for p in positions):
        basis = future_basis(market, expiry_slice, listing)
    return Trader(
        NettedStrips(weights, [p.strike for p in positions if p.strike]),
        listing,
        policy,
        sum(swap.size for swap in swaps),
        basis,
    )
