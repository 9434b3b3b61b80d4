"""Quote a swap, a ladder of tenors or a book, and strike it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from math import exp
from pathlib import Path
from typing import overload

from aggswap.backtesting.simulation import run_simulation
from aggswap.contracts.terms.tenors import is_tenor
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.dealing.all_in import Dealer, StrikeChoice, dealt, own_price, warn_of_quote
from aggswap.dealing.illustrations import client_termsheet
from aggswap.dealing.quotes import Ladder, Quote
from aggswap.dealing.rebalancing import TradingCost
from aggswap.errors import AggswapError, each_warning_once, warn
from aggswap.formats.inputs import MarketLike, ModelLike, as_dynamics, as_market, as_model
from aggswap.formats.outputs import Kind, Output, save
from aggswap.formats.text.streams import PathLike
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.ticketing import make_hedge
from aggswap.market.interpolation import InterpolatingMarket
from aggswap.market.markets import Market
from aggswap.market.models.model_market import ModelMarket
from aggswap.market.models.parameters import Model
from aggswap.pricing.blotters import Blotter
from aggswap.pricing.books import Book
from aggswap.pricing.drafts import open_draft
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.pricing.tails import warn_of_short_wings
from aggswap.trades.first_drafts import first_draft, names_a_contract
from aggswap.trades.inputs import BookLike, SeveralSwaps, TermsLike, Trades, as_trades
from aggswap.trades.trade import Trade

_REBALANCING_PATHS = 4000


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
    stress: bool = ...,
    write: PathLike | None = ...,
    at: StrikeChoice | None = ...,
    client: PathLike | None = ...,
) -> Quote: ...
@overload
def quote(
    swap: SeveralSwaps,
    market: MarketLike,
    *,
    model: ModelLike | None = ...,
    interpolate: bool = ...,
    rebalancing_cost: bool = ...,
    tail_reserve: float = ...,
    margin: float = ...,
    policy: HedgePolicy | None = ...,
    stress: bool = ...,
    write: PathLike | None = ...,
    at: StrikeChoice | None = ...,
    client: PathLike | None = ...,
) -> Book[Quote]: ...
@overload
def quote(
    swap: TermsLike,
    market: MarketLike,
    *,
    tenors: Sequence[str],
    model: ModelLike | None = ...,
    interpolate: bool = ...,
    rebalancing_cost: bool = ...,
    tail_reserve: float = ...,
    margin: float = ...,
    policy: HedgePolicy | None = ...,
    stress: bool = ...,
) -> Ladder: ...
@each_warning_once()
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
    stress: bool = False,
    write: PathLike | None = None,
    at: StrikeChoice | None = None,
    client: PathLike | None = None,
    tenors: Sequence[str] | None = None,
) -> Quote | Book[Quote] | Ladder:
    """Give a swap's fair rate on its trade date, and its all-in bid and offer.

    The all-in prices add the opening spreads, the fees and the expected cost of rebalancing.

    Args:
        swap: A termsheet or its path. For a book, a folder, a list or a dictionary of them.
        market: A market from :func:`read_market`, a model, or a path or DataFrame that :func:`read_market` can read.
        model: A model or its file. It prices what options cannot replicate, such as a cap.
        interpolate: Allows a maturity between two listed expiries. Its quote is indicative.
        rebalancing_cost: Simulates the cost of rebalancing under ``model``. By default it is estimated from the chain.
        tail_reserve: The fraction of the value beyond the last bid to add as a charge, such as 0.5.
        margin: The dealer's profit, in the swap's quoted units.
        policy: How the hedge is traded, and what that costs. See :class:`HedgePolicy`.
        stress: Also follows the tickets along ten paths, five of which are real crashes.
        write: Where to save the struck termsheet. For a book, a folder.
        at: The strike: ``"mid"``, the all-in ``"bid"`` or ``"offer"``, or a number in quoted units.
        client: Where to save a page for the other party. Without ``at``, the trade is struck at the price on that page.
        tenors: Quotes a ladder of maturities, such as ``["1m", "3m"]``.

    Returns:
        A :class:`Quote` with ``fair_rate``, ``bid_rate``, ``offer_rate``, ``all_in_bid_rate``, ``all_in_offer_rate``
        and ``stderr``. These are decimals over the swap's whole life, and ``quoted(rate)`` turns one into the
        termsheet's units. ``struck`` is the struck termsheet, and ``trade`` is its :class:`Trade`. It also has
        ``charges`` (on the termsheet's side), ``bid_charges``, ``offer_charges``, ``build_up``, ``max_participation``,
        ``weekly_saving``, ``tail_share``, ``indicative``, ``set_aside`` and ``stress``. A book gives a :class:`Book` of
        quotes, and ``tenors`` gives a :class:`Ladder` of ``quotes``.

    Example:
        >>> market = aggswap.read_market("synthetic-chains", rate=0.05)
        >>> quote = aggswap.quote("structured.toml", market, policy=aggswap.HedgePolicy(fee=1.30))
        >>> round(quote.quoted(quote.fair_rate), 3), round(quote.quoted(quote.all_in_offer_rate), 2)
        (-1.304, -1.17)
    """
    market = as_market(market)
    book = as_trades(first_draft(str(swap), market) if names_a_contract(swap) else swap)
    policy = policy or HedgePolicy()
    is_a_surface = market.is_a_surface(market.today(next(iter(book.termsheets.values())).trade_date))
    if is_a_surface:
        warn(f"{market.source}: a surface has no options to trade, so the quote includes no cost of hedging.")
        policy = policy.frictionless()
    simulated = partial(_simulated_rebalancing, _model_for_costs(model or market), policy) if rebalancing_cost else None
    dealer = Dealer(policy=policy, tail_reserve=tail_reserve, margin=margin, rebalancing=simulated)
    if tenors is not None:
        if book.is_book or write or client or at is not None:
            raise AggswapError("--tenors quotes one draft, and strikes none. Leave out --write, --at and --client.")
        book = _by_tenor(next(iter(book.termsheets.values())), tenors)
    maturities = {terms.maturity for terms in book.termsheets.values()}
    if len(maturities) == 1 and isinstance(maturity := maturities.pop(), date):
        market = market.with_its_forward_for(maturity)
    if interpolate or is_a_surface:
        market = InterpolatingMarket(market)
    dynamics = as_dynamics(model)

    quotes = {}
    pages = {}
    for name, terms in book.termsheets.items():
        check_as_of(terms, market)
        draft = open_draft(terms, market, dynamics)
        result = dealer.quote(draft, market)
        price = at
        if client and at is None and not draft.swap.is_struck:
            price = own_price(terms)
        if price is not None:
            result = dealt(result, draft, market, price)
        quotes[name] = result.stressed() if stress else result
        warn_of_quote(quotes[name])
        warn_of_short_wings(draft, market)
        if client:
            pages[name] = client_termsheet(result.live)
    outputs = []
    if client:
        outputs += _outputs({name: page.to_html() for name, page in pages.items()}, Path(client), Kind.REPORT, book)
    if write:
        outputs += _outputs(_struck_texts(quotes), Path(write), Kind.TERMSHEET, book)
    save(*outputs)
    if tenors is not None:
        return Ladder(quotes=quotes)
    return Book(results=quotes) if book.is_book else next(iter(quotes.values()))


def check_as_of(terms: Termsheet, market: Market) -> None:
    if market.as_of and terms.seen_from(market.as_of).trade_date not in (None, market.as_of):
        raise AggswapError(
            f"{terms.source}: trade_date is {terms.trade_date}, but the market is on {market.as_of}. "
            "A quote is for the trade date; use `value` to mark a live trade."
        )


def _by_tenor(terms: Termsheet, tenors: Sequence[str]) -> Trades:
    tenors = [tenor.strip() for tenor in (tenors.split(",") if isinstance(tenors, str) else tenors)]
    if faulty := [tenor for tenor in tenors or [""] if not is_tenor(tenor)]:
        raise AggswapError(f"--tenors has {faulty[0]!r}, but it takes tenors such as 2w,1m,3m,1y.")
    if terms.inception:
        raise AggswapError(f"{terms.source}: it is already struck, so it has one maturity. Give its draft.")
    return Trades({tenor: Trade(terms.on_other_dates(maturity=tenor)) for tenor in tenors}, is_book=True)


def _struck_texts(quotes: Mapping[str, Quote]) -> dict[str, str]:
    from aggswap.formats.trades.termsheet_writer import edited_text

    if any(result.indicative for result in quotes.values()):
        raise AggswapError(
            "an indicative quote cannot be struck, as the market lists no options to hedge it. "
            "Give a chain of quotes, and a maturity on which its options expire."
        )
    return {name: edited_text(result.struck) for name, result in quotes.items()}


def _outputs(texts: Mapping[str, str], target: Path, kind: Kind, book: Trades) -> list[Output]:
    """A book's files go into the folder ``target``, which is made if its parent exists."""
    if not book.is_book:
        return [Output(target, next(iter(texts.values())), kind)]
    with suppress(OSError):  # writing into it then says what is wrong
        target.mkdir()
    suffix = ".toml" if kind == Kind.TERMSHEET else ".html"
    return [Output(target / f"{name}{suffix}", text, kind) for name, text in texts.items()]


def _model_for_costs(source: ModelLike) -> Model:
    if isinstance(source, Market) and not isinstance(source, ModelMarket):
        raise AggswapError("--rebalancing-cost is an expectation under a model. Give one with --model.")
    return as_model(source)


def _simulated_rebalancing(model: Model, policy: HedgePolicy, live: LiveSwap) -> TradingCost:
    """With the model's dynamics and spreads, from the market's own forward and on the swap's own strikes."""
    forward = float(live.slices[live.swap.maturity].forward)
    spot = forward * exp(-model.carry * (live.swap.maturity - live.day).days / 365)
    market = ModelMarket(model.model_copy(update={"as_of": live.day, "spot": spot, "strikes": None}))
    run = run_simulation(live.terms, market, policy, paths=_REBALANCING_PATHS)
    opening = make_hedge([open_draft(live.terms, market).struck()], market, Blotter(), policy)
    opening_fees = opening.fees / live.slices[live.swap.maturity].discount
    return TradingCost(
        run.rebalancing_cost, -run.attribution["fees"] - opening_fees, -run.attribution.get("funding", 0.0)
    )
