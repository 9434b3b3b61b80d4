"""The value and the risk of a swap or a book."""

from collections.abc import Mapping, Sequence
from typing import overload

from aggswap.api.inputs import (
    BookLike,
    ClosesLike,
    MarketLike,
    ModelLike,
    PositionsLike,
    SettlementLike,
    TermsLike,
    as_blotter,
    as_dynamics,
    as_market,
    as_official_prices,
    as_optional_market,
    as_policy,
    as_termsheets,
)
from aggswap.api.live_trades import live_swaps_of
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.dates import DateLike, as_optional_date
from aggswap.errors import AggswapError, some, warn
from aggswap.formats.text.streams import PathLike
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.ticketing import make_hedge
from aggswap.market.basis import future_basis
from aggswap.pricing.blotters import Blotter
from aggswap.pricing.books import Book
from aggswap.pricing.positions import Position
from aggswap.pricing.risk import Risk, measure_risk
from aggswap.pricing.valuations import Valuation


@overload
def value(
    swap: TermsLike,
    market: MarketLike | None = ...,
    *,
    fixings: PathLike | None = ...,
    closes: ClosesLike | None = ...,
    as_of: DateLike | None = ...,
    settlement: SettlementLike | None = ...,
    model: ModelLike | None = ...,
    accept_move: bool = ...,
) -> Valuation: ...
@overload
def value(
    swap: Mapping[str, Termsheet],
    market: MarketLike | None = ...,
    *,
    fixings: PathLike | None = ...,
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
    fixings: PathLike | None = None,
    closes: ClosesLike | None = None,
    as_of: DateLike | None = None,
    settlement: SettlementLike | None = None,
    model: ModelLike | None = None,
    accept_move: bool = False,
) -> Valuation | Book[Valuation]:
    """Present value, with the accrued and remaining legs. At maturity no market is needed, and ``settlement``
    stands in for a last fixing that is not yet recorded. With ``closes``, a conventional swap needs no fixings."""
    book = as_termsheets(swap)
    day = as_optional_date(as_of, "as_of")
    prices = as_official_prices(settlement, closes, accept_move)
    live_swaps = live_swaps_of(book, as_optional_market(market), fixings, prices, as_dynamics(model), day)
    values = {name: Valuation.of(live) for name, live in live_swaps.items()}
    return Book(results=values) if book.is_book else next(iter(values.values()))


def risk(
    swap: BookLike,
    market: MarketLike,
    *,
    fixings: PathLike | None = None,
    closes: ClosesLike | None = None,
    positions: PositionsLike | None = None,
    policy: HedgePolicy | None = None,
    frictionless: bool = False,
    model: ModelLike | None = None,
    accept_move: bool = False,
) -> Risk:
    """Greeks and scenarios for a swap or a book, its hedge, and the two together.

    The hedge is ``positions``, or without them what today's tickets would buy.
    """
    market = as_market(market)
    prices = as_official_prices(None, closes, accept_move)
    every_swap = live_swaps_of(as_termsheets(swap), market, fixings, prices, as_dynamics(model))
    live_swaps = [live for live in every_swap.values() if live.slices]
    if len({live.swap.listing.currency for live in live_swaps}) != 1:
        raise AggswapError("risk needs at least one live swap, and one currency for the whole book.")
    if positions is None:
        positions = make_hedge(live_swaps, market, Blotter(), as_policy(policy, frictionless)).positions
    hedged = {(live.swap.listing.root, expiry): live for live in live_swaps for expiry in live.slices}
    blotter = as_blotter(positions)
    blotter.check_not_after(live_swaps[0].day)
    held: Sequence[Position] = blotter.positions
    if others := {f"{p.root} {p.expiry}" for p in held if (p.root, p.expiry) not in hedged}:
        warn(f"positions in {some(sorted(others))} hedge none of these swaps, and are left out.")
    held = [p for p in held if (p.root, p.expiry) in hedged]
    bases = {}
    for root, expiry in {(p.root, p.expiry) for p in held if p.instrument == "future"}:
        live = hedged[root, expiry]
        bases[root, expiry] = future_basis(market, live.slices[expiry], live.swap.listing)
    return measure_risk(live_swaps, held, bases)
