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
    """Give a swap's present value, at the size that the trade had on that day.

    A conventional swap needs no fixings if it is given ``closes``. At maturity no market is needed.

    Args:
        swap: A :class:`Trade`, a termsheet or its path. For a book, a folder, a list or a dictionary of them.
        market: A market from :func:`read_market`, a model, or a path or DataFrame that :func:`read_market` can read.
        fixings: A fixings file or DataFrame, or a folder of files for a book. By default a :class:`Trade` uses its own.
        closes: The official closes in index points, by date: a file, a DataFrame, a Series or a dictionary.
        as_of: The day to value on. By default it is the market's date.
        settlement: The final price in index points. It stands in for a last fixing that is missing.
        model: A model or its file. It prices what options cannot replicate, such as a cap.
        accept_move: Confirms a level or a chain that was refused as implausible.

    Returns:
        A :class:`Valuation` with ``present_value`` and ``settlement_amount`` in money, from the termsheet's side.
        ``accrued`` and ``remaining`` are the floating leg's two parts, as decimals. A book gives a :class:`Book` of
        them.

    Example:
        >>> market = aggswap.read_market("synthetic-chains", rate=0.05)
        >>> trade = aggswap.Trade.read("struck.toml")
        >>> today = market.on("2026-01-16")
        >>> trade = trade.with_fixings(today)
        >>> round(aggswap.value(trade, today).present_value, -3)
        -27000.0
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
    """Give greeks and scenarios for a swap or a book, for its hedge, and for the two together.

    If there are no positions or fills, the hedge is what today's tickets would buy.

    Args:
        swap: A :class:`Trade`, a termsheet or its path. For a book, a folder, a list or a dictionary of them.
        market: A market from :func:`read_market`, a model, or a path or DataFrame that :func:`read_market` can read.
        fixings: A fixings file or DataFrame, or a folder of files for a book. By default a :class:`Trade` uses its own.
        closes: The official closes in index points, by date: a file, a DataFrame, a Series or a dictionary.
        positions: What the hedge holds, as a positions file or DataFrame. By default a :class:`Trade` uses its own
            fills.
        policy: How the hedge is traded, and what that costs. See :class:`HedgePolicy`.
        frictionless: Trades fractional lots at the marks, with no costs.
        model: A model or its file. It prices what options cannot replicate, such as a cap.
        accept_move: Confirms a level or a chain that was refused as implausible.

    Returns:
        A :class:`Risk` with ``greeks``, ``vega_by_strike`` and ``scenarios``. Each entry has ``swap``, ``hedge`` and
        ``total`` in money, which are NaN where they are unavailable. Delta is per 1% of spot, and vega is per
        volatility point.

    Example:
        >>> market = aggswap.read_market("synthetic-chains", rate=0.05)
        >>> vega = aggswap.risk("struck.toml", market).greeks["vega"]
        >>> round(vega.swap, -3), round(vega.hedge, -3)
        (171000.0, -171000.0)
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
