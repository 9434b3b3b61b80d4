"""A desk is a folder, and its day is one call."""

import os
from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from pathlib import Path

from aggswap.dates import DateLike, as_date, as_optional_date
from aggswap.dealing.days import Day, Evening, series_of
from aggswap.errors import AggswapError, collected_warnings, each_warning_once, of_each_kind, warn
from aggswap.flags import spelled
from aggswap.formats.desk_settings import FILE_NAME, settings_text
from aggswap.formats.inputs import SettlementLike
from aggswap.formats.outputs import Kind, Output, backup_of, save
from aggswap.formats.text.streams import PathLike
from aggswap.formats.text.writing import locked
from aggswap.formats.tickets.ticket_files import tickets_csv
from aggswap.formats.trades.position_files import PositionsFile, updated
from aggswap.pricing.blotters import Blotter
from aggswap.trades.desk_fills import Booked, book_fills
from aggswap.trades.desk_trades import DeskTrades
from aggswap.trades.desks import Desk


def init(
    folder: PathLike = ".",
    *,
    market: PathLike | None = None,
    rate: float | PathLike | None = None,
    closes: PathLike | None = None,
    fee: float | None = None,
    forward: str | None = None,
) -> Path:
    """Make a desk, which is a folder with settings and a place for each kind of record.

    A desk that exists already keeps its settings and its records.

    Args:
        folder: Where to make it.
        market: The folder of chains. By default the desk gets an empty one.
        rate: A continuous rate as a decimal, or a file of rates.
        closes: The file of official closes.
        fee: Money per lot of an option or a future.
        forward: How to trade the forward: ``"forward"``, ``"future"`` or ``"combination"``.

    Returns:
        The path of the desk's ``aggswap.toml``.

    Example:
        >>> aggswap.init("desk", market="synthetic-chains", rate=0.05, fee=1.30).name
        'aggswap.toml'
    """
    root = Path(folder)
    given = {"market": market, "rate": rate, "closes": closes, "fee": fee, "forward": forward}
    settings = {name: value for name, value in given.items() if value is not None}
    for name in ("market", "rate", "closes"):
        if isinstance(path := settings.get(name), str | os.PathLike):
            settings[name] = _seen_from(root, Path(path))
    desk = Desk(root, {"market": "chains", **settings})
    path = root / FILE_NAME
    if path.exists():
        desk = Desk.open(root)
        if changed := [name for name, value in settings.items() if desk.settings.get(name) != value]:
            raise AggswapError(
                f"{path}: the desk exists already, with another {changed[0]}. Edit the file to change it."
            )
    desk.policy()  # it refuses a setting that is wrong
    desk.make_folders()
    if not path.exists():
        if market is None:
            (root / "chains").mkdir(exist_ok=True)
        save(Output(path, settings_text(desk.settings), Kind.REPORT))
    return path


def _seen_from(folder: Path, path: Path) -> str:
    """A relative path stays relative, so that the two can be moved together."""
    return (path if path.is_absolute() else Path(os.path.relpath(path.resolve(), folder.resolve()))).as_posix()


def day(
    folder: PathLike = ".",
    *,
    as_of: DateLike | None = None,
    settlement: SettlementLike | None = None,
    disrupted: Iterable[DateLike] = (),
    accept_move: bool = False,
) -> Day:
    """Do a desk's evening work for every trade in its folder. It is safe to run again.

    It checks the chain, fixes every missing date, books the files in ``fills``, explains the P&L and measures the risk.
    Then it writes the tickets and a page.

    Args:
        folder: A desk that :func:`init` has made.
        as_of: The day to run. By default it is the market's last date.
        settlement: An expiry's final price in index points, if that is not in the desk's closes.
        disrupted: Days to record as having no market.
        accept_move: Confirms a chain, a level or a fill's price that was refused as implausible.

    Returns:
        A :class:`Day` with ``as_of``, the swaps' ``present_value`` and the book's ``pnl`` in money, the tickets as
        ``lines``, and the ``problems`` that need attention.

    Example:
        >>> settings = aggswap.init("evening", market="synthetic-chains", rate=0.05, fee=1.30)
        >>> aggswap.Trade.read("struck.toml").write("evening/trades/skew.toml")
        >>> evening = aggswap.day("evening", as_of="2026-01-14")
        >>> len(evening.lines), len(evening.problems)
        (15, 0)
    """
    desk = Desk.open(Path(folder))
    asked = as_optional_date(as_of, "as_of") or desk.as_of
    market = copy(desk.market(asked))
    today = asked or market.dates[-1]
    market.as_of = None  # a trade can be settled on a day that has no quotes
    prices = desk.prices(settlement, accept_move)
    desk.make_folders()
    with locked(desk.positions), each_warning_once():
        file = PositionsFile.open(desk.positions)
        trades = DeskTrades(desk, market, prices, today)
        trades.fix([as_date(each, "a disrupted day") for each in disrupted])
        booked = book_fills(desk, file.blotter, today, prices.are_confirmed)
        blotter = booked.blotter.with_futures_named(terms.listing for terms in trades.termsheets.values())
        blotter = blotter.after_expiries(today)
        result = _evening(desk, trades, booked, blotter.up_to(today))
        outputs = [
            *_ticket_outputs(result, desk.tickets(today)),
            Output(desk.report(today), result.to_html(), Kind.REPORT),
        ]
        outputs += updated(file, blotter, desk.positions) if blotter or file.original else []
        outputs = [output for output in outputs if not _is_saved(output)]
        save(*outputs)
    return replace(result, written=tuple(output.path for output in outputs if not output.note))


def _evening(desk: Desk, trades: DeskTrades, booked: Booked, held: Blotter) -> Day:
    """Its warnings go on the page too. They depend only on the records, so a second run gives the same page."""
    with collected_warnings() as said:
        values = trades.value()
        held_back = trades.held_back(held.positions)
        if booked.faults:
            held_back = held_back.union(*(series_of(valuation.live) for valuation in values.values()))
        problems = {**trades.problems, **booked.faults}
        evening = Evening(trades.day, trades.market, held, desk.policy(), held_back, problems)
        books = {}
        for currency in sorted({valuation.live.swap.listing.currency for valuation in values.values()}):
            book = trades.in_currency(currency)
            books[currency] = evening.run(currency, book, {name: values[name] for name in book.trades.by_name})
    warnings = tuple(map(spelled, of_each_kind(said)))
    for message in warnings:
        warn(message)
    problems = {name: spelled(problem) for name, problem in problems.items()}
    return Day(as_of=trades.day, books=books, fills=booked.recent, problems=problems, warnings=warnings)


def _ticket_outputs(result: Day, path: Path) -> list[Output]:
    """Once tickets have been filled, their file stays. If some are still to be traded, the earlier file is kept too."""
    hedges = [book.hedge for book in result.books.values() if book.hedge]
    if (path.exists() or result.problems) and not result.lines:
        return []
    tickets = Output(path, tickets_csv(hedges), Kind.TICKETS)
    if not path.exists() or _is_saved(tickets):
        return [tickets]
    return [backup_of(path, "now has what is still to be traded. The earlier file"), tickets]


def _is_saved(output: Output) -> bool:
    content = output.content.encode() if isinstance(output.content, str) else output.content
    return output.path.is_file() and output.path.read_bytes() == content
