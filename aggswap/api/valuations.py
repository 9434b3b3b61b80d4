"""The value and the risk of a swap or a book."""

from typing import overload

from aggswap.dates import DateLike, as_optional_date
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
    as_optional_market,
    as_policy,
)
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.ticketing import make_hedge
from aggswap.pricing.blotters import Blotter
from aggswap.pricing.books import Book
from aggswap.pricing.futures import warn_of_strangers
from aggswap.pricing.risk import Risk, measure_risk
from aggswap.pricing.valuations import Valuation
from aggswap.trades.books import FixingsLike, OpenBook
from aggswap.trades.inputs import BookLike, SeveralSwaps, TermsLike


@overload
def value(
    swap: TermsLike,
    market: MarketLike | None = ...,
    *,
    fixings: FixingsLike | None = ...,
    closes: ClosesLike | None = ...,
    as_of: DateLike | None = ...,
    settlement: SettlementLike | None = ...,
    model: ModelLike | None = ...,
    accept_move: bool = ...,
) -> Valuation: ...
@overload
def value(
    swap: SeveralSwaps,
    market: MarketLike | None = ...,
    *,
    fixings: FixingsLike | None = ...,
    closes: ClosesLike | None = ...,
    as_of: DateLike | None = ...,
    settlement: SettlementLike | None = ...,
    model: ModelLike | None = ...,
    accept_move: bool = ...,
) -> Book[Valuation]: ...


def value(
    swap: BookLike,
    market: MarketLike | None = None,
    *,
    fixings: FixingsLike | None = None,
    closes: ClosesLike | None = None,
    as_of: DateLike | None = None,
    settlement: SettlementLike | None = None,
    model: ModelLike | None = None,
    accept_move: bool = False,
) -> Valuation | Book[Valuation]:
    """Present value, with the accrued and remaining legs, at the size that the trade had that day.

    A :class:`Trade` has its own fixings, and a termsheet takes them from ``fixings``. With ``closes``, a conventional
    swap needs none. At maturity no market is needed, and ``settlement`` stands in for a last fixing that is missing.
    """
    day = as_optional_date(as_of, "as_of")
    prices = as_official_prices(settlement, closes, accept_move)
    with each_warning_once():
        book = OpenBook.of(swap, as_optional_market(market), fixings, prices, as_dynamics(model))
        values = {name: Valuation.of(live) for name, live in book.live_swaps(day).items()}
    return Book(results=values) if book.trades.is_book else next(iter(values.values()))


def risk(
    swap: BookLike,
    market: MarketLike,
    *,
    fixings: FixingsLike | None = None,
    closes: ClosesLike | None = None,
    positions: PositionsLike | None = None,
    policy: HedgePolicy | None = None,
    frictionless: bool = False,
    model: ModelLike | None = None,
    accept_move: bool = False,
) -> Risk:
    """Greeks and scenarios for a swap or a book, its hedge, and the two together.

    The hedge is ``positions``, or the trades' own fills as they stood that day. With neither, it is what today's
    tickets would buy.
    """
    market = as_market(market)
    prices = as_official_prices(None, closes, accept_move)
    book = OpenBook.of(swap, market, fixings, prices, as_dynamics(model))
    live_swaps = [live for live in book.live_swaps().values() if live.slices]
    if len({live.swap.listing.currency for live in live_swaps}) != 1:
        raise AggswapError("risk needs at least one live swap, and one currency for the whole book.")
    blotter = book.blotter(positions)
    if blotter is None:
        blotter = make_hedge(live_swaps, market, Blotter(), as_policy(policy, frictionless)).after
    day = live_swaps[0].day
    if positions is not None:
        blotter.check_not_after(day)
    held = [lots for lots in blotter.up_to(day).positions if lots.expiry > day]
    warn_of_strangers(held, live_swaps, "left out")
    return measure_risk(live_swaps, held, market)
