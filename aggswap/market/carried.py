"""One day's market, carried along paths of the forward with no model.

The smile keeps its shape. An option's half-spread is the one that today's quotes show for an option of that price.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from aggswap.arrays import BoolArray, FloatArray, Values
from aggswap.market.exchanges.listings import Listing
from aggswap.market.models.price_tables import RepeatedSmile
from aggswap.market.slices import Liquidity, Slice
from aggswap.market.smiles.scaled import ScaledSmile
from aggswap.market.spreads import option_prices_on

_TIGHT_HALF_SPREAD = 5.6e-4
"""Times the root of the price times the forward. It is SPXW's on a calm day: 0.14 for a put at 22, at 2,900."""


class CarriedDay(NamedTuple):
    """What a walk needs of one date. Arrays have one entry for each path."""

    day: date
    slices: Mapping[date, Slice]
    settlements: Mapping[date, FloatArray]
    spot: FloatArray


class _HalfSpreads(NamedTuple):
    """An option's half-spread as a rising function of its price, both undiscounted."""

    prices: FloatArray
    half_spreads: FloatArray

    @classmethod
    def of(cls, today: Slice, listing: Listing) -> "_HalfSpreads":
        """A trader moves a quote outward to a tick. Today's are on ticks already, so half a tick is taken off each."""
        strikes = today.strikes
        bid, ask = today.quotes.bid_ask(strikes, strikes >= today.forward)
        is_large = ask >= listing.large_tick_from * today.unit
        ticks = today.unit * np.where(is_large, listing.large_tick or listing.tick, listing.tick)
        widths = ticks * (np.ceil(ask / ticks - 1e-6) - np.floor(bid / ticks + 1e-6) - 1)
        prices = today.smile.otm(strikes)
        order = [j for j in np.argsort(prices) if np.isfinite(widths[j])]
        return cls(prices[order], isotonic_regression(widths[order] / (2 * today.discount)).x)


@dataclass(frozen=True, eq=False)
class _CarriedQuotes:
    smile: ScaledSmile
    discount: float
    today: _HalfSpreads
    widening: Values
    """On each path, how many of a tight market's half-spreads are added to today's."""

    @cached_property
    def _known(self) -> dict[bytes, tuple[FloatArray, FloatArray]]:
        return {}

    def bid_ask(self, strikes: FloatArray, calls: BoolArray) -> tuple[FloatArray, FloatArray]:
        """Several accounts ask for the same options, so the answer is kept."""
        key = strikes.tobytes() + calls.tobytes("A")
        if key not in self._known:
            prices = option_prices_on(self.smile, strikes, calls)
            half_spreads = np.interp(prices.T, *self.today).T
            if np.any(self.widening):
                tight = _TIGHT_HALF_SPREAD * np.sqrt(prices * self.smile.forward[:, None])
                half_spreads += self.widening[:, None] * tight
            bid = self.discount * np.maximum(prices - half_spreads, 0.0)
            ask = self.discount * np.maximum(prices + half_spreads, 1e-4 * self.today.prices[0])
            self._known[key] = bid, ask
        return self._known[key]

    def liquidity(self, strikes: FloatArray, calls: BoolArray) -> Liquidity:
        return Liquidity.unknown(len(strikes))


class CarriedMarket:
    def __init__(self, today: Mapping[date, Slice], listing: Listing) -> None:
        self._today = today
        self._half_spreads = {expiry: _HalfSpreads.of(own, listing) for expiry, own in today.items()}
        self._last = today[max(today)]

    def on(self, day: date, growth: FloatArray, volatility: Values = 1.0, widening: Values = 0.0) -> CarriedDay:
        """``growth`` is each path's forward over today's, and ``volatility`` multiplies implied volatility.

        Today's own slices are the real ones on every path, so that a walk opens with the real tickets.
        """
        last = self._last
        carry = last.forward / (last.spot or last.forward)
        spot = last.forward * growth / carry ** ((last.expiry - day) / (last.expiry - last.as_of))
        slices = {}
        for expiry, first in self._today.items():
            forward = first.forward * growth
            time_left = (expiry - day) / (expiry - first.as_of)
            if day == first.as_of:
                slices[expiry] = replace(first, smile=RepeatedSmile(first.smile, forward), spot=spot)
            elif time_left > 0:
                smile = ScaledSmile(first.smile, forward, time_left, volatility)
                discount = first.discount**time_left
                quotes = _CarriedQuotes(smile, discount, self._half_spreads[expiry], widening)
                years = first.years * time_left
                slices[expiry] = replace(
                    first, as_of=day, years=years, discount=discount, smile=smile, quotes=quotes, spot=spot, mids=None
                )
        settlements = {expiry: first.forward * growth for expiry, first in self._today.items() if expiry == day}
        return CarriedDay(day, slices, settlements, spot)
