"""Load a swap or a book, with its fixings, on the date asked for."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path

from aggswap.api.inputs import Termsheets
from aggswap.contracts.records.checks import Levels, last_levels, warn_of_recorded_levels
from aggswap.contracts.records.fixings import Fixings, to_row
from aggswap.contracts.records.settlements import OfficialPrices
from aggswap.contracts.swaps import Swap
from aggswap.contracts.terms.resolution import draft_error
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.errors import AggswapError
from aggswap.formats.text.streams import PathLike
from aggswap.formats.trades.fixing_files import FixingsFile, as_fixed_in
from aggswap.market.closes import Closes
from aggswap.market.markets import Market
from aggswap.market.models.dynamics import Dynamics
from aggswap.pricing.fixings import observe
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.pricing.seasoning import live_swap_on, struck_trade


def live_swaps_of(
    book: Termsheets,
    market: Market | None,
    fixings: PathLike | None,
    prices: OfficialPrices,
    dynamics: Dynamics | None,
    as_of: date | None = None,
) -> dict[str, LiveSwap]:
    termsheets, recorded = with_fixings(book, market, fixings, prices, dynamics)
    day = as_of or _valuation_day(termsheets, market, recorded, prices)
    return {
        name: live_swap_on(day, terms, market, recorded.get(name), prices, dynamics)
        for name, terms in termsheets.items()
    }


def with_fixings(
    book: Termsheets, market: Market | None, fixings: PathLike | None, prices: OfficialPrices, dynamics: Dynamics | None
) -> tuple[dict[str, Termsheet], dict[str, Fixings]]:
    """The termsheets, struck where they have a fixings file, and those files' fixings."""
    termsheets = {name: terms.seen_from(market.today()) if market else terms for name, terms in book.by_name.items()}
    recorded: dict[str, Fixings] = {}
    for name, path in fixings_paths(book, Path(fixings)).items() if fixings else ():
        if prices.daily and termsheets[name].needs_only_closes and not path.exists():
            continue
        trade = struck_trade(as_fixed_in(path, termsheets[name]), market, dynamics)
        termsheets[name] = trade.terms
        recorded[name] = FixingsFile.open(path, trade.swap).fixings
        warn_of_recorded_levels(trade.swap, recorded[name])
        if _settles(prices, trade.terms):
            recorded[name] = _settled(recorded[name], trade.swap, market, prices)
    return termsheets, recorded


def fixings_paths(book: Termsheets, fixings: Path) -> dict[str, Path]:
    if not book.is_book:
        return dict.fromkeys(book.by_name, fixings)
    if not fixings.is_dir():
        raise AggswapError(f"{fixings}: a book's fixings are a folder, with NAME.csv for each termsheet NAME.toml.")
    return {name: fixings / f"{name}.csv" for name in book.by_name}


def _settles(prices: OfficialPrices, terms: Termsheet) -> bool:
    """Whether a settlement price was given for the maturity."""
    return terms.maturity in prices.settlement if isinstance(prices.settlement, Closes) else bool(prices.settlement)


def _settled(recorded: Fixings, swap: Swap, market: Market | None, prices: OfficialPrices) -> Fixings:
    """With the last fixing taken from the settlement price."""
    final = to_row(swap, *observe(swap, swap.maturity, market, prices))
    if swap.maturity not in recorded.rows:
        last = last_levels(swap, recorded, swap.maturity)
        prices.check_levels(swap, Levels.of_row(swap, swap.maturity, final), last)
    if set(recorded.differences(swap.maturity, final)) - {"spot"}:
        raise AggswapError(f"{recorded.source}: it has another settlement price. Change that with `fix --restate`.")
    return replace(recorded, rows={**recorded.rows, swap.maturity: final})


def _valuation_day(
    termsheets: Mapping[str, Termsheet], market: Market | None, recorded: Mapping[str, Fixings], prices: OfficialPrices
) -> date:
    """The date picked, or a one-day market's, or the last one fixed or closed, or the latest trade date."""
    if market and market.as_of:
        return market.as_of
    is_settled = any(_settles(prices, terms) for name, terms in termsheets.items() if name in recorded)
    if market and len(market.dates) == 1 and not is_settled and not isinstance(prices.settlement, float):
        return market.dates[0]
    known = [day for fixings in recorded.values() for day in fixings.rows]
    known += [terms.trade_date for terms in termsheets.values() if terms.trade_date]
    for terms in (terms for terms in termsheets.values() if terms.needs_only_closes and prices.daily):
        if _settles(prices, terms) or prices.close(terms.expiry):
            known.append(terms.expiry)
        elif market:
            known.append(min(market.dates[-1], terms.expiry))
        else:
            known.append(min(max(prices.daily or ()), terms.expiry))
    if known:
        return max(known)
    if market is None:
        raise draft_error(next(iter(termsheets.values())))
    return market.today()
