"""Set up the trader for one root and expiry, from the swaps that it hedges."""

from collections.abc import Sequence

from aggswap.contracts.swaps import Swap
from aggswap.errors import AggswapError
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.trader import Trader
from aggswap.market.futures import future_basis
from aggswap.market.slices import Market, Slice
from aggswap.pricing.baskets import Basket


def trader_for(
    swaps: Sequence[Swap],
    piece: Slice,
    market: Market | None,
    policy: HedgePolicy,
    held: Sequence[float] = (),
    futures: bool = False,
) -> Trader:
    """``held`` are the strikes of options in hand, and ``futures`` says whether futures are."""
    listing = swaps[0].listing
    if any(swap.listing != listing for swap in swaps):
        raise AggswapError(f"the book defines {listing.root} in two different ways. Make the listings the same.")
    weights = {
        replica: -swap.amount * weight / (swap.roll(piece.expiry) * listing.multiplier)
        for swap in swaps
        for replica, weight in swap.replicas.items()
        if replica.expiry == piece.expiry
    }
    basis = 1.0
    if policy.future_price:
        basis = policy.future_price / piece.forward
        if not 0.8 < basis < 1.25:
            raise AggswapError(f"future_price is {policy.future_price:g}, but the forward is {piece.forward:.6g}.")
    elif futures or policy.forward == "future":
        assert market is not None
        basis = future_basis(market, piece, listing)
    return Trader(Basket(weights, held), listing, policy, sum(swap.size for swap in swaps), basis)
