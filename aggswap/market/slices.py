"""One expiry on one date: what every kind of market hands to pricing, hedging and backtests."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Protocol

import numpy as np

from aggswap.arrays import BoolArray, FloatArray, Values
from aggswap.market.smiles.smile import Smile


class OptionQuotes(Protocol):
    def bid_ask(self, strikes: FloatArray, calls: BoolArray) -> tuple[FloatArray, FloatArray]:
        """Bids and asks in points, paid today. NaN where there is no usable quote."""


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

    @property
    def forward(self) -> Values:
        return self.smile.forward

    def half_spreads(self, strikes: FloatArray) -> FloatArray:
        """Of the out-of-the-money options, undiscounted. An unquoted strike takes its neighbours'."""
        known = np.union1d(self.strikes, strikes)
        bid, ask = self.quotes.bid_ask(known, known >= self.forward)
        quoted = np.isfinite(ask)
        return np.interp(strikes, known[quoted], (ask - bid)[quoted]) / (2 * self.discount)
