"""Take a book through the days between two dates, to explain its P&L."""

from collections.abc import Iterator
from datetime import date

from aggswap.contracts.terms.resolution import option_expiries
from aggswap.errors import UnpriceableError
from aggswap.market.markets import Market
from aggswap.pricing.blotters import Blotter
from aggswap.pricing.explanations import BookOnADay, Explanation, explain_days
from aggswap.pricing.futures import future_mark, warn_of_strangers
from aggswap.pricing.live_swaps import marked_slices
from aggswap.pricing.positions import Position
from aggswap.progress import track
from aggswap.trades.books import OpenBook


def explain_book(book: OpenBook, market: Market, blotter: Blotter, first: date, last: date) -> Explanation:
    futures = {fill.lots.contract for fill in blotter.fills if fill.lots.instrument == "future"}
    days = (_book_on(book, market, futures, day) for day in _days(book, market, blotter, first, last))
    result = explain_days(days, blotter)
    warn_of_strangers([p for p in blotter.held_on(first) if p.expiry > first], result.live_swaps, "left out")
    return result


def _book_on(book: OpenBook, market: Market, futures: set[Position], day: date) -> BookOnADay:
    traded = (name for name, terms in book.trades.termsheets.items() if (terms.trade_date or day) <= day)
    swaps = {name: book.live_swap(name, day) for name in traded}
    expiries = {*(future.expiry for future in futures), *(e for live in swaps.values() for e in live.swap.expiries)}
    settlements = {e: price for e in expiries if e <= day and (price := book.prices.settlement_of(e))}
    for live in swaps.values():
        if isinstance(book.prices.settlement, float) and live.swap.maturity <= day:
            settlements[live.swap.maturity] = book.prices.settlement
        settlements |= live.settlements
    marks = {}
    for future in futures:
        if future.expiry <= day:
            mark = settlements.get(future.expiry)
        else:
            mark = future_mark(future, list(swaps.values()), market, day)
        if mark:
            marks[future] = mark
    return BookOnADay(day, swaps, marks, settlements)


def _days(book: OpenBook, market: Market, blotter: Blotter, first: date, last: date) -> Iterator[date]:
    """The two ends, and between them each expiry and each day on which the whole book can be marked."""
    dated = [terms for terms in book.trades.termsheets.values() if terms.trade_date]
    ends = {first, last, *(expiry for terms in dated for expiry in option_expiries(terms))}
    days = sorted(day for day in {*ends, *market.dates} if first <= day <= last)
    tracked = track(days, "Explaining", len(days))
    dealt_on = {*(fill.day for fill in blotter.fills), *(unwind.date for terms in dated for unwind in terms.unwinds)}
    for day in tracked:
        if day in (first, last) or (has_usable_chains if day in dealt_on else can_be_marked)(book, market, day):
            yield day


def can_be_marked(book: OpenBook, market: Market, day: date) -> bool:
    """A day that is recorded as disrupted may have a chain that is not to be trusted."""
    is_disrupted = any(trade.fixings.rows.get(day) == {} for trade in book.trades.by_name.values())
    return not is_disrupted and has_usable_chains(book, market, day)


def has_usable_chains(book: OpenBook, market: Market, day: date) -> bool:
    for trade in book.trades.by_name.values():
        terms = trade.terms
        if terms.trade_date is None:
            continue
        live = [expiry for expiry in option_expiries(terms) if terms.trade_date <= day < expiry]
        is_quoted = all(market.lists(day, expiry, terms.listing) for expiry in live)
        if not (terms.listing.is_open(day) and is_quoted):
            return False
        try:
            marked_slices(market, day, live, terms.listing, terms.fit_settings(), "smile")
        except UnpriceableError:
            return False
    return True
