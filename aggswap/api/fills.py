"""Record what was really filled."""

from pathlib import Path

from aggswap.dates import DateLike, as_optional_date
from aggswap.formats.outputs import Kind, check_replaceable, save
from aggswap.formats.text.streams import PathLike
from aggswap.formats.text.writing import locked
from aggswap.formats.tickets.fill_files import read_fills, read_tickets
from aggswap.formats.trades.position_files import PositionsFile
from aggswap.hedging.fills import Fills, record_fills


def fill(
    fills: PathLike,
    *,
    positions: PathLike,
    tickets: PathLike | None = None,
    as_of: DateLike | None = None,
    accept_move: bool = False,
) -> Fills:
    """Book ``fills`` into the ``positions`` file, which is created if need be. The same fills count only once.

    ``fills`` is our ticket CSV with quantities and prices edited, a broker's export, or FIX execution reports.
    ``tickets`` is the ticket CSV to measure slippage against, if neither of the other files shows the tickets.
    ``as_of`` dates fills that have no date, and ``accept_move`` confirms a price that is far from its ticket's.
    """
    path = Path(positions)
    asked = read_tickets(Path(tickets)).tickets if tickets else ()
    with locked(path):
        check_replaceable(path, Kind.POSITIONS)
        file = PositionsFile.open(path)
        before = file.blotter
        known = {held.contract for held in (*before.positions, *(each.lots for each in (*before.fills, *asked)))}
        reported = read_fills(Path(fills), known, asked, as_optional_date(as_of, "as_of"))
        result = record_fills(before, reported, asked, accept_move)
        if result.blotter.fills != before.fills:
            save(file.holding(result.blotter, path))
    return result
