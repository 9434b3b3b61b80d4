"""The quarterly future that can stand in for an option expiry's forward."""

from contextlib import suppress
from datetime import date
from math import exp, log

import numpy as np

from aggswap.errors import AggswapError, UnpriceableError, warn
from aggswap.market.listings import Future, Listing, third_friday
from aggswap.market.slices import Market, Slice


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


def future_basis(market: Market, piece: Slice, listing: Listing) -> float:
    """The future's price over the slice's forward, from the carry between the day's forwards."""
    last = future_expiry(piece.expiry)
    if last == piece.expiry:
        return 1.0
    others = [e for _, e in market.expiries(piece.as_of) if abs((e - piece.expiry).days) >= 7 and e > piece.as_of]
    for other in sorted(others, key=lambda e: abs(e - last)):
        if market.lists(piece.as_of, other, listing):
            with suppress(UnpriceableError):
                ratio = market.slice(piece.as_of, other, listing).forward / piece.forward
                return float(ratio ** ((last - piece.expiry) / (other - piece.expiry)))
    rate = -log(piece.discount) / piece.years
    carry = float(np.clip(log(piece.forward / piece.spot) / piece.years, rate - 0.05, rate)) if piece.spot else rate
    warn(f"no second expiry shows the future's basis, so a carry of {carry:.2%} is used. Give --future-price.")
    return exp(carry * (last - piece.expiry).days / 365)
