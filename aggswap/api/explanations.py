"""Explain a change in value."""

from collections.abc import Iterator, Mapping
from datetime import date

from aggswap.api.inputs import (
    BookLike,
    ClosesLike,
    MarketLike,
    ModelLike,
    PositionsLike,
    SettlementLike,
    as_blotter,
    as_dynamics,
    as_market,
    as_official_prices,
    as_termsheets,
)
from aggswap.api.live_trades import with_fixings
from aggswap.contracts.records.fixings import Fixings
from aggswap.contracts.terms.resolution import option_expiries
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.dates import DateLike, as_date
from aggswap.errors import AggswapError, UnpriceableError, some, warn
from aggswap.formats.text.streams import PathLike
from aggswap.market.basis import future_basis
from aggswap.market.exchanges.listings import listing_for
from aggswap.market.markets import Market
from aggswap.pricing.explanations import BookOnADay, Explanation, explain_days
from aggswap.pricing.live_swaps import marked_slices
from aggswap.pricing.seasoning import live_swap_on
from aggswap.progress import track


def explain(
    swap: BookLike,
    market: MarketLike,
    *,
    start: DateLike,
    end: DateLike,
    fixings: PathLike | None = None,
    closes: ClosesLike | None = None,
    settlement: SettlementLike | None = None,
    positions: PositionsLike | None = None,
    model: ModelLike | None = None,
    accept_move: bool = False,
) -> Explanation:
    """The change in value from the close of ``start`` to that of ``end``, by cause, for a swap or a book.

    With ``positions`` it explains the hedge too, with the fills that they record.
    """
    market = as_market(market)
    first = as_date(start, "start")
    last = as_date(end, "end")
    if first >= last:
        raise AggswapError(f"--from is {first} and --to is {last}. Put the earlier date first.")
    prices = as_official_prices(settlement, closes, accept_move)
    dynamics = as_dynamics(model)
    termsheets, recorded = with_fixings(as_termsheets(swap), market, fixings, prices, dynamics)
    if len({terms.listing.currency for terms in termsheets.values()}) > 1:
        raise AggswapError("explain needs one currency for the whole book.")
    if all((terms.trade_date or first) > last for terms in termsheets.values()):
        raise AggswapError(f"nothing was traded by {last}, so there is nothing to explain.")
    blotter = as_blotter(positions)
    ever_held = (*blotter.positions, *(fill.lots for fill in blotter.fills))
    futures = {lots[:2] for lots in ever_held if lots.instrument == "future"}
    hedged: set[tuple[str, date]] = set()

    def book_on(day: date) -> BookOnADay:
        traded = {name: terms for name, terms in termsheets.items() if (terms.trade_date or day) <= day}
        swaps = {n: live_swap_on(day, terms, market, recorded.get(n), prices, dynamics) for n, terms in traded.items()}
        book = BookOnADay(day, swaps, {})
        hedged.update(book.slices)
        held = {series: own for series, own in book.slices.items() if series in futures}
        return book._replace(bases={key: future_basis(market, own, listing_for(key[0])) for key, own in held.items()})

    result = explain_days(map(book_on, _days(termsheets, recorded, market, first, last)), blotter)
    if others := {f"{p.root} {p.expiry}" for p in blotter.held_on(first) if p.expiry > first and p[:2] not in hedged}:
        warn(f"positions in {some(sorted(others))} hedge none of these swaps, and are left out.")
    return result


def _days(
    termsheets: Mapping[str, Termsheet], recorded: Mapping[str, Fixings], market: Market, first: date, last: date
) -> Iterator[date]:
    """The two ends, and between them each expiry and each day on which the whole book can be marked."""
    expiries = {name: option_expiries(terms) for name, terms in termsheets.items() if terms.trade_date}

    def can_be_marked(day: date) -> bool:
        try:
            for name, own in expiries.items():
                terms = termsheets[name]
                live = [expiry for expiry in own if (terms.trade_date or day) <= day < expiry]
                is_quoted = all(market.lists(day, expiry, terms.listing) for expiry in live)
                is_disrupted = name in recorded and recorded[name].rows.get(day) == {}
                if not (terms.listing.is_open(day) and is_quoted) or is_disrupted:
                    return False
                marked_slices(market, day, live, terms.listing, terms.fit_settings(), "smile")
        except UnpriceableError:
            return False
        return True

    ends = {first, last, *(expiry for own in expiries.values() for expiry in own)}
    days = sorted(day for day in {*ends, *market.dates} if first <= day <= last)
    return (day for day in track(days, "Explaining", len(days)) if day in (first, last) or can_be_marked(day))
