"""Load a swap or a book, with its fixings, on the date asked for."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path

from aggswap.api.fixing import observe
from aggswap.api.inputs import SettlementLike, Termsheets
from aggswap.contracts.fixings import Fixings, differences, to_row
from aggswap.contracts.resolution import draft_error
from aggswap.contracts.swaps import Swap
from aggswap.contracts.termsheets import Termsheet
from aggswap.errors import AggswapError
from aggswap.formats.text.streams import PathLike
from aggswap.formats.trades.fixing_files import read_fixings
from aggswap.market.markets import Market
from aggswap.market.models.dynamics import Dynamics
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.pricing.seasoning import live_swap_on, struck_trade


def live_swaps_of(
    book: Termsheets,
    market: Market | None,
    fixings: PathLike | None,
    dynamics: Dynamics | None,
    as_of: date | None = None,
    settlement: SettlementLike | None = None,
) -> dict[str, LiveSwap]:
    termsheets = dict(book.by_name)
    recorded: dict[str, Fixings] = {}
    if fixings:
        for name, path in fixings_paths(book, Path(fixings)).items():
            trade = struck_trade(termsheets[name], market, dynamics)
            termsheets[name] = trade.terms
            recorded[name] = _read_if_there(path, trade.swap)
            if settlement is not None:
                recorded[name] = _settled(recorded[name], trade.swap, market, settlement)
    day = as_of or _valuation_day(termsheets, market, recorded, settlement)
    return {name: live_swap_on(day, terms, market, recorded.get(name), dynamics) for name, terms in termsheets.items()}


def fixings_paths(book: Termsheets, fixings: Path) -> dict[str, Path]:
    if not book.is_book:
        return dict.fromkeys(book.by_name, fixings)
    if not fixings.is_dir():
        raise AggswapError(f"{fixings}: a book's fixings are a folder, with NAME.csv for each termsheet NAME.toml.")
    return {name: fixings / f"{name}.csv" for name in book.by_name}


def _read_if_there(path: Path, swap: Swap) -> Fixings:
    return read_fixings(path, swap) if path.exists() else Fixings(str(path))


def _settled(recorded: Fixings, swap: Swap, market: Market | None, settlement: SettlementLike) -> Fixings:
    """With the last fixing taken from ``settlement``."""
    final = to_row(swap, *observe(swap, swap.maturity, market, settlement))
    if differences(recorded.rows.get(swap.maturity, final), final):
        raise AggswapError(f"{recorded.source}: it has another settlement price. Change that with `fix --restate`.")
    return replace(recorded, rows={**recorded.rows, swap.maturity: final})


def _valuation_day(
    termsheets: Mapping[str, Termsheet],
    market: Market | None,
    recorded: Mapping[str, Fixings],
    settlement: SettlementLike | None,
) -> date:
    """The date picked, or a one-day market's, or the last one fixed, or the latest trade date."""
    if market and market.as_of:
        return market.as_of
    if market and len(market.dates) == 1 and settlement is None:
        return market.dates[0]
    known = [day for fixings in recorded.values() for day in fixings.rows]
    known += [terms.trade_date for terms in termsheets.values() if terms.trade_date]
    if known:
        return max(known)
    if market is None:
        raise draft_error(next(iter(termsheets.values())))
    return market.today()
