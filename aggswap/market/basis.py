"""The future's price relative to an option expiry's forward."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from math import exp, log

import numpy as np

from aggswap.errors import UnpriceableError, warn
from aggswap.market.exchanges.futures import future_expiry
from aggswap.market.exchanges.listings import Listing
from aggswap.market.markets import Market
from aggswap.market.slices import Slice


def future_basis(market: Market, expiry_slice: Slice, listing: Listing, last: date | None = None) -> float:
    """A future's price over the slice's forward, from the carry between the day's forwards.

    ``last`` is the future's expiry. By default it is the future that hedges the slice.
    """
    last = last or future_expiry(listing, expiry_slice.expiry)
    if last == expiry_slice.expiry:
        return 1.0
    others = [
        e
        for _, e in market.expiries(expiry_slice.as_of)
        if abs((e - expiry_slice.expiry).days) >= 7 and e > expiry_slice.as_of
    ]
    for other in sorted(others, key=lambda e: abs(e - last)):
        if market.lists(expiry_slice.as_of, other, listing):
            with suppress(UnpriceableError):
                ratio = market.slice(expiry_slice.as_of, other, listing).forward / expiry_slice.forward
                return float(ratio ** ((last - expiry_slice.expiry) / (other - expiry_slice.expiry)))
    rate = -log(expiry_slice.discount) / expiry_slice.years
    carry = (
        float(np.clip(log(expiry_slice.forward / expiry_slice.spot) / expiry_slice.years, rate - 0.05, rate))
        if expiry_slice.spot
        else rate
    )
    warn(f"no second expiry shows the future's basis, so a carry of {carry:.2%} is used. Give --future-price.")
    return exp(carry * (last - expiry_slice.expiry).days / 365)


def future_price(market: Market, day: date, listing: Listing, last: date, slices: Sequence[Slice]) -> float | None:
    """Of the future that expires on ``last``, or None if the day has no quotes that show it.

    It is worked out from the latest of ``slices`` that the future hedges, as its tickets are. With no slices, it is
    worked out from the nearest expiry that the market lists.
    """
    if slices:
        nearest = max(slices, key=lambda own: (future_expiry(listing, own.expiry) == last, own.expiry))
        return float(nearest.forward) * future_basis(market, nearest, listing, last)
    expiries = {expiry for _, expiry in market.expiries(day) if expiry > day} if day in market.dates else set()
    for expiry in sorted(expiries, key=lambda expiry: abs(expiry - last)):
        with suppress(UnpriceableError):
            if market.lists(day, expiry, listing):
                return future_price(market, day, listing, last, [market.slice(day, expiry, listing)])
    return None
