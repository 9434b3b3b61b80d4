"""Bids and asks made by putting a spread around a smile's prices."""

from dataclasses import dataclass

import numpy as np

from aggswap.arrays import BoolArray, FloatArray, compiled_when_busy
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
        marks = self.smile.otm(strikes)
        forwards = np.atleast_1d(self.smile.forward)
        listed = self.lists(strikes)
        terms = (self.discount, self.absolute / 2, self.relative / 2)
        bid, ask = _spread(np.atleast_2d(marks), np.atleast_2d(calls), forwards, strikes, listed, *terms)
        return (bid, ask) if max(marks.ndim, calls.ndim) == 2 else (bid[0], ask[0])

    def lists(self, strikes: FloatArray) -> BoolArray:
        if self.listed is None:
            return np.ones(len(strikes), dtype=bool)
        return np.asarray((strikes[:, None] == self.listed).any(axis=1))

    def liquidity(self, strikes: FloatArray, calls: BoolArray) -> Liquidity:
        return Liquidity.unknown(len(strikes))


@compiled_when_busy
def _spread(
    marks: FloatArray,
    calls: BoolArray,
    forwards: FloatArray,
    strikes: FloatArray,
    listed: BoolArray,
    discount: float,
    least: float,
    share: float,
) -> tuple[FloatArray, FloatArray]:
    bid = np.empty_like(marks)
    ask = np.empty_like(marks)
    for j in range(len(strikes)):
        missing = 0.0 if listed[j] else np.nan
        for path in range(len(forwards)):
            gap = forwards[path] - strikes[j]
            mid = discount * (marks[path, j] + max(gap if calls[path, j] else -gap, 0.0))
            half = max(share * mid, least)
            bid[path, j] = max(mid - half, 0.0) + missing
            ask[path, j] = mid + half + missing
    return bid, ask
