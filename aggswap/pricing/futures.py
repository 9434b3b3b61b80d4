"""Futures have their own expiries. To be valued or hedged, each is tied to an expiry of options on its underlying."""

from collections.abc import Iterable, Sequence
from datetime import date

from aggswap.errors import some, warn
from aggswap.market.basis import future_basis, future_price
from aggswap.market.exchanges.futures import future_expiry, is_a_future_on
from aggswap.market.exchanges.listings import Listing, listing_for
from aggswap.market.markets import Market
from aggswap.market.slices import Slice
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.pricing.positions import Position


def swaps_hedged_by(future: Position, live_swaps: Iterable[LiveSwap]) -> list[LiveSwap]:
    return [live for live in live_swaps if is_a_future_on(future.root, live.swap.listing)]


def anchor(future: Position, live_swaps: Iterable[LiveSwap]) -> tuple[Listing, Slice] | None:
    """The last of the swaps' expiries whose own future this is, or else their last. None if all have expired."""
    choices = [(live.swap.listing, own) for live in swaps_hedged_by(future, live_swaps) for own in live.slices.values()]

    def rank(choice: tuple[Listing, Slice]) -> tuple[bool, date, str]:
        listing, expiry_slice = choice
        return future_expiry(listing, expiry_slice.expiry) == future.expiry, expiry_slice.expiry, listing.root

    return max(choices, key=rank, default=None)


def on_its_anchor(future: Position, live_swaps: Sequence[LiveSwap], market: Market) -> Position | None:
    """The lots with the same exposure, of a future whose price is the anchor's forward."""
    found = anchor(future, live_swaps)
    if found is None:
        return None
    listing, expiry_slice = found
    quantity = future.quantity * future_basis(market, expiry_slice, listing, future.expiry)
    return future._replace(root=listing.root, expiry=expiry_slice.expiry, quantity=quantity)


def future_mark(future: Position, live_swaps: Sequence[LiveSwap], market: Market, day: date) -> float | None:
    """Its price on ``day``. With no quotes, the settlement price of a swap that matures that day stands in."""
    hedged = swaps_hedged_by(future, live_swaps)
    if not hedged:
        return None
    if found := anchor(future, hedged):
        return future_price(market, day, found[0], future.expiry, [found[1]])
    if price := future_price(market, day, hedged[0].swap.listing, future.expiry, []):
        return price
    for live in hedged:
        if level := live.settlements.get(day):
            warn(f"{market.source}: no quotes on {day} price {future.name}, so the settlement price stands in.")
            return level
    return None


def shares_futures(positions: Sequence[Position], live_swaps: Sequence[LiveSwap]) -> set[str]:
    """The roots of the futures that may also hedge swaps outside this book, to judge by the options held."""
    series = {(live.swap.listing.root, expiry) for live in live_swaps for expiry in live.swap.expiries}
    listings = {live.swap.listing.root: live.swap.listing for live in live_swaps}
    others = {p.root for p in positions if p.instrument != "future" and (p.root, p.expiry) not in series}
    futures = {p.root for p in positions if p.instrument == "future" and swaps_hedged_by(p, live_swaps)}
    other_listings = [listings.get(root) or listing_for(root) for root in others]
    return {root for root in futures if any(is_a_future_on(root, listing) for listing in other_listings)}


def warn_of_strangers(positions: Sequence[Position], live_swaps: Sequence[LiveSwap], fate: str) -> None:
    """Of positions that hedge none of the swaps. ``fate`` says what becomes of them."""
    series = {(live.swap.listing.root, expiry) for live in live_swaps for expiry in live.swap.expiries}
    strangers = {
        f"{p.root} {p.expiry}"
        for p in positions
        if not (swaps_hedged_by(p, live_swaps) if p.instrument == "future" else (p.root, p.expiry) in series)
    }
    if strangers:
        warn(f"positions in {some(sorted(strangers))} hedge none of these swaps, and are {fate}.")
    if shared := shares_futures(positions, live_swaps):
        warn(
            f"the {some(sorted(shared))} futures may hedge other swaps too. They are counted here in full, and none is "
            "traded. Give the whole book to one command, or keep a positions file for each trade."
        )
