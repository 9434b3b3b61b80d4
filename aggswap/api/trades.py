"""A trade's life: quote it, hedge it, fix it, value it and measure its risk."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from math import exp
from pathlib import Path

from aggswap.api.inputs import (
    BookLike,
    MarketLike,
    ModelLike,
    PathLike,
    SettlementLike,
    TermsLike,
    as_book,
    as_dynamics,
    as_market,
    as_model,
    as_policy,
    as_settlement,
    as_terms,
)
from aggswap.backtesting.history import settlement_prices
from aggswap.backtesting.simulation import run_simulation
from aggswap.contracts.fixings import Fixings, Row, differences, to_row
from aggswap.contracts.swaps import Swap
from aggswap.contracts.termsheets import Termsheet
from aggswap.errors import AggswapError, some, warn
from aggswap.formats.files import locked, write_atomically
from aggswap.formats.records import fixings_text, positions_text, read_fixings, read_positions
from aggswap.formats.termsheets import struck_text
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.tickets import Hedge, make_hedge
from aggswap.market.dynamics import Dynamics
from aggswap.market.futures import future_basis
from aggswap.market.models import ModelMarket
from aggswap.market.slices import Market, nearest
from aggswap.pricing.books import Book
from aggswap.pricing.lives import Life, life_on, opening, resolved
from aggswap.pricing.positions import Position
from aggswap.pricing.quotes import Quote, make_quote
from aggswap.pricing.risk import Risk, measure_risk
from aggswap.pricing.valuations import Fixing, Valuation

PositionsLike = PathLike | Sequence[Position]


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


def _lives(
    swap: BookLike,
    market: Market | None,
    fixings: PathLike | None,
    dynamics: Dynamics | None,
    as_of: date | None = None,
    settlement: SettlementLike | None = None,
) -> tuple[dict[str, Life], bool]:
    book, many = as_book(swap)
    if many and fixings and not Path(fixings).is_dir():
        raise AggswapError(f"{fixings}: a book's fixings are a folder, with NAME.csv for each termsheet NAME.toml.")
    records: dict[str, Fixings] = {}
    for name in book if fixings else ():
        book[name], resolved_swap = resolved(book[name], market, dynamics)
        path = Path(fixings or "") / f"{name}.csv" if many else Path(fixings or "")
        record = read_fixings(path, resolved_swap) if path.exists() else Fixings(str(path))
        if settlement is not None:
            final = _observe(resolved_swap, resolved_swap.maturity, market, settlement)
            if differences(record.rows.get(resolved_swap.maturity, final), final):
                raise AggswapError(f"{path}: it has another settlement price. Change that with `fix --restate`.")
            record = replace(record, rows={**record.rows, resolved_swap.maturity: final})
        records[name] = record
    day = as_of or _valuation_day(book, market, records, settled=settlement is not None)
    return {name: life_on(day, terms, market, records.get(name), dynamics) for name, terms in book.items()}, many


def _valuation_day(
    book: Mapping[str, Termsheet], market: Market | None, records: Mapping[str, Fixings], settled: bool
) -> date:
    """The date picked, or a one-day market's, or the last one fixed, or the latest trade date."""
    if market and (market.as_of or (len(market.dates) == 1 and not settled)):
        return market.as_of or market.dates[0]
    known = [day for record in records.values() for day in record.rows]
    known += [terms.trade_date for terms in book.values() if terms.trade_date]
    return max(known) if known or market is None else market.today()


def _positions(positions: PositionsLike | None) -> Sequence[Position]:
    return positions if isinstance(positions, tuple | list) else read_positions(Path(positions)) if positions else ()  # type: ignore[arg-type]


def hedge(
    swap: BookLike,
    market: MarketLike,
    *,
    fixings: PathLike | None = None,
    positions: PositionsLike | None = None,
    policy: HedgePolicy | None = None,
    frictionless: bool = False,
    model: ModelLike | None = None,
) -> Hedge:
    """Today's tickets: the whole hedge, or with ``positions`` only what must change. A book's are netted."""
    market = as_market(market)
    lives = list(_lives(swap, market, fixings, as_dynamics(model))[0].values())
    return make_hedge(lives, market, _positions(positions), as_policy(policy, frictionless))


def write_positions(result: Hedge, path: PathLike) -> None:
    """Save what is held once the tickets are filled, to be given to the next day's :func:`hedge`."""
    write_atomically(Path(path), positions_text(result.positions))


def value(
    swap: BookLike,
    market: MarketLike | None = None,
    *,
    fixings: PathLike | None = None,
    as_of: date | None = None,
    settlement: SettlementLike | None = None,
    model: ModelLike | None = None,
) -> Valuation | Book[Valuation]:
    """Present value, with the accrued and remaining legs. At maturity no market is needed, and ``settlement``
    stands in for a last fixing that is not yet recorded."""
    market = None if market is None else as_market(market)
    lives, many = _lives(swap, market, fixings, as_dynamics(model), as_of, settlement)
    values = {name: Valuation.of(life) for name, life in lives.items()}
    return Book(values) if many else next(iter(values.values()))


def risk(
    swap: BookLike,
    market: MarketLike,
    *,
    fixings: PathLike | None = None,
    positions: PositionsLike | None = None,
    policy: HedgePolicy | None = None,
    frictionless: bool = False,
    model: ModelLike | None = None,
) -> Risk:
    """Greeks and scenarios for a swap or a book, its hedge, and the two together.

    The hedge is ``positions``, or without them what today's tickets would buy.
    """
    market = as_market(market)
    lives = [life for life in _lives(swap, market, fixings, as_dynamics(model))[0].values() if life.slices]
    if len({life.swap.listing.currency for life in lives}) != 1:
        raise AggswapError("risk needs at least one live swap, and one currency for the whole book.")
    held = (
        make_hedge(lives, market, (), as_policy(policy, frictionless)).positions
        if positions is None
        else _positions(positions)
    )
    pieces = {
        (life.swap.listing.root, e): (piece, life.swap.listing) for life in lives for e, piece in life.slices.items()
    }
    if others := {f"{p.root} {p.expiry}" for p in held if (p.root, p.expiry) not in pieces}:
        warn(f"positions in {some(sorted(others))} hedge none of these swaps, and are left out.")
    held = [p for p in held if (p.root, p.expiry) in pieces]
    futures = {(p.root, p.expiry) for p in held if p.instrument == "future"}
    return measure_risk(lives, held, {key: future_basis(market, *pieces[key]) for key in futures})


def fix(
    swap: TermsLike,
    market: MarketLike | None = None,
    *,
    fixings: PathLike,
    as_of: date | None = None,
    settlement: SettlementLike | None = None,
    disrupted: bool = False,
    restate: bool = False,
) -> Fixing:
    """Record one day's observation in the ``fixings`` file. Doing it again changes nothing, and a different
    value is refused unless ``restate`` is set. An expiry takes its price from ``settlement``."""
    market, path = None if market is None else as_market(market), Path(fixings)
    resolved_swap = resolved(as_terms(swap), market)[1]
    day = as_of or (market and market.as_of)
    if day is None and not disrupted:
        final = isinstance(settlement, float | int) and len(resolved_swap.expiries) == 1
        day = resolved_swap.maturity if final or market is None else min(market.dates[-1], resolved_swap.maturity)
    if day is None:
        raise AggswapError("say which day was disrupted with --as-of.")
    if day not in resolved_swap.dates:
        raise AggswapError(
            f"{resolved_swap.name}: {day} is not an observation date. {nearest(day, list(resolved_swap.dates))}"
        )
    disrupted = disrupted or day in resolved_swap.disrupted
    if disrupted and day in (resolved_swap.trade_date, *resolved_swap.expiries):
        raise AggswapError(f"{resolved_swap.name}: the trade date and an expiry cannot be disrupted, and {day} is one.")
    row = {} if disrupted else _observe(resolved_swap, day, market, settlement)
    with locked(path):
        record = read_fixings(path, resolved_swap) if path.exists() and path.stat().st_size else Fixings(str(path))
        changes = differences(record.rows[day], row) if day in record.rows else None
        if changes and not restate:
            raise AggswapError(
                f"{path}: {day} is already fixed otherwise: {some(changes, 2)}. To replace it, add --restate."
            )
        if changes != []:
            record = replace(record, rows={**record.rows, day: row})
            write_atomically(path, fixings_text(record, resolved_swap))
    if gaps := [
        d for d in resolved_swap.dates if d < day and d not in record.rows and d not in resolved_swap.disrupted
    ]:
        warn(f"{path}: no fixing yet for {some(gaps)}.")
    return Fixing(
        day, record.rows[day], "recorded" if changes is None else "restated" if changes else "unchanged", record.rows
    )


def _observe(swap: Swap, day: date, market: Market | None, settlement: SettlementLike | None) -> Row:
    given = as_settlement(settlement)
    if day in swap.expiries:
        prices = settlement_prices(swap, given, [day])
    else:
        prices = dict(given) if isinstance(given, Mapping) else {}
        if given is not None and not prices:
            raise AggswapError(f"{swap.name}: nothing expires on {day}, so it takes no settlement price.")
    if day < swap.maturity and market is None:
        raise AggswapError(f"{swap.name}: the fixing of {day} needs that day's options. Give --market.")
    observation = swap.observe(day, swap.slices(market, day) if market else {}, prices, prices.get(day))
    if observation.spot is None and any(leg.observes_spot for leg in swap.legs):
        raise AggswapError(
            f"{swap.name}: it observes spot, and the market has none. Give a file of closes with --settlement."
        )
    return to_row(swap, observation)
