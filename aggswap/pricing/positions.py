"""What is held against a swap or a book."""

from collections.abc import Iterable
from datetime import date
from typing import Literal, NamedTuple

from aggswap.market.exchanges.futures import future_expiry
from aggswap.market.exchanges.listings import Listing

Instrument = Literal["call", "put", "forward", "future"]


class Position(NamedTuple):
    root: str
    """Of the options. A future has its own, such as ES."""
    expiry: date
    instrument: Instrument
    strike: float | None
    """Of an option."""
    quantity: float
    """Lots, negative if short."""
    multiplier: float

    @property
    def contract(self) -> "Position":
        """What is held, without how much."""
        return self._replace(quantity=0.0)

    @property
    def name(self) -> str:
        return f"{self.root} {self.expiry} {f'{self.strike:g} ' if self.strike else ''}{self.instrument}"

    @property
    def order(self) -> tuple[bool, str, date, float, str]:
        return self.instrument == "future", self.root, self.expiry, self.strike or float("inf"), self.instrument


def netted(positions: Iterable[Position]) -> tuple[Position, ...]:
    totals: dict[tuple[str, date, Instrument, float | None, float], float] = {}
    for root, expiry, instrument, strike, quantity, multiplier in positions:
        contract = (root, expiry, instrument, strike, multiplier)
        totals[contract] = totals.get(contract, 0.0) + quantity
    held = (Position(*contract[:4], total, contract[4]) for contract, total in totals.items() if abs(total) > 1e-9)
    return tuple(sorted(held, key=lambda position: position.order))


def with_its_own_name(lots: Position, listing: Listing) -> Position:
    """Format 1 named a future by the root and the expiry of the options that it hedged."""
    if lots.instrument == "future" and listing.future and lots.root == listing.root != listing.future.root:
        return lots._replace(root=listing.future.root, expiry=future_expiry(listing, lots.expiry))
    return lots
