"""One expiry on one date: what every kind of market hands to pricing, hedging and backtests."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Protocol

import numpy as np

from aggswap.arrays import BoolArray, FloatArray, Values, compiled
from aggswap.errors import AggswapError, some
from aggswap.market.dynamics import Dynamics
from aggswap.market.listings import Listing
from aggswap.market.smiles import Smile
from aggswap.market.wings import Tails
from aggswap.validation import Checked, NonNegative


class Spread(Checked):
    """The bid-ask spread around a model's price: the larger of the two widths."""

    absolute: NonNegative | None = None
    """In points. By default a hundred-thousandth of the spot."""
    relative: NonNegative = 0.02
    """As a fraction of the option's price."""


class Board(Protocol):
    def quotes(self, strikes: FloatArray, calls: BoolArray) -> tuple[FloatArray, FloatArray]:
        """Bids and asks in points, paid today. NaN where there is no usable quote."""


@dataclass(frozen=True, eq=False)
class ModelBoard:
    """Quotes made by putting a spread around a smile's prices, at ``listed`` strikes or at any."""

    smile: Smile
    discount: float
    absolute: float
    relative: float
    listed: FloatArray | None = None

    def quotes(self, strikes: FloatArray, calls: BoolArray) -> tuple[FloatArray, FloatArray]:
        marks, forwards = self.smile.otm(strikes), np.atleast_1d(self.smile.forward)
        listed = (
            np.ones(len(strikes), dtype=bool) if self.listed is None else (strikes[:, None] == self.listed).any(axis=1)
        )
        terms = (self.discount, self.absolute / 2, self.relative / 2)
        bid, ask = _spread(np.atleast_2d(marks), np.atleast_2d(calls), forwards, strikes, listed, *terms)
        return (bid, ask) if max(marks.ndim, calls.ndim) == 2 else (bid[0], ask[0])


@compiled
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
    bid, ask = np.empty_like(marks), np.empty_like(marks)
    for j in range(len(strikes)):
        missing = 0.0 if listed[j] else np.nan
        for path in range(len(forwards)):
            gap = forwards[path] - strikes[j]
            mid = discount * (marks[path, j] + max(gap if calls[path, j] else -gap, 0.0))
            half = max(share * mid, least)
            bid[path, j], ask[path, j] = max(mid - half, 0.0) + missing, mid + half + missing
    return bid, ask


@dataclass(frozen=True, eq=False)
class Slice:
    root: str
    """Empty where the market does not name one."""
    as_of: date
    expiry: date
    years: float
    discount: float
    smile: Smile
    board: Board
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
        bid, ask = self.board.quotes(known, known >= self.forward)
        quoted = np.isfinite(ask)
        return np.interp(strikes, known[quoted], (ask - bid)[quoted]) / (2 * self.discount)


class Market(ABC):
    """Option prices on one date or many."""

    source: str
    """What messages call it."""
    as_of: date | None = None
    """The date that the user picked, if any."""
    dynamics: Dynamics | None = None
    """The law of the path, which only a model has."""

    @property
    @abstractmethod
    def dates(self) -> tuple[date, ...]: ...

    @abstractmethod
    def expiries(self, day: date) -> list[tuple[str, date]]:
        """Roots and expiries on offer, by expiry. A model offers any expiry, and lists a few."""

    @abstractmethod
    def slice(self, day: date, expiry: date, root: Listing | str | None = None, tails: Tails | None = None) -> Slice:
        """Raises :class:`UnpriceableError` if the expiry is there but its quotes cannot be priced."""

    def lists(self, day: date, expiry: date, root: Listing | str | None = None) -> bool:
        """Whether :meth:`slice` would find the expiry."""
        return day in self.dates and expiry > day

    def today(self, default: date | None = None) -> date:
        """The date picked, or ``default`` if the market has it, or else the market's last."""
        if self.as_of:
            self.check_date(self.as_of)
        return self.as_of or (default if default and default in self.dates else self.dates[-1])

    def check_date(self, day: date) -> None:
        if day not in self.dates:
            raise AggswapError(f"{self.source}: no quotes on {day}. {nearest(day, list(self.dates))}")


def nearest(day: date, days: list[date]) -> str:
    """A sentence that names the dates either side of ``day``."""
    near = sorted(d for d in days if d < day)[-1:] + sorted(d for d in days if d > day)[:1]
    return f"The nearest {'are' if len(near) > 1 else 'is'} {some(near).replace(',', ' and')}." if near else ""
