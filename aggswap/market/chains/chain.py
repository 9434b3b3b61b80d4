"""One expiry's quotes as a file gave them, and as cleaned bids and asks to trade at."""

import hashlib
from dataclasses import dataclass
from datetime import date, time
from typing import Literal

import numpy as np

from aggswap.arrays import BoolArray, FloatArray
from aggswap.market.exchanges.listings import Listing, listing_for
from aggswap.market.grids import find_strikes
from aggswap.market.slices import Liquidity

Basis = Literal["quotes", "closes", "coin", "volatility"]
Axis = Literal["listed", "strike", "moneyness", "delta"]
"""What a chain's ``strikes`` are: those of listed options, or the points of a surface, where nothing can be traded."""
Key = tuple[date, str, date]
"""Quote date, root and expiry."""


@dataclass(frozen=True, eq=False)
class Chain:
    """One row per quote, in any order, faults and all."""

    root: str
    as_of: date
    expiry: date
    strikes: FloatArray
    calls: BoolArray
    bid: FloatArray
    ask: FloatArray
    stale: BoolArray | None = None
    """Rows that the vendor marks as not current."""
    basis: Basis = "quotes"
    """``closes`` have no spread; ``coin`` prices were multiplied by the forward, so are undiscounted."""
    clock: time | None = None
    """The local time of the quotes, or None for the close."""
    spot: float | None = None
    forward: float | None = None
    """As the vendor states it."""
    unquoted_share: float = 0.0
    """Of all the day's quotes, in every expiry, those that are 0/0."""
    sizes: FloatArray | None = None
    """``[field of Liquidity, row]``, in lots."""
    lot_size: float | None = None
    style: str | None = None
    """"european" or "american", where the file says."""
    unread_columns: tuple[str, ...] = ()
    """The file's columns that no role took, and that have few distinct values."""
    last_traded: date | None = None
    """The latest trade in any of the day's options of this root, where the file says."""
    axis: Axis = "listed"
    delta_convention: str | None = None
    own_volatilities: FloatArray | None = None
    """The vendor's, as decimals, and 0 where it gives none. They only check ours."""
    settles_at_the_open: bool = False
    """Where the file says so."""

    def years(self, listing: Listing) -> float:
        """To settlement. A surface's tenor is a whole number of days."""
        if self.axis != "listed":
            return (self.expiry - self.as_of).days / 365
        if self.settles_at_the_open and listing is listing_for(""):
            listing = listing_for("AM")
        return listing.years(self.as_of, self.clock, self.expiry)

    @property
    def digest(self) -> str:
        """The same for the same bids and asks, in any order."""
        rows = np.column_stack([self.strikes, self.calls, self.bid, self.ask]).round(8) + 0.0
        return "q" + hashlib.sha256(rows[np.lexsort(rows.T)].tobytes()).hexdigest()[:11]


@dataclass(frozen=True, eq=False)
class ChainQuotes:
    """``bid`` and ``ask`` are ``[put or call, strike]``, and NaN where there is no usable quote."""

    strikes: FloatArray
    bid: FloatArray
    ask: FloatArray
    sizes: FloatArray | None = None
    """``[field of Liquidity, put or call, strike]``, as they were kept in single precision."""

    def bid_ask(self, strikes: FloatArray, calls: BoolArray) -> tuple[FloatArray, FloatArray]:
        places, found = find_strikes(self.strikes, strikes)
        missing = np.where(found, 0.0, np.nan)
        side = calls.astype(np.intp)
        return self.bid[side, places] + missing, self.ask[side, places] + missing

    def liquidity(self, strikes: FloatArray, calls: BoolArray) -> Liquidity:
        if self.sizes is None:
            return Liquidity.unknown(len(strikes))
        places, found = find_strikes(self.strikes, strikes)
        sizes = np.where(found, self.sizes[:, calls.astype(np.intp), places].round(4), 0.0)
        # Vendors leave a column at zero when they do not have it.
        sizes[~self.sizes.any(axis=(1, 2))] = np.nan
        return Liquidity(*sizes)
