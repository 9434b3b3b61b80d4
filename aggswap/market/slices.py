"""One expiry on one date: what every kind of market hands to pricing, hedging and backtests."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple, Protocol

import numpy as np

from aggswap.arrays import BoolArray, FloatArray, Values
from aggswap.market.grids import find_strikes
from aggswap.market.models.dynamics import Dynamics
from aggswap.market.smiles.smile import Smile


class Liquidity(NamedTuple):
    """In lots, and NaN where the market does not say."""

    open_interest: FloatArray
    volume: FloatArray
    bid_size: FloatArray
    ask_size: FloatArray

    @classmethod
    def unknown(cls, count: int) -> "Liquidity":
        return cls(*np.full((len(cls._fields), count), np.nan))


class OptionQuotes(Protocol):
    def bid_ask(self, strikes: FloatArray, calls: BoolArray) -> tuple[FloatArray, FloatArray]:
        """Bids and asks in points, paid today. NaN where there is no usable quote."""

    def liquidity(self, strikes: FloatArray, calls: BoolArray) -> Liquidity: ...


@dataclass(frozen=True, eq=False)
class MidMarks:
    """What it takes to mark options at their quoted mids, and not on the smile."""

    parity_strike: float
    """Where the call and the put give the forward."""
    strikes: FloatArray
    """Those whose out-of-the-money option has a usable quote."""
    excess: FloatArray
    """Of each mid over the smile's price, undiscounted."""


@dataclass(frozen=True, eq=False)
class Slice:
    root: str
    """Empty where the market does not name one."""
    as_of: date
    expiry: date
    years: float
    discount: float
    smile: Smile
    quotes: OptionQuotes
    strikes: FloatArray
    """Those whose out-of-the-money option has a bid. Beyond them lie the tails."""
    spot: Values = None
    unit: float = 1.0
    """Points per unit in which the exchange quotes prices: the coin's value, for options priced in coin."""
    inside_spread: float = 1.0
    set_aside: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    """The strikes of the quotes that were not used, by reason."""
    indicative: bool = False
    """No listed options stand behind it: it lies between two expiries, or comes from a surface."""
    mids: MidMarks | None = None
    lot_size: float | None = None
    """Units of the underlying in a lot, where the chain states it for this expiry."""
    is_american: bool = False
    """The smile and the marks are then those of the same options with no early exercise."""
    dynamics: Dynamics | None = None
    """The model that the prices come from, if they come from one."""
    lenders: tuple[str, ...] = ()
    """The other expiries from which its wings were continued."""

    @property
    def forward(self) -> Values:
        return self.smile.forward

    @property
    def bid_range(self) -> tuple[float, float]:
        """The lowest and the highest of ``strikes``."""
        return float(self.strikes[0]), float(self.strikes[-1])

    def marks(self, strikes: FloatArray) -> FloatArray:
        """Undiscounted out-of-the-money prices, at which options are fixed and valued."""
        prices = self.smile.otm(strikes)
        if self.mids is None:
            return prices
        places, found = find_strikes(self.mids.strikes, strikes)
        return prices + np.where(found, self.mids.excess[places], 0.0)

    def open_interest(self, strikes: FloatArray) -> FloatArray:
        """Of the out-of-the-money options."""
        return self.quotes.liquidity(strikes, strikes >= self.forward).open_interest

    def half_spreads(self, strikes: FloatArray) -> FloatArray:
        """Of the out-of-the-money options, undiscounted. An unquoted strike takes its neighbours'."""
        known = np.union1d(self.strikes, strikes)
        bid, ask = self.quotes.bid_ask(known, known >= self.forward)
        quoted = np.isfinite(ask)
        return np.interp(strikes, known[quoted], (ask - bid)[quoted]) / (2 * self.discount)
