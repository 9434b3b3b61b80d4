"""Put real fills in the place of the tickets that were taken as filled."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from aggswap.errors import AggswapError, some, warn
from aggswap.pricing.blotters import ASSUMED, Blotter, Fill
from aggswap.pricing.positions import Position, netted
from aggswap.result import Result, data_frame

if TYPE_CHECKING:
    import pandas as pd

ORDER_PREFIX = "order:"
"""Opens the reference of a row of an edited ticket, which states all that was filled of that order."""
_MOST_TIMES = 5


class ReportedFills(NamedTuple):
    source: str
    fills: Sequence[Fill]
    tickets: Sequence[Fill]
    """What was asked for, where the file itself says."""


class FillLine(NamedTuple):
    fill: Fill
    ticket_price: float | None

    @property
    def slippage(self) -> float | None:
        """What the fill gave up against the ticket. It is negative for a better price."""
        if self.ticket_price is None:
            return None
        return self.fill.lots.quantity * self.fill.lots.multiplier * (self.fill.price - self.ticket_price)

    def to_dict(self) -> dict[str, Any]:
        fill = self.fill
        amounts = {"price": fill.price, "fee": fill.fee, "ticket_price": self.ticket_price, "slippage": self.slippage}
        return {**_plain(fill.lots), **amounts, "date": fill.day and str(fill.day), "reference": fill.reference}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Fills(Result):
    """What `fill` recorded. Money is in the currency in which the exchange quotes prices."""

    lines: tuple[FillLine, ...]
    repeated: int
    """How many of the fills were recorded already."""
    unfilled: tuple[Position, ...]
    """What is left of the tickets."""
    blotter: Blotter

    @property
    def positions(self) -> tuple[Position, ...]:
        return self.blotter.positions

    @property
    def cash(self) -> float:
        """Premiums received, less those paid and fees, over every fill in the positions file."""
        return self.blotter.cash

    @property
    def slippage(self) -> float | None:
        """Of the lines that have a ticket, or None if none has."""
        known = [line.slippage for line in self.lines if line.slippage is not None]
        return sum(known) if known else None

    def to_frame(self) -> "pd.DataFrame":
        return data_frame([line.to_dict() for line in self.lines])

    def to_dict(self) -> dict[str, Any]:
        return {
            "as_of": self.blotter.as_of and str(self.blotter.as_of),
            "lines": [line.to_dict() for line in self.lines],
            "repeated": self.repeated,
            "slippage": self.slippage,
            "fees": sum(line.fill.fee for line in self.lines),
            "cash": self.cash,
            "unfilled": [_plain(position) for position in self.unfilled],
            "positions": [_plain(position) for position in self.positions],
        }


def _plain(position: Position) -> dict[str, Any]:
    return {**position._asdict(), "expiry": str(position.expiry)}


def record_fills(blotter: Blotter, reported: ReportedFills, tickets: Sequence[Fill], are_confirmed: bool) -> Fills:
    """A fill whose reference is known replaces the one recorded, and so changes nothing if it is the same."""
    known = set(blotter.fills)
    new = [fill for fill in reported.fills if fill not in known]
    superseded = _superseded(blotter, reported)
    assumed = _assumed_for(blotter, reported) if new else []
    tickets = tickets or assumed or reported.tickets
    prices = {ticket.lots.contract: ticket.price for ticket in tickets}
    lines = tuple(FillLine(fill, prices.get(fill.lots.contract)) for fill in new if fill.lots.quantity)
    if not are_confirmed:
        _check_prices(reported.source, lines)
    if superseded:
        names = some(dict.fromkeys(fill.lots.name for fill in superseded))
        warn(f"{reported.source}: it changes fills that were recorded before, in {names}. The new ones stand.")
    after = blotter.without([*superseded, *assumed]).with_fills(new)
    days = {ticket.day for ticket in tickets}
    same_day = (fill for fill in after.fills if fill.day in days and not fill.reference.startswith(ORDER_PREFIX))
    done = {*reported.fills, *(fill for fill in same_day if fill.reference != ASSUMED)}
    left = netted([*(ticket.lots for ticket in tickets), *(fill.undone for fill in done)]) if tickets else ()
    return Fills(lines=lines, repeated=len(reported.fills) - len(new), unfilled=left, blotter=after)


def _superseded(blotter: Blotter, reported: ReportedFills) -> list[Fill]:
    orders = {_order(fill) for fill in reported.fills}
    stated = set(reported.fills)
    return [fill for fill in blotter.fills if _order(fill) in orders and fill not in stated]


def _order(fill: Fill) -> str:
    """An order may be split over several rows, whose references then differ after a slash."""
    return fill.reference.partition("/")[0] if fill.reference.startswith(ORDER_PREFIX) else fill.reference


def _assumed_for(blotter: Blotter, reported: ReportedFills) -> list[Fill]:
    """The tickets of the fills' days and expiries. A broker knows nothing of a forward over the counter."""
    traded = {(fill.lots.root, fill.lots.expiry, fill.day or blotter.as_of) for fill in reported.fills}
    assumed = [f for f in blotter.fills if f.reference == ASSUMED and (f.lots.root, f.lots.expiry, f.day) in traded]
    if reported.tickets or any(fill.lots.instrument == "forward" for fill in reported.fills):
        return assumed
    if any(fill.lots.instrument == "forward" for fill in assumed):
        warn(f"{reported.source}: it has no forward, so the forward's ticket is still taken as filled.")
    return [fill for fill in assumed if fill.lots.instrument != "forward"]


def _check_prices(source: str, lines: Sequence[FillLine]) -> None:
    for fill, ticket_price in lines:
        if ticket_price is None:
            continue
        low, high = sorted((fill.price, ticket_price))
        is_far = high > _MOST_TIMES * low + 0.5 if fill.lots.strike else high > 1.5 * low
        if is_far:
            raise AggswapError(
                f"{source}: {fill.lots.name} is filled at {fill.price:g}, but its ticket was at {ticket_price:g}. "
                "Check the price. If it is right, confirm it with --accept-move."
            )
