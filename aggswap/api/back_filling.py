"""Fix every day up to a date, for one trade or a book."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from aggswap.api.inputs import Termsheets
from aggswap.api.live_trades import fixings_paths
from aggswap.contracts.records.checks import warn_of_no_guard
from aggswap.contracts.records.fixings import Fixings, unguarded_days
from aggswap.contracts.records.settlements import OfficialPrices
from aggswap.contracts.terms.resolution import is_complete
from aggswap.errors import AggswapError, some, warn
from aggswap.formats.outputs import save
from aggswap.formats.text.writing import locked
from aggswap.formats.trades.fixing_files import FixingsFile, as_fixed_in
from aggswap.market.markets import Market
from aggswap.pricing.fixings import BackFill, checked_fixing, observe
from aggswap.pricing.seasoning import Trade, struck_trade
from aggswap.pricing.valuations import Fixing
from aggswap.progress import track


@dataclass
class _TradeBeingFixed:
    trade: Trade
    fixings: Fixings
    path: Path
    recorded: list[Fixing] = field(default_factory=list)
    unfixed: dict[date, str] = field(default_factory=dict)

    def fix(self, day: date, market: Market | None, prices: OfficialPrices, restate: bool) -> None:
        swap = self.trade.swap
        stands = day in self.fixings.rows and not (restate and self.fixings.rows[day])
        if day not in swap.fixing_dates or stands:
            return
        if isinstance(prices.settlement, float) and day != swap.maturity:
            prices = replace(prices, settlement=None)
        try:
            fixing = checked_fixing(self.trade, self.fixings, observe(swap, day, market, prices), prices, restate)
        except AggswapError as error:
            self.unfixed[day] = str(error).removeprefix(f"{swap.name}: ")
            return
        if fixing.action != "unchanged":
            self.recorded.append(fixing)
            self.fixings = replace(self.fixings, rows=fixing.history)

    def save(self, restate: bool) -> None:
        """A day that another run has fixed meanwhile stands."""
        with locked(self.path):
            file = FixingsFile.open(self.path, self.trade.swap)
            self.recorded = [fixing for fixing in self.recorded if restate or fixing.day not in file.fixings.rows]
            if self.recorded:
                save(file.with_rows({fixing.day: fixing.row for fixing in self.recorded}))


def back_fill(
    book: Termsheets, market: Market | None, fixings: Path, prices: OfficialPrices, through: date, restate: bool
) -> BackFill:
    if book.is_book:
        with suppress(OSError):
            fixings.mkdir()
    trades = {}
    for name, path in fixings_paths(book, fixings).items():
        terms = book.by_name[name]
        if terms.needs_only_closes and not is_complete(terms) and book.is_book and not path.exists():
            warn(f"{terms.source}: it is valued from --closes, and needs no fixings.")
            continue
        trade = struck_trade(as_fixed_in(path, terms), market)
        trades[name or terms.name] = _TradeBeingFixed(trade, FixingsFile.open(path, trade.swap).fixings, path)
    expiries = {each.trade.swap.maturity for each in trades.values() if each.trade.swap.maturity <= through}
    if isinstance(prices.settlement, float) and len(expiries) > 1:
        raise AggswapError(f"the book settles on {some(sorted(expiries))}, so --settlement must be a file by date.")
    days = sorted({day for each in trades.values() for day in each.trade.swap.dates if day <= through})
    for day in track(days, "Fixing", len(days)):  # by day, so that the swaps share each day's fits
        for each in trades.values():
            each.fix(day, market, prices, restate)
    for each in trades.values():
        each.save(restate)
        warn_of_no_guard(each.trade.swap, unguarded_days(each.trade.swap, each.fixings))
        if each.unfixed:
            first = min(each.unfixed)
            warn(
                f"{each.path}: {some(each.unfixed, 30)} could not be fixed. For {first}: {each.unfixed[first]} "
                "A day with no market is declared with --as-of and --disrupted."
            )
    return BackFill(
        through=through,
        recorded={name: tuple(each.recorded) for name, each in trades.items()},
        unfixed={name: each.unfixed for name, each in trades.items()},
    )
