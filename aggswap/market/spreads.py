"""Bids and asks made by putting a spread around a smile's prices."""

from dataclasses import dataclass

import numpy as np

from aggswap.arrays import BoolArray, FloatArray
from aggswap.market.slices import Liquidity
from aggswap.market.smiles.smile import Smile
from aggswap.validation import Checked, NonNegative


class Spread(Checked):
    """The bid-ask spread around a model's price: the larger of the two widths."""

    absolute: NonNegative | None = None
    """In points. By default a hundred-thousandth of the spot."""
    relative: NonNegative = 0.02
    """As a fraction of the option's price."""


@dataclass(frozen=True, eq=False)
class ModelQuotes:
    """Quotes made by putting a spread around a smile's prices, at ``listed`` strikes or at any."""

    smile: Smile
    discount: float
    absolute: float
    relative: float
    listed: FloatArray | None = None

    def bid_ask(self, strikes: FloatArray, calls: BoolArray) -> tuple[FloatArray, FloatArray]:
        mids = self.discount * option_prices_on(self.smile, strikes, calls)
        half_spreads = np.maximum(self.relative / 2 * mids, self.absolute / 2)
        missing = np.where(self.lists(strikes), 0.0, np.nan)
        return np.maximum(mids - half_spreads, 0.0) + missing, mids + half_spreads + missing

    def lists(self, strikes: FloatArray) -> BoolArray:
        if self.listed is None:
            return np.ones(len(strikes), dtype=bool)
        return np.asarray((strikes[:, None] == self.listed).any(axis=1))

    def liquidity(self, strikes: FloatArray, calls: BoolArray) -> Liquidity:
        return Liquidity.unknown(len(strikes))


def option_prices_on(smile: Smile, strikes: FloatArray, calls: BoolArray) -> FloatArray:
    """``[..., strike]``: undiscounted prices of calls or of puts, in or out of the money."""
    below_the_forward = np.subtract.outer(-strikes, -smile.forward).T
    return np.asarray(smile.otm(strikes) + np.maximum(np.where(calls, below_the_forward, -below_the_forward), 0.0))
