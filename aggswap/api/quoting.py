"""Quote a swap or a book, and strike it."""

from collections.abc import Mapping
from math import exp
from pathlib import Path
from typing import overload

from aggswap.api.inputs import (
    BookLike,
    MarketLike,
    ModelLike,
    Termsheets,
    TermsLike,
    as_dynamics,
    as_market,
    as_model,
    as_termsheets,
)
from aggswap.backtesting.simulation import run_simulation
from aggswap.contracts.termsheets import Termsheet
from aggswap.errors import AggswapError
from aggswap.formats.text.streams import PathLike
from aggswap.formats.text.writing import write_atomically
from aggswap.formats.trades.termsheet_writer import struck_text
from aggswap.hedging.policies import HedgePolicy
from aggswap.market.interpolation import InterpolatingMarket
from aggswap.market.markets import Market
from aggswap.market.models.model_market import ModelMarket
from aggswap.pricing.books import Book
from aggswap.pricing.drafts import open_draft
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.pricing.quotes import Quote, make_quote


@overload
def quote(
    swap: TermsLike,
    market: MarketLike,
    *,
    model: ModelLike | None = ...,
    interpolate: bool = ...,
    rebalancing_cost: bool = ...,
    tail_reserve: float = ...,
    margin: float = ...,
    policy: HedgePolicy | None = ...,
    write: PathLike | None = ...,
) -> Quote: ...
@overload
def quote(
    swap: Mapping[str, Termsheet],
    market: MarketLike,
    *,
    model: ModelLike | None = ...,
    interpolate: bool = ...,
    rebalancing_cost: bool = ...,
    tail_reserve: float = ...,
    margin: float = ...,
    policy: HedgePolicy | None = ...,
    write: PathLike | None = ...,
) -> Book[Quote]: ...
def quote(
    swap: BookLike,
    market: MarketLike,
    *,
    model: ModelLike | None = None,
    interpolate: bool = False,
    rebalancing_cost: bool = False,
    tail_reserve: float = 0.0,
    margin: float = 0.0,
    policy: HedgePolicy | None = None,
    write: PathLike | None = None,
) -> Quote | Book[Quote]:
    """The fair rate on the trade date, with a bid and an offer from crossing the spreads on the opening hedge.

    ``model`` prices what options cannot replicate. ``interpolate`` allows an indicative quote between expiries.
    The two-way price can add the ``rebalancing_cost`` of ``policy`` under the model, a ``tail_reserve`` (a
    fraction of the tails' value) and a ``margin`` (in quoted units). ``write`` saves the struck termsheet; for a
    book it is a folder.
    """
    book = as_termsheets(swap)
    market = as_market(market)
    dynamics = as_dynamics(model)
    quotes = {}
    for name, terms in book.by_name.items():
        if market.as_of and terms.trade_date not in (None, market.as_of):
            raise AggswapError(
                f"{terms.source}: trade_date is {terms.trade_date}, but --as-of is {market.as_of}. "
                "A quote is for the trade date; use `value` to mark a live trade."
            )
        draft = open_draft(terms, InterpolatingMarket(market) if interpolate else market, dynamics)
        cost = _rebalancing_cost(draft.struck(), model or market, policy) if rebalancing_cost else None
        quotes[name] = make_quote(draft, cost, tail_reserve, margin)
    if write:
        _write_struck(quotes, Path(write), book)
    return Book(results=quotes) if book.is_book else next(iter(quotes.values()))


def _write_struck(quotes: Mapping[str, Quote], target: Path, book: Termsheets) -> None:

    if any(result.indicative for result in quotes.values()):
        raise AggswapError("an indicative quote cannot be struck, as no options expire with it. Move the maturity.")
    texts = {name: struck_text(result.struck) for name, result in quotes.items()}
    if book.is_book and target.parent.is_dir() and not target.exists():
        target.mkdir()
    for name, text in texts.items():
        write_atomically(target / f"{name}.toml" if book.is_book else target, text)


def _rebalancing_cost(live: LiveSwap, source: ModelLike, policy: HedgePolicy | None) -> float:
    """The model's dynamics and spreads, from the market's own forward and on the swap's own strikes."""
    if isinstance(source, Market) and not isinstance(source, ModelMarket):
        raise AggswapError("--rebalancing-cost is an expectation under a model. Give one with --model.")
    model = as_model(source)
    forward = float(live.slices[live.swap.maturity].forward)
    spot = forward * exp(-model.carry * (live.swap.maturity - live.day).days / 365)
    market = ModelMarket(model.model_copy(update={"as_of": live.day, "spot": spot, "strikes": None}))
    return run_simulation(live.terms, market, policy or HedgePolicy(), paths=4000).rebalancing_cost
