"""Which day's market some quotes belong to, where that is not the day that they are stamped with."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple, TypeAlias

from aggswap.market.exchanges.listings import listing_for

_DAWN = 6 * 3600
DayAndRoot: TypeAlias = tuple[date, str]


class Stamp(NamedTuple):
    """The latest of what the files say of one root on one date."""

    seconds: float = 0.0
    """The local time of day, or 0 if none is given."""
    last_traded: int = 0
    """The date's ordinal, or 0."""

    def joined(self, other: "Stamp") -> "Stamp":
        return Stamp(max(self.seconds, other.seconds), max(self.last_traded, other.last_traded))


def moves_to_last_close(stamps: Mapping[DayAndRoot, Stamp], as_of: date | None) -> dict[DayAndRoot, date]:
    """Quotes stamped on a weekend, or timed on a holiday or before dawn, belong to the last close. Those whose last
    trades are of ``as_of`` belong to that day.

    Where that close has quotes of its own they stand, and the later ones keep their date.
    """
    moves = {}
    for (day, root), (seconds, last_traded) in sorted(stamps.items()):
        listing = listing_for(root)
        closed = not listing.is_open(day) and (day.weekday() > 4 or seconds > 0)
        if as_of and as_of < day and last_traded == as_of.toordinal():
            moves[day, root] = as_of
        elif listing.calendar != "always" and (closed or 0 < seconds < _DAWN):
            moves[day, root] = listing.advance(day, -1)
    taken = set(stamps) - set(moves)
    for (day, root), close in list(moves.items()):
        if (close, root) in taken:
            del moves[day, root]
        taken.add((moves.get((day, root), day), root))
    return moves
