"""Quote a swap or a book, and strike it."""

from math import exp
from pathlib import Path

from aggswap.api.inputs import (
    BookLike,
    MarketLike,
    ModelLike,
    PathLike,
    as_book,
    as_dynamics,
    as_market,
    as_model,
)
from aggswap.backtesting.simulation import run_simulation
from aggswap.errors import AggswapError
from aggswap.formats.files import write_atomically
from aggswap.formats.termsheets import struck_text
from aggswap.hedging.policies import HedgePolicy
from aggswap.market.models import ModelMarket
from aggswap.market.slices import Market
from aggswap.pricing.books import Book
from aggswap.pricing.lives import Life, opening
from aggswap.pricing.quotes import Quote, make_quote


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
    (book, many), market = as_book(swap), as_market(market)
    quotes = {}
    for name, terms in book.items():
        if market.as_of and terms.trade_date not in (None, market.as_of):
            raise AggswapError(
                f"{terms.source}: trade_date is {terms.trade_date}, but --as-of is {market.as_of}. "
                "A quote is for the trade date; use `value` to mark a live trade."
            )
        life = opening(terms, market, as_dynamics(model), interpolate)
        cost = _rebalancing_cost(life, model or market, policy) if rebalancing_cost else None
        quotes[name] = make_quote(life, cost, tail_reserve, margin)
    if write:
        if any(result.indicative for result in quotes.values()):
            raise AggswapError("an indicative quote cannot be struck, as no options expire with it. Move the maturity.")
        texts = {
            Path(write) / f"{name}.toml" if many else Path(write): struck_text(q.struck) for name, q in quotes.items()
        }
        if many and Path(write).parent.is_dir() and not Path(write).exists():
            Path(write).mkdir()
        for path, text in texts.items():
            write_atomically(path, text)
    return Book(quotes) if many else next(iter(quotes.values()))


def _rebalancing_cost(life: Life, source: MarketLike, policy: HedgePolicy | None) -> float:
    """The model's dynamics and spreads, from the market's own forward and on the swap's own strikes."""
    if isinstance(source, Market) and not isinstance(source, ModelMarket):
        raise AggswapError("--rebalancing-cost is an expectation under a model. Give one with --model.")
    life, model = life.struck(), as_model(source)
    forward = float(life.slices[life.swap.maturity].forward)
    spot = forward * exp(-model.carry * (life.swap.maturity - life.day).days / 365)
    market = ModelMarket(model.model_copy(update={"as_of": life.day, "spot": spot, "strikes": None}))
    return run_simulation(life.terms, market, policy or HedgePolicy(), paths=4000).rebalancing_cost
