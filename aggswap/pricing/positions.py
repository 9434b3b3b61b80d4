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


def netted(positions: Iterable[Position]) -> tuple[Position, ...]:
    totals: dict[Position, float] = {}
    for position in positions:
        key = position._replace(quantity=0.0)
        totals[key] = totals.get(key, 0.0) + position.quantity
    held = (key._replace(quantity=total) for key, total in totals.items() if abs(total) > 1e-12)
    return tuple(sorted(held, key=lambda p: (p.root, p.expiry, p.strike or float("inf"), p.instrument)))
