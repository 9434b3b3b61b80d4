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


def future_expiry(listing: Listing, expiry: date) -> date:
    """Of the first quarterly future that does not expire before ``expiry``: a third Friday, or the trading day
    before if that is a holiday."""
    fridays = (third_friday(year, month) for year in (expiry.year, expiry.year + 1) for month in (3, 6, 9, 12))
    days = (friday if listing.is_open(friday) else listing.advance(friday, -1) for friday in fridays)
    return next(day for day in days if day >= expiry)


def future_symbol(listing: Listing, expiry: date) -> str:
    last = future_expiry(listing, expiry)
    return f"{future_of(listing).root}{'HMUZ'[last.month // 3 - 1]}{last:%y}"
