"""The interface that chains, models and QuantLib objects share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from datetime import date, time
from typing import NamedTuple, Self

from aggswap.dates import DateLike, as_date
from aggswap.errors import AggswapError, UnpriceableError, some
from aggswap.market.chains.borrowed_wings import Wings
from aggswap.market.exchanges.listings import Listing
from aggswap.market.models.dynamics import Dynamics
from aggswap.market.slices import Slice
from aggswap.market.smiles.wings import Tails


class Snapshot(NamedTuple):
    """What shows whether one expiry's saved quotes are really of their date."""

    digest: str
    """The same for the same bids and asks."""
    clock: time | None
    spot: float | None
    last_traded: date | None
    """The latest trade in any option of the root, where the file says."""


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

    def survey(
        self, day: date, wanted: Sequence[tuple[str, date]], *, wings: Wings = "own"
    ) -> list[Slice | UnpriceableError]:
        """The slice of each root and expiry, or why it has none. Only a chain has ``wings`` that could be short."""
        found: list[Slice | UnpriceableError] = []
        for root, expiry in wanted:
            try:
                found.append(self.slice(day, expiry, root or None))
            except UnpriceableError as error:
                found.append(error)
        return found

    def with_borrowed_wings(self, own: Slice) -> Slice:
        """The same slice, with any short wing continued from the day's other expiries. Only chains have such wings."""
        return own

    def with_its_forward_for(self, expiry: date) -> "Market":
        """The same market, in which a forward that the user has given is that expiry's, unless they named another."""
        return self

    def check_is_tradable(self, day: date) -> None:
        if self.is_a_surface(day):
            raise AggswapError(
                f"{self.source}: it is a volatility surface, and lists no options to hedge with. Give a chain."
            )

    def is_a_surface(self, day: date) -> bool:
        """Whether it holds volatilities by tenor, and not the quotes of options that can be traded."""
        return False

    def lists(self, day: date, expiry: date, root: Listing | str | None = None) -> bool:
        """Whether :meth:`slice` would find the expiry."""
        return day in self.dates and expiry > day

    def today(self, default: date | None = None) -> date:
        """The date picked, or ``default`` if the market has it, or else the market's last."""
        if self.as_of:
            self.check_date(self.as_of)
        return self.as_of or (default if default and default in self.dates else self.dates[-1])

    def on(self, day: DateLike) -> Self:
        """The same market with ``day`` picked. Nothing is read again, and the two share their fits."""
        day = as_date(day, "the market's date")
        self.check_date(day)
        picked = copy(self)
        picked.as_of = day
        return picked

    def __repr__(self) -> str:
        dates = self.dates
        span = f"{len(dates)} dates from {dates[0]} to {dates[-1]}" if len(dates) > 1 else str(dates[0])
        picked = f", on {self.as_of}" if self.as_of and len(dates) > 1 else ""
        return f"<Market {self.source!r}: {span}{picked}>"

    def snapshot(self, day: date, expiry: date, root: Listing) -> Snapshot | None:
        """None unless the prices are quotes that were saved from a real market."""
        return None

    def check_date(self, day: date) -> None:
        if day not in self.dates:
            raise AggswapError(f"{self.source}: no quotes on {day}. {nearest(day, list(self.dates))}")


def nearest(day: date, days: list[date]) -> str:
    """A sentence that names the dates either side of ``day``."""
    near = sorted(d for d in days if d < day)[-1:] + sorted(d for d in days if d > day)[:1]
    return f"The nearest {'are' if len(near) > 1 else 'is'} {some(near).replace(',', ' and')}." if near else ""
