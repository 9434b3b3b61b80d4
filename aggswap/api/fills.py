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
    """Book fills into a positions file. A fill counts once, however often it is given.

    Args:
        fills: Our ticket CSV with its quantities and prices edited, a broker's export, or FIX execution reports.
        positions: The positions file. It is created if it does not exist.
        tickets: The ticket CSV to measure slippage against, if neither of the other files shows the tickets.
        as_of: The date of fills that have none.
        accept_move: Confirms a price that is far from its ticket's.

    Returns:
        A :class:`Fills` with the new ``lines``, those ``repeated``, what is ``unfilled``, the rows ``skipped`` and the
        ``positions``. ``slippage``, ``cash`` and ``cash_by_currency`` are money.

    Example:
        >>> market = aggswap.read_market("synthetic-chains", rate=0.05)
        >>> tickets = aggswap.hedge("struck.toml", market)
        >>> with open("tickets.csv", "w") as file:
        ...     print(aggswap.ticket_text(tickets), end="", file=file)
        >>> len(aggswap.fill("tickets.csv", positions="held.csv").lines)
        15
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
