"""The quarterly future that can stand in for an option expiry's forward."""

from datetime import date

from aggswap.errors import AggswapError
from aggswap.market.exchanges.listings import Future, Listing, third_friday


def future_of(listing: Listing) -> Future:
    if listing.future is None:
        raise AggswapError(
            f"{listing.root} has no future defined. Use --forward combination, or define [underlying.future]."
        )
    return listing.future


def future_expiry(expiry: date) -> date:
    """The first quarterly third Friday that is not before ``expiry``."""
    quarters = (third_friday(year, month) for year in (expiry.year, expiry.year + 1) for month in (3, 6, 9, 12))
    return next(day for day in quarters if day >= expiry)


def future_symbol(listing: Listing, expiry: date) -> str:
    last = future_expiry(expiry)
    return f"{future_of(listing).root}{'HMUZ'[last.month // 3 - 1]}{last:%y}"
