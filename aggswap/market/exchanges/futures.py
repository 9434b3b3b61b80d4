"""The quarterly future that can stand in for an option expiry's forward."""

from datetime import date

from aggswap.errors import AggswapError
from aggswap.market.exchanges.listings import LISTINGS, Future, Listing, third_friday

MONTH_CODES = "FGHJKMNQUVXZ"
_MICROS = {"MES": ("ES", 5.0), "M2K": ("RTY", 5.0), "MNQ": ("NQ", 2.0), "FSXE": ("FESX", 1.0)}
"""The full-size future of each, and its own multiplier."""
BROKERS_SYMBOLS = {"FESX": "ESTX50"}
"""Where Interactive Brokers names a future by its index."""


def future_of(listing: Listing) -> Future:
    if listing.future is None:
        raise AggswapError(
            f"{listing.root} has no future defined. Use --forward combination, or define [underlying.future]."
        )
    return listing.future


def future_expiry(listing: Listing, expiry: date) -> date:
    """Of the first quarterly future that does not expire before ``expiry``."""
    days = (monthly_expiry(listing, year, month) for year in (expiry.year, expiry.year + 1) for month in (3, 6, 9, 12))
    return next(day for day in days if day >= expiry)


def monthly_expiry(listing: Listing, year: int, month: int) -> date:
    """The third Friday, or the trading day before if that is a holiday."""
    friday = third_friday(year, month)
    return friday if listing.is_open(friday) else listing.advance(friday, -1)


def future_symbol(root: str, expiry: date) -> str:
    return f"{root}{MONTH_CODES[expiry.month - 1]}{expiry:%y}"


def is_a_future_on(root: str, listing: Listing) -> bool:
    """Whether the future with this root, of any size, is on the listing's underlying."""
    return listing.future is not None and _full_size(listing.future.root) == _full_size(root)


def _full_size(root: str) -> str:
    return _MICROS[root][0] if root in _MICROS else root


def known_future(root: str) -> tuple[Listing, float] | None:
    """A listing of options on the same underlying, and the future's multiplier."""
    for listing in LISTINGS.values():
        if is_a_future_on(root, listing):
            return listing, _MICROS[root][1] if root in _MICROS else future_of(listing).multiplier
    return None
