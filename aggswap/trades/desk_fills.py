"""Book the files in a desk's fills folder. All are read each time, and a fill that is known changes nothing."""

from collections.abc import Iterable
from datetime import date
from functools import cache
from typing import NamedTuple

from aggswap.errors import AggswapError, collected_warnings, warn
from aggswap.formats.text.cells import Spelling
from aggswap.formats.tickets.fill_files import read_fills, read_tickets
from aggswap.formats.vendors.captions import read_caption
from aggswap.hedging.fills import FillLine, record_fills, warn_of_skipped
from aggswap.pricing.blotters import Blotter, Fill
from aggswap.trades.desks import Desk


class Booked(NamedTuple):
    blotter: Blotter
    recent: tuple[FillLine, ...]
    """The fills since the last day before this one that had tickets."""
    faults: dict[str, str]
    """By file."""


def book_fills(desk: Desk, before: Blotter, day: date, are_confirmed: bool) -> Booked:
    @cache
    def tickets_of(dated: date | None) -> tuple[Fill, ...]:
        return tuple(read_tickets(desk.tickets(dated)).tickets) if dated and desk.tickets(dated).is_file() else ()

    def tickets_for(fills: Iterable[Fill]) -> list[Fill]:
        return [ticket for dated in {fill.day for fill in fills} for ticket in tickets_of(dated)]

    last = _last_day_with_tickets(desk, day)
    known = set(before.fills)
    blotter = before
    faults = {}
    for path in desk.fill_files:
        named = read_caption(path.name, Spelling()).quoted
        try:
            with collected_warnings() as said:
                reported = read_fills(path, blotter, [*tickets_of(last), *tickets_of(day)], named and named.date())
                if any(fill.day is None for fill in reported.fills):
                    raise AggswapError(f"{path}: its fills have no date. Put it in the file's name, as in {day}.csv.")
                if known.issuperset(reported.fills) and blotter is before:
                    continue
                warn_of_skipped(reported)
                result = record_fills(blotter, reported, tickets_for(reported.fills), are_confirmed)
        except AggswapError as error:
            faults[path.name] = f"{error} No tickets are made until it is booked, as the positions are not known."
            continue
        if set(result.blotter.fills) != set(blotter.fills):
            blotter = result.blotter
        for message in said if any(line.fill not in known for line in result.lines) else ():
            warn(message)
    blotter = before if set(blotter.fills) == known else blotter
    recent = [fill for fill in blotter.fills if fill.is_real and fill.day and (last or day) <= fill.day <= day]
    prices = {(ticket.lots.contract, ticket.day): ticket.price for ticket in tickets_for(recent)}
    lines = (FillLine(fill, prices.get((fill.lots.contract, fill.day))) for fill in recent if fill.lots.quantity)
    return Booked(blotter, tuple(lines), faults)


def _last_day_with_tickets(desk: Desk, day: date) -> date | None:
    names = (path.stem for path in desk.tickets(day).parent.glob("[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9].csv"))
    last = max((name for name in names if name < str(day)), default=None)
    return date.fromisoformat(last) if last else None
