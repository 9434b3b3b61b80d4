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
    """The change in value from the close of ``start`` to that of ``end``, by cause, for a swap or a book.

    It explains the hedge too, from ``positions`` or a :class:`Trade`'s own fills. An unwind counts at its cash.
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
