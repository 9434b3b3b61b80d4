"""What is held against a swap or a book."""

from collections.abc import Iterable
from datetime import date
from typing import Literal, NamedTuple

Instrument = Literal["call", "put", "forward", "future"]


class Position(NamedTuple):
    root: str
    expiry: date
    """Of the option, or of the options that a forward or a future hedges."""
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
    def order(self) -> tuple[str, date, float, str]:
        return self.root, self.expiry, self.strike or float("inf"), self.instrument


def netted(positions: Iterable[Position]) -> tuple[Position, ...]:
    totals: dict[Position, float] = {}
    for position in positions:
        totals[position.contract] = totals.get(position.contract, 0.0) + position.quantity
    held = (key._replace(quantity=total) for key, total in totals.items() if abs(total) > 1e-12)
    return tuple(sorted(held, key=lambda position: position.order))
