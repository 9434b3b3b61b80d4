"""What is held, and the fills by which it came to be held."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from aggswap.errors import AggswapError
from aggswap.pricing.positions import Position, netted

ASSUMED = "assumed"
"""The reference of a ticket that is taken as filled until a real fill is given."""
EXPIRED = "expired"


class Fill(NamedTuple):
    lots: Position
    """Its quantity is negative for a sale."""
    price: float
    """As the exchange quotes it."""
    fee: float
    """Money paid."""
    day: date | None
    reference: str
    """The same for the same fill, however often it is given."""

    @property
    def cash(self) -> float:
        """Received: the premium of an option, less the fee. A forward or a future costs nothing to enter."""
        premium = self.lots.quantity * self.lots.multiplier * self.price if self.lots.strike else 0.0
        return -premium - self.fee

    @property
    def undone(self) -> Position:
        return self.lots._replace(quantity=-self.lots.quantity)


@dataclass(frozen=True)
class Blotter:
    """Lots that no fill accounts for were held from the start, at a price that is not known."""

    positions: tuple[Position, ...] = ()
    fills: tuple[Fill, ...] = ()
    as_of: date | None = None
    source: str = "the positions"

    @property
    def cash(self) -> float:
        return sum(fill.cash for fill in self.fills)

    def check_not_after(self, day: date) -> None:
        if self.as_of and self.as_of > day:
            raise AggswapError(
                f"{self.source}: these positions are of {self.as_of}, but the market is of {day}. "
                "Give that day's market, or the positions as they were."
            )

    def held_on(self, day: date) -> tuple[Position, ...]:
        """At that day's close."""
        return netted([*self.positions, *(fill.undone for fill in self.fills if fill.day and fill.day > day)])

    def with_fills(self, fills: Sequence[Fill], day: date | None = None) -> "Blotter":
        """It is then as of the latest date that it knows."""
        days = [known for known in (self.as_of, day, *(fill.day for fill in fills)) if known]
        positions = netted([*self.positions, *(fill.lots for fill in fills)])
        return replace(self, positions=positions, fills=(*self.fills, *fills), as_of=max(days, default=None))

    def without(self, fills: Iterable[Fill]) -> "Blotter":
        gone = set(fills)
        positions = netted([*self.positions, *(fill.undone for fill in self.fills if fill in gone)])
        return replace(self, positions=positions, fills=tuple(fill for fill in self.fills if fill not in gone))

    def after_expiries(self, day: date) -> "Blotter":
        """What has expired is no longer held. Its fills are kept."""
        expired = [held for held in self.positions if held.expiry <= day]
        return self.with_fills([Fill(p._replace(quantity=-p.quantity), 0.0, 0.0, p.expiry, EXPIRED) for p in expired])
