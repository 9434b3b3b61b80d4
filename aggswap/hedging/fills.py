"""Put real fills in the place of the tickets that were taken as filled."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Any, NamedTuple

from aggswap.errors import AggswapError, some, warn
from aggswap.market.exchanges.futures import is_a_future_on
from aggswap.market.exchanges.listings import listing_for
from aggswap.pricing.blotters import Blotter, Fill
from aggswap.pricing.positions import Position, netted
from aggswap.result import Result, data_frame

if TYPE_CHECKING:
    import pandas as pd

ORDER_PREFIX = "order:"
"""Opens the reference of a row of an edited ticket, which states all that was filled of that order."""
CORRECTED_BY = ">"
"""In a reference, it comes between a fill's identifier and that of its correction."""
_MOST_TIMES = 5


class ReportedFills(NamedTuple):
    source: str
    fills: Sequence[Fill]
    tickets: Sequence[Fill]
    """What was asked for, where the file itself says."""
    skipped: Mapping[str, Sequence[int]]
    """The lines that are not our fills, by what they are."""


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
        named = {"date": fill.day and str(fill.day), "reference": fill.reference}
        currencies = {"currency": fill.currencies.of_the_price, "fee_currency": fill.currencies.of_the_fee}
        return {**_plain(fill.lots), **amounts, **named, **currencies}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Fills(Result):
    """What `fill` recorded. A sum of money is None if it would add one currency to another."""

    lines: tuple[FillLine, ...]
    repeated: int
    """How many of the fills were recorded already."""
    unfilled: tuple[Position, ...]
    """What is left of the tickets."""
    blotter: Blotter
    skipped: Mapping[str, Sequence[int]] = field(default_factory=dict)
    """The lines of the file that are not our fills, by what they are."""

    @property
    def positions(self) -> tuple[Position, ...]:
        return self.blotter.positions

    @property
    def cash_by_currency(self) -> dict[str, float]:
        """Premiums received, less those paid and fees, over every fill in the positions file."""
        return self.blotter.cash

    @property
    def cash(self) -> float | None:
        return _lone(self.cash_by_currency)

    @property
    def slippage_by_currency(self) -> dict[str, float]:
        """Of the lines that have a ticket."""
        return _totals((line.fill.currencies.of_the_price, line.slippage) for line in self.lines)

    @property
    def slippage(self) -> float | None:
        """It is also None if no line has a ticket."""
        return _lone(self.slippage_by_currency) if self.slippage_by_currency else None

    def _frame(self) -> "pd.DataFrame":
        return data_frame([line.to_dict() for line in self.lines])

    def to_dict(self) -> dict[str, Any]:
        return {
            "as_of": self.blotter.as_of and str(self.blotter.as_of),
            "lines": [line.to_dict() for line in self.lines],
            "repeated": self.repeated,
            "slippage": self.slippage,
            "fees": _lone(_totals((line.fill.currencies.of_the_fee, line.fill.fee) for line in self.lines)),
            "cash": self.cash,
            "cash_by_currency": self.cash_by_currency,
            "slippage_by_currency": self.slippage_by_currency,
            "skipped": [{"what": what, "lines": list(lines)} for what, lines in self.skipped.items()],
            "unfilled": [_plain(position) for position in self.unfilled],
            "positions": [_plain(position) for position in self.positions],
        }


def _plain(position: Position) -> dict[str, Any]:
    return {**position._asdict(), "expiry": str(position.expiry)}


def _totals(amounts: Iterable[tuple[str, float | None]]) -> dict[str, float]:
    totals: dict[str, float] = {}
    for currency, amount in amounts:
        if amount is not None:
            totals[currency] = totals.get(currency, 0.0) + amount
    return totals


def _lone(totals: Mapping[str, float]) -> float | None:
    amounts = [amount for amount in totals.values() if amount]
    return sum(amounts, 0.0) if len(amounts) < 2 else None


def record_fills(blotter: Blotter, reported: ReportedFills, tickets: Sequence[Fill], are_confirmed: bool) -> Fills:
    """A fill whose reference is known replaces the one recorded, and so changes nothing if it is the same."""
    known = set(blotter.fills)
    superseded = _superseded(blotter, reported)
    new = [fill for fill in reported.fills if fill not in known]
    if new:
        new = _not_known_otherwise(reported.source, new, blotter.without([*reported.fills, *superseded]))
    assumed = _assumed_for(blotter, reported) if new else []
    tickets = tickets or assumed or reported.tickets
    prices = {(ticket.lots.contract, ticket.day): ticket.price for ticket in tickets}
    on_any_day = {contract: price for (contract, _), price in prices.items()}
    lines = tuple(
        FillLine(fill, prices.get((fill.lots.contract, fill.day), on_any_day.get(fill.lots.contract)))
        for fill in new
        if fill.lots.quantity
    )
    if not are_confirmed:
        _check_prices(reported.source, lines)
    if superseded:
        names = some(dict.fromkeys(fill.lots.name for fill in superseded))
        warn(f"{reported.source}: it changes fills that were recorded before, in {names}. The new ones stand.")
    after = blotter.without([*superseded, *assumed]).with_fills(new)
    left: tuple[Position, ...] = ()
    if tickets:
        days = {ticket.day for ticket in tickets}
        of_the_broker = (fill for fill in after.fills if fill.is_real and not fill.reference.startswith(ORDER_PREFIX))
        done = {*({*reported.fills} & {*after.fills}), *(fill for fill in of_the_broker if fill.day in days)}
        left = netted([*(ticket.lots for ticket in tickets), *(fill.undone for fill in done)])
    repeated = len(reported.fills) - len(new)
    return Fills(lines=lines, repeated=repeated, unfilled=left, blotter=after, skipped=reported.skipped)


def _superseded(blotter: Blotter, reported: ReportedFills) -> list[Fill]:
    """A broker may use an identifier again on another day. Our own orders have their date in their name."""
    days: dict[str, set[date | None]] = {}
    for fill in reported.fills:
        days.setdefault(_order(fill), set()).add(fill.day)
    stated = set(reported.fills)
    others = (fill for fill in blotter.fills if fill.is_real and fill not in stated and _order(fill) in days)
    return [
        fill
        for fill in others
        if fill.reference.startswith(ORDER_PREFIX) or fill.day is None or days[_order(fill)] & {fill.day, None}
    ]


def _order(fill: Fill) -> str:
    """An order may be split over several rows, whose references then differ after a slash."""
    return fill.reference.partition("/" if fill.reference.startswith(ORDER_PREFIX) else CORRECTED_BY)[0]


def _not_known_otherwise(source: str, new: Sequence[Fill], others: Blotter) -> list[Fill]:
    """Two kinds of file may report the same trades, each under references of its own.

    In one contract, day and direction, fills are the same trades if their lots add up to those that another kind of
    file gave. Failing that, each that has the lots and the price of one recorded is that one.
    """

    def grouped(fills: Iterable[Fill]) -> dict[object, list[Fill]]:
        groups: dict[object, list[Fill]] = {}
        for fill in fills:
            groups.setdefault((fill.lots.contract, fill.day, fill.lots.quantity > 0), []).append(fill)
        return groups

    recorded = grouped(fill for fill in others.fills if fill.is_real and fill.lots.quantity)
    same = set()
    overlapping = []
    for key, fills in grouped(new).items() if recorded else ():
        kinds = {fill.kind for fill in fills}
        rivals = [fill for fill in recorded.get(key, ()) if fill.kind not in kinds]
        if rivals and not netted([*(fill.lots for fill in fills), *(fill.undone for fill in rivals)]):
            same |= {*fills}
            continue
        unclaimed = Counter((fill.lots, fill.price) for fill in rivals)
        for fill in fills:
            if unclaimed[fill.lots, fill.price]:
                unclaimed[fill.lots, fill.price] -= 1
                same.add(fill)
        if unclaimed.total() and not same.issuperset(fills):
            overlapping.append(fills[0].lots.name)
    if same:
        warn(f"{source}: {len(same)} of its fills match trades that another kind of file gave, so they count once.")
    if overlapping:
        warn(
            f"{source}: another kind of file gave other trades in {some(overlapping, 3)} on the same day. Both are "
            f"booked. If they are the same trades, remove the earlier rows from {others.source}."
        )
    return [fill for fill in new if fill not in same]


def _assumed_for(blotter: Blotter, reported: ReportedFills) -> list[Fill]:
    """The tickets of the fills' days and expiries. A broker knows nothing of a forward over the counter."""
    traded = {(fill.lots.root, fill.lots.expiry, fill.day or blotter.as_of) for fill in reported.fills}

    def is_answered(ticket: Fill) -> bool:
        """The ticket for a future goes with those for the options that it hedges."""
        if (ticket.lots.root, ticket.lots.expiry, ticket.day) in traded:
            return True
        listings = (listing_for(root) for root, _, day in traded if day == ticket.day)
        return ticket.lots.instrument == "future" and any(is_a_future_on(ticket.lots.root, own) for own in listings)

    assumed = [fill for fill in blotter.fills if fill.is_assumed and is_answered(fill)]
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


def warn_of_skipped(reported: ReportedFills) -> None:
    """Of trades in other things. Rows that are plainly no trades are only counted, in the result."""
    trades = [what for what in reported.skipped if what.startswith(("trades in", "options on", "futures on"))]
    if trades:
        named = (f"{what} (line {some(reported.skipped[what], 3)})" for what in trades[:3])
        more = f"; and {len(trades) - 3} more kinds" if len(trades) > 3 else ""
        warn(f"{reported.source}: not booked: {'; '.join(named)}{more}.")
