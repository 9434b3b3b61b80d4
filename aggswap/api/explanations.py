"""Explain a change in value."""

from aggswap.dates import DateLike, as_date
from aggswap.errors import AggswapError, each_warning_once
from aggswap.formats.inputs import (
    ClosesLike,
    MarketLike,
    ModelLike,
    PositionsLike,
    SettlementLike,
    as_dynamics,
    as_market,
    as_official_prices,
)
from aggswap.pricing.blotters import Blotter
from aggswap.pricing.explanations import Explanation
from aggswap.trades.books import FixingsLike, OpenBook
from aggswap.trades.explanations import explain_book
from aggswap.trades.inputs import BookLike


def explain(
    swap: BookLike,
    market: MarketLike,
    *,
    start: DateLike,
    end: DateLike,
    fixings: FixingsLike | None = None,
    closes: ClosesLike | None = None,
    settlement: SettlementLike | None = None,
    positions: PositionsLike | None = None,
    model: ModelLike | None = None,
    accept_move: bool = False,
) -> Explanation:
    """Split the P&L of a swap or a book, and of its hedge, by cause.

    An unwind counts at its cash. Interest on cash is left out.

    Args:
        swap: A :class:`Trade`, a termsheet or its path. For a book, a folder, a list or a dictionary of them.
        market: A market that has both dates.
        start: The period starts at this day's close.
        end: The period ends at this day's close.
        fixings: A fixings file or DataFrame, or a folder of files for a book. By default a :class:`Trade` uses its own.
        closes: The official closes in index points, by date: a file, a DataFrame, a Series or a dictionary.
        settlement: The final price in index points, or such prices by date. Give it where that is not the close.
        positions: What the hedge holds, as a positions file or DataFrame. By default a :class:`Trade` uses its own
            fills.
        model: A model or its file. It prices what options cannot replicate, such as a cap.
        accept_move: Confirms a level or a chain that was refused as implausible.

    Returns:
        An :class:`Explanation` with the total ``pnl`` and its ``lines``, in money. Its ``swap`` and ``hedge`` each have
        both.

    Example:
        >>> market = aggswap.read_market("synthetic-chains", rate=0.05)
        >>> trade = aggswap.Trade.read("struck.toml")
        >>> trade = trade.with_fills(aggswap.hedge(trade, market)).with_fixings(market, through="2026-01-16")
        >>> result = aggswap.explain(trade, market, start="2026-01-15", end="2026-01-16")
        >>> round(result.swap.pnl, -3), round(result.hedge.pnl, -3)
        (-117000.0, 123000.0)
    """
    market = as_market(market)
    first = as_date(start, "start")
    last = as_date(end, "end")
    if first >= last:
        raise AggswapError(f"--from is {first} and --to is {last}. Put the earlier date first.")
    prices = as_official_prices(settlement, closes, accept_move)
    with each_warning_once():
        book = OpenBook.of(swap, market, fixings, prices, as_dynamics(model))
        termsheets = book.trades.termsheets.values()
        if len({terms.listing.currency for terms in termsheets}) > 1:
            raise AggswapError("explain needs one currency for the whole book.")
        if all((terms.trade_date or first) > last for terms in termsheets):
            raise AggswapError(f"nothing was traded by {last}, so there is nothing to explain.")
        return explain_book(book, market, book.blotter(positions) or Blotter(), first, last)
