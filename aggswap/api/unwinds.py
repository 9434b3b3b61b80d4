"""Close a trade out."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.dealing.unwinds import Closing, Unwind, close_out, has_unwind
from aggswap.errors import AggswapError
from aggswap.formats.inputs import (
    ClosesLike,
    MarketLike,
    ModelLike,
    PositionsLike,
    as_dynamics,
    as_market,
    as_official_prices,
    as_policy,
)
from aggswap.formats.outputs import Kind, Output, save
from aggswap.formats.text.streams import PathLike
from aggswap.formats.trades.termsheet_files import read_termsheet
from aggswap.formats.trades.termsheet_writer import edited_text
from aggswap.hedging.policies import HedgePolicy
from aggswap.market.markets import Market
from aggswap.trades.books import FixingsLike, OpenBook
from aggswap.trades.inputs import TermsLike, as_trade


def unwind(
    swap: TermsLike,
    market: MarketLike,
    *,
    fixings: FixingsLike | None = None,
    closes: ClosesLike | None = None,
    positions: PositionsLike | None = None,
    fraction: float = 1.0,
    policy: HedgePolicy | None = None,
    frictionless: bool = False,
    model: ModelLike | None = None,
    write: PathLike | None = None,
    accept_move: bool = False,
    cash: float | None = None,
) -> Unwind:
    """Close all or part of a trade, and give the tickets that take off that part of its hedge.

    If there are no positions or fills, the whole hedge is taken to be held. The same fraction on the same day is the
    same unwind, so doing it again changes nothing.

    Args:
        swap: A :class:`Trade`, a termsheet, or the path of a termsheet file.
        market: A market from :func:`read_market`, a model, or a path or DataFrame that :func:`read_market` can read.
        fixings: A fixings file or DataFrame, or a folder of files for a book. By default a :class:`Trade` uses its own.
        closes: The official closes in index points, by date: a file, a DataFrame, a Series or a dictionary.
        positions: What the hedge holds, as a positions file or DataFrame. By default a :class:`Trade` uses its own
            fills.
        fraction: The part to close, above 0 and at most 1.
        policy: How the hedge is traded, and what that costs. See :class:`HedgePolicy`.
        frictionless: Trades fractional lots at the marks, with no costs.
        model: A model or its file. It prices what options cannot replicate, such as a cap.
        write: Where to save the termsheet with the unwind in it.
        accept_move: Confirms a level or a chain that was refused as implausible.
        cash: The money that the termsheet's side receives. By default it is the value at mid.

    Returns:
        An :class:`Unwind` with ``present_value``, ``all_in_value``, ``break_even_amount`` and ``cash`` in money, and
        the tickets as ``lines`` and ``hedge``. Its ``trade`` has the unwind recorded and those tickets taken as filled.

    Example:
        >>> market = aggswap.read_market("synthetic-chains", rate=0.05)
        >>> trade = aggswap.Trade.read("struck.toml")
        >>> today = market.on("2026-01-16")
        >>> trade = trade.with_fixings(today)
        >>> aggswap.unwind(trade, today, fraction=0.25).trade.terms.notional
        750000.0
    """
    market = as_market(market)
    policy = as_policy(policy, frictionless)
    prices = as_official_prices(None, closes, accept_move)
    given = as_trade(swap)
    given = replace(given, terms=as_recorded_in(write, given.terms, market, fraction))
    book = OpenBook.of(given, market, fixings, prices, as_dynamics(model))
    (trade,) = book.trades.by_name.values()
    (live,) = book.live_swaps().values()
    result = close_out(trade, Closing(live, fraction, cash), market, book.blotter(positions), policy)
    if write:
        save(termsheet_output(result, Path(write)))
    return result


def as_recorded_in(target: PathLike | None, terms: Termsheet, market: Market, fraction: float) -> Termsheet:
    """The termsheet at ``target``, if an earlier run wrote this very unwind there. Otherwise ``terms``."""
    if target is None or not Path(target).is_file():
        return terms
    with suppress(AggswapError):
        there = read_termsheet(target)
        is_repeated = has_unwind(there, market.today(), fraction)
        stated = {name for name, term in terms if name in terms.model_fields_set and term != "fair"} | {"unwinds"}
        if is_repeated and there.without_its_last_unwind().model_dump(include=stated) == terms.model_dump(
            include=stated
        ):
            return there
    return terms


def termsheet_output(result: Unwind, path: Path) -> Output:
    return Output(path, edited_text(result.trade.terms), Kind.TERMSHEET)
