"""Record what was really filled."""

from pathlib import Path

from aggswap.dates import DateLike, as_optional_date
from aggswap.formats.outputs import Kind, check_replaceable, save
from aggswap.formats.text.frames import TableLike, as_source
from aggswap.formats.text.streams import PathLike
from aggswap.formats.text.writing import locked
from aggswap.formats.tickets.fill_files import read_fills, read_tickets
from aggswap.formats.trades.position_files import PositionsFile, updated
from aggswap.hedging.fills import Fills, record_fills, warn_of_skipped


def fill(
    fills: TableLike,
    *,
    positions: PathLike,
    tickets: TableLike | None = None,
    as_of: DateLike | None = None,
    accept_move: bool = False,
) -> Fills:
    """Book ``fills`` into the ``positions`` file, which is created if need be. The same fills count only once.

    ``fills`` is our ticket CSV with quantities and prices edited, a broker's export, or FIX execution reports.
    Its rows that are not our fills are listed in the result's ``skipped``.
    ``tickets`` is the ticket CSV to measure slippage against, if neither of the other files shows the tickets.
    ``as_of`` dates fills that have no date, and ``accept_move`` confirms a price that is far from its ticket's.
    """
    path = Path(positions)
    asked = () if tickets is None else read_tickets(as_source(tickets, "tickets")).tickets
    with locked(path):
        check_replaceable(path, Kind.POSITIONS)
        file = PositionsFile.open(path)
        reported = read_fills(as_source(fills, "fills"), file.blotter, asked, as_optional_date(as_of, "as_of"))
        result = record_fills(file.blotter, reported, asked, accept_move)
        save(*updated(file, result.blotter, path))
    warn_of_skipped(reported)
    return result
