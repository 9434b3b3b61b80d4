"""A struck trade's life: hedge it, value it and measure its risk."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from aggswap.api.fixings import fixing_row
from aggswap.api.inputs import (
    BookLike,
    MarketLike,
    ModelLike,
    PathLike,
    SettlementLike,
    as_book,
    as_dynamics,
    as_market,
    as_policy,
)
from aggswap.contracts.fixings import Fixings, differences
from aggswap.contracts.termsheets import Termsheet
from aggswap.errors import AggswapError, some, warn
from aggswap.formats.files import write_atomically
from aggswap.formats.records import positions_text, read_fixings, read_positions
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.tickets import Hedge, make_hedge
from aggswap.market.dynamics import Dynamics
from aggswap.market.futures import future_basis
from aggswap.market.slices import Market
from aggswap.pricing.books import Book
from aggswap.pricing.lives import Life, life_on, resolved
from aggswap.pricing.positions import Position
from aggswap.pricing.risk import Risk, measure_risk
from aggswap.pricing.valuations import Valuation

PositionsLike = PathLike | Sequence[Position]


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
        book[name], trade = resolved(book[name], market, dynamics)
        path = Path(fixings or "") / f"{name}.csv" if many else Path(fixings or "")
        record = read_fixings(path, trade) if path.exists() else Fixings(str(path))
        if settlement is not None:
            final = fixing_row(trade, trade.maturity, market, settlement)
            if differences(record.rows.get(trade.maturity, final), final):
                raise AggswapError(f"{path}: it has another settlement price. Change that with `fix --restate`.")
            record = replace(record, rows={**record.rows, trade.maturity: final})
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
