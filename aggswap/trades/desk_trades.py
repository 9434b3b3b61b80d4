"""Fix and value each of a desk's trades, so that one at fault does not stop the others."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date

from aggswap.contracts.records.settlements import OfficialPrices
from aggswap.contracts.terms.resolution import draft_error, is_complete, option_expiries
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.errors import AggswapError, some, warn
from aggswap.market.markets import Market
from aggswap.pricing.back_fills import FixingRun, fix_through
from aggswap.pricing.chain_checks import check_chain, quotes_digest
from aggswap.pricing.positions import Position
from aggswap.pricing.valuations import Valuation
from aggswap.trades.books import OpenBook
from aggswap.trades.desks import Desk
from aggswap.trades.fixing_folders import opened_run, save_run
from aggswap.trades.inputs import Trades
from aggswap.trades.trade import Trade


class DeskTrades:
    def __init__(self, desk: Desk, market: Market, prices: OfficialPrices, day: date) -> None:
        self.desk = desk
        self.market = market
        self.day = day
        self.book = OpenBook(Trades({}, is_book=True), market, prices, desk.dynamics)
        termsheets, self.problems = desk.termsheets()
        self.failed: dict[str, Termsheet | None] = dict.fromkeys(self.problems)
        """The trades that are left out, with their terms if those could be read."""
        self.termsheets = {name: terms for name, terms in termsheets.items() if (terms.trade_date or day) <= day}
        if closed := [name for name, terms in self.termsheets.items() if not terms.listing.is_open(day)]:
            warn(f"{day} is not a trading day for {some(closed)}, so nothing is done there.")
            self.termsheets = {name: terms for name, terms in self.termsheets.items() if name not in closed}
        self._runs: dict[str, FixingRun] = {}

    @contextmanager
    def _apart(self, name: str) -> Iterator[None]:
        try:
            yield
        except AggswapError as error:
            self.problems[name] = str(error)
            self.failed[name] = self.termsheets.pop(name)

    def fix(self, disrupted: Sequence[date]) -> None:
        """Record every day that is missing. ``disrupted`` are days to record as having no market."""
        prices = self.book.prices
        for name, terms in list(self.termsheets.items()):
            path = self.desk.fixings / f"{name}.csv"
            with self._apart(name):
                if terms.trade_date is None:
                    raise draft_error(terms)
                if terms.needs_only_closes and not is_complete(terms) and not path.exists():
                    continue
                run = opened_run(terms, path, self.market, self.book.dynamics)
                for day in (day for day in disrupted if day in run.swap.fixing_dates):
                    run.declare_disrupted(day, prices, restate=False)
                self._runs[name] = run
        fix_through(list(self._runs.values()), self.market, prices, self.day, restate=False)
        for name, run in self._runs.items():
            with self._apart(name):
                save_run(run, self.desk.fixings / f"{name}.csv", restate=False)

    def value(self) -> dict[str, Valuation]:
        values = {}
        for name in list(self.termsheets):
            with self._apart(name):
                trade = self._with_its_fixings(name)
                self.book.trades.by_name[name] = trade
                live = self.book.marked[name, self.day] = self.book.live_swap(name, self.day)
                listing = live.swap.listing
                if trade.fixings.quotes.get(self.day) != quotes_digest(self.market, live.slices, listing):
                    check_chain(self.market, live.slices, listing, trade.fixings, self.book.prices)
                values[name] = Valuation.of(live)
        return values

    def _with_its_fixings(self, name: str) -> Trade:
        """An earlier day that cannot be fixed is passed over, and not recorded, so that the hedge can go on."""
        run = self._runs.get(name)
        if run is None:
            return Trade(self.termsheets[name])
        if needed := run.unfixed.keys() & {self.day, run.swap.trade_date, *run.swap.expiries}:
            raise AggswapError(f"{run.fixings.source}: {min(needed)} could not be fixed: {run.unfixed[min(needed)]}")
        if run.unfixed:
            first = min(run.unfixed)
            self.problems[name] = (
                f"{run.fixings.source}: {some(run.unfixed)} could not be fixed, so today's figures pass over that and "
                f"are provisional. For {first}: {run.unfixed[first]} To record that there was no market: "
                f"`aggswap day --disrupted {first}`."
            )
        passed_over: dict[date, dict[str, float]] = {day: {} for day in run.unfixed}
        return self.book.joined(Trade(run.terms), replace(run.fixings, rows={**run.fixings.rows, **passed_over}))

    def in_currency(self, currency: str) -> OpenBook:
        names = [name for name, terms in self.termsheets.items() if terms.listing.currency == currency]
        return replace(self.book, trades=Trades({name: self.book.trades.by_name[name] for name in names}, is_book=True))

    def held_back(self, positions: Sequence[Position]) -> frozenset[tuple[str, date]]:
        """The roots and expiries in which a trade that is left out may be hedged. Tickets there would undo that."""
        held = {(lots.root, lots.expiry) for lots in positions if lots.instrument != "future"}
        found = set()
        for name, terms in self.failed.items():
            own = held
            if terms and terms.trade_date and isinstance(terms.maturity, date):
                own = held & {(terms.listing.root, expiry) for expiry in option_expiries(terms)}
            was_in_the_book = (self.desk.fixings / f"{name}.csv").exists() or (terms and terms.needs_only_closes)
            if own and was_in_the_book:
                series = some(f"{root} {expiry}" for root, expiry in sorted(own))
                self.problems[name] += (
                    f" Its hedge may be among the positions in {series}. So no tickets are made there, and the P&L and "
                    "the risk there lack this swap."
                )
                found |= own
        return frozenset(found)
