"""The one way from a function's arguments to live swaps. Loose fixings and positions join their trades here."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import TypeAlias

from aggswap.contracts.records.checks import Levels, last_levels, warn_of_recorded_levels
from aggswap.contracts.records.fixings import Fixings, to_row
from aggswap.contracts.records.settlements import OfficialPrices
from aggswap.contracts.swaps import Swap
from aggswap.contracts.terms.resolution import draft_error
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.errors import AggswapError
from aggswap.formats.inputs import PositionsLike, as_blotter
from aggswap.formats.text.frames import TableLike, TableSource, as_source
from aggswap.formats.trades.fixing_files import as_fixed_in, check_are_of, read_fixings
from aggswap.market.closes import Closes
from aggswap.market.markets import Market
from aggswap.market.models.dynamics import Dynamics
from aggswap.pricing.blotters import Blotter
from aggswap.pricing.fixings import observe
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.pricing.seasoning import live_swap_on, struck
from aggswap.trades.fixing_folders import fixings_paths
from aggswap.trades.inputs import BookLike, Trades, as_trades
from aggswap.trades.trade import NO_FILE, Trade

FixingsLike: TypeAlias = TableLike | Fixings | Mapping[str, TableLike | Fixings]


@dataclass(frozen=True)
class OpenBook:
    """Trades, with all that it takes to value them on any date."""

    trades: Trades
    market: Market | None
    prices: OfficialPrices
    dynamics: Dynamics | None
    marked: dict[tuple[str, date], LiveSwap] = field(default_factory=dict)
    """Live swaps that have been worked out already, by name and date."""

    @classmethod
    def of(
        cls,
        swaps: BookLike,
        market: Market | None,
        fixings: FixingsLike | None,
        prices: OfficialPrices,
        dynamics: Dynamics | None,
    ) -> "OpenBook":
        """``fixings`` take the place of the trades' own."""
        given = as_trades(swaps)
        sources = {} if fixings is None else _sources(given, fixings)
        book = cls(given, market, prices, dynamics)
        trades = {name: book.joined(trade, sources.get(name)) for name, trade in given.by_name.items()}
        return replace(book, trades=given._replace(by_name=trades))

    def joined(self, trade: Trade, source: TableSource | Fixings | None) -> Trade:
        """With its fixings, and struck if it has any."""
        terms = trade.terms.seen_from(self.market.today()) if self.market else trade.terms
        is_unneeded = isinstance(source, Path) and self.prices.daily and terms.needs_only_closes and not source.exists()
        if source is None or is_unneeded:
            if not trade.fixings:
                return replace(trade, terms=terms)
            source = trade.fixings
        terms = as_fixed_in(source, terms) if isinstance(source, Path) else terms
        terms, swap = struck(terms, self.market, self.dynamics)
        fixings = source if isinstance(source, Fixings) else read_fixings(source, swap)
        check_are_of(swap, fixings.source, filter(None, [fixings.trade]))
        warn_of_recorded_levels(swap, fixings)
        if _settles(self.prices, terms) and not terms.closed_on:
            fixings = _settled(fixings, swap, self.market, self.prices)
        return replace(trade, terms=terms, fixings=fixings)

    def blotter(self, positions: PositionsLike | None) -> Blotter | None:
        """``positions``, or else the fills of all the trades. None if there are neither."""
        blotters = [trade.fills for trade in self.trades.by_name.values() if trade.fills]
        if positions is not None:
            blotters = [as_blotter(positions)]
        if not blotters:
            return None
        blotter = blotters[0]
        for other in blotters[1:]:
            blotter = blotter.with_fills(other.fills, other.as_of)
        return blotter.with_futures_named(trade.terms.listing for trade in self.trades.by_name.values())

    def live_swap(self, name: str, day: date) -> LiveSwap:
        if (name, day) in self.marked:
            return self.marked[name, day]
        trade = self.trades.by_name[name]
        fixings = None if trade.fixings.source == NO_FILE and not trade.fixings else trade.fixings
        return live_swap_on(day, trade.terms, self.market, fixings, self.prices, self.dynamics)

    def live_swaps(self, as_of: date | None = None) -> dict[str, LiveSwap]:
        recorded = {name: trade.fixings for name, trade in self.trades.by_name.items() if trade.fixings}
        day = as_of or _valuation_day(self.trades.termsheets, self.market, recorded, self.prices)
        return {name: self.live_swap(name, day) for name in self.trades.by_name}


def _sources(book: Trades, fixings: FixingsLike) -> Mapping[str, TableSource | Fixings]:
    def source(given: object) -> TableSource | Fixings:
        return given if isinstance(given, Fixings) else as_source(given, "fixings", "spot")

    if isinstance(fixings, Mapping):
        return {name: source(own) for name, own in fixings.items()}
    lone = source(fixings)
    if isinstance(lone, Path):
        return fixings_paths(book, lone)
    if len(book.by_name) > 1:
        raise AggswapError("a book's fixings are a folder, or a mapping from each trade's name to its own.")
    return dict.fromkeys(book.by_name, lone)


def _settles(prices: OfficialPrices, terms: Termsheet) -> bool:
    """Whether a settlement price was given for the maturity."""
    return terms.maturity in prices.settlement if isinstance(prices.settlement, Closes) else bool(prices.settlement)


def _settled(recorded: Fixings, swap: Swap, market: Market | None, prices: OfficialPrices) -> Fixings:
    """With the last fixing taken from the settlement price."""
    final = to_row(swap, observe(swap, swap.maturity, market, prices).observation, {})
    if swap.maturity not in recorded.rows:
        last = last_levels(swap, recorded, swap.maturity)
        prices.check_levels(swap, Levels.of_row(swap, swap.maturity, final), last)
    if set(recorded.differences(swap.maturity, final)) - {"spot"}:
        raise AggswapError(
            f"{recorded.source}: it has another settlement price. Change that with `aggswap fix --restate`."
        )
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
    known += [unwind.date for terms in termsheets.values() for unwind in terms.unwinds]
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
