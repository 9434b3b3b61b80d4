"""A desk's evening: what each trade is worth, what the book made, what it risks, and what is to be traded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from aggswap.contracts.terms.resolution import option_expiries
from aggswap.errors import AggswapError
from aggswap.hedging.fills import FillLine
from aggswap.hedging.hedges import Hedge
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.ticket_lines import TicketLine
from aggswap.hedging.ticketing import make_hedge, warn_of_hedge
from aggswap.market.markets import Market
from aggswap.pricing.blotters import Blotter
from aggswap.pricing.explanations import Explanation
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.pricing.risk import Risk, hedge_greeks, measure_risk
from aggswap.pricing.valuations import Valuation
from aggswap.result import Result, data_frame
from aggswap.trades.books import OpenBook
from aggswap.trades.explanations import can_be_marked, explain_book

if TYPE_CHECKING:
    import pandas as pd

RootAndExpiry: TypeAlias = tuple[str, date]


class BookInOneCurrency(NamedTuple):
    """The P&L, the risk and the margin all take today's tickets as filled at their prices."""

    values: Mapping[str, Valuation]
    """Of the trades that have not yet been paid."""
    explanation: Explanation | None
    """None if no earlier day could be marked."""
    hedge: Hedge | None
    """None if every ticket is held back."""
    risk: Risk | None
    """None if nothing is live."""
    greeks_of_the_tickets: Mapping[str, float]
    margin: float | None

    @property
    def present_value(self) -> float:
        return sum(valuation.present_value for valuation in self.values.values())

    def to_dict(self) -> dict[str, Any]:
        explanation = self.explanation
        return {
            "present_value": self.present_value,
            "since": explanation and str(explanation.start),
            "pnl": explanation and explanation.pnl,
            "swap_pnl": explanation and explanation.swap.pnl,
            "hedge_pnl": explanation and explanation.hedge.pnl,
            "pnl_by_cause": explanation and explanation.lines,
            "initial_margin": self.margin,
            "risk": self.risk and self.risk.to_dict(),
        }


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Day(Result):
    """Money is from the termsheets' side. A total is None if it would add one currency to another."""

    as_of: date
    books: Mapping[str, BookInOneCurrency]
    """By currency."""
    fills: tuple[FillLine, ...]
    """Those of the last day with tickets, and since."""
    problems: Mapping[str, str]
    """What could not be done, by the trade or the file at fault."""
    warnings: tuple[str, ...]
    written: tuple[Path, ...] = ()

    @property
    def present_value(self) -> float | None:
        """Of the swaps, without their hedge."""
        return self._total("present_value")

    @property
    def pnl(self) -> float | None:
        """Of the swaps and their hedge, since the last day that could be marked."""
        return self._total("pnl")

    @property
    def lines(self) -> tuple[TicketLine, ...]:
        """Today's tickets."""
        return tuple(line for book in self.books.values() if book.hedge for line in book.hedge.lines)

    def _total(self, name: str) -> float | None:
        figures = [book.to_dict()[name] for book in self.books.values()]
        return figures[0] if len(figures) == 1 else None if figures or self.problems else 0.0

    def _swaps(self) -> list[dict[str, Any]]:
        return [
            {"name": name, "pnl": book.explanation and book.explanation.by_swap.get(name), **valuation.to_dict()}
            for book in self.books.values()
            for name, valuation in book.values.items()
        ]

    def _frame(self) -> "pd.DataFrame":
        return data_frame(self._swaps(), columns=None if self._swaps() else ["name"]).set_index("name")

    def to_dict(self) -> dict[str, Any]:
        return {
            "date": str(self.as_of),
            "present_value": self.present_value,
            "pnl": self.pnl,
            "lines": [{**line.to_dict(), "expiry": str(line.expiry)} for line in self.lines],
            "initial_margin": self._total("initial_margin"),
            "swaps": self._swaps(),
            "currencies": {currency: book.to_dict() for currency, book in self.books.items()},
            "fills": [line.to_dict() for line in self.fills],
            "problems": [{"name": name, "error": error} for name, error in self.problems.items()],
            "warnings": list(self.warnings),
        }


class Evening(NamedTuple):
    """The work on one day, for trades that have been fixed and marked."""

    day: date
    market: Market
    blotter: Blotter
    policy: HedgePolicy
    held_back: frozenset[RootAndExpiry]
    """No tickets are made in these, since what is held or needed there is not known."""
    problems: dict[str, str]
    """It is added to."""

    def run(self, currency: str, book: OpenBook, values: Mapping[str, Valuation]) -> BookInOneCurrency:
        live_swaps = [valuation.live for valuation in values.values()]
        blotter = _in_currency(self.blotter, currency, live_swaps)
        hedge = self._hedge(currency, live_swaps, blotter)
        after = hedge.after if hedge else blotter
        at_risk = [live for live in live_swaps if live.slices]
        tickets = [line.position for line in hedge.lines] if hedge else []
        is_whole = hedge is not None and len(hedge.live_swaps) == len(live_swaps)
        return BookInOneCurrency(
            values={name: valuation for name, valuation in values.items() if self._is_unpaid(valuation.live)},
            explanation=self._explanation(currency, book, after),
            hedge=hedge,
            risk=measure_risk(at_risk, after.positions, self.market) if at_risk else None,
            greeks_of_the_tickets=hedge_greeks(at_risk, tickets, self.market) if at_risk and tickets else {},
            margin=hedge.initial_margin if hedge and is_whole else None,
        )

    def _is_unpaid(self, live: LiveSwap) -> bool:
        return self.day <= (live.terms.closed_on or live.swap.payment_date)

    def _hedge(self, currency: str, live_swaps: Sequence[LiveSwap], blotter: Blotter) -> Hedge | None:
        """A swap of several expiries is hedged in all of them or in none."""
        held_back = set(self.held_back)
        free = list(live_swaps)
        while blocked := [live for live in free if held_back & series_of(live)]:
            free = [live for live in free if live not in blocked]
            held_back.update(*map(series_of, blocked))
        if not free:
            return None
        try:
            hedge = make_hedge(free, self.market, blotter, self.policy)
        except AggswapError as error:
            self.problems[f"{currency} tickets"] = str(error)
            return None
        warn_of_hedge(hedge, self.policy)
        return hedge

    def _explanation(self, currency: str, book: OpenBook, blotter: Blotter) -> Explanation | None:
        try:
            return explain_book(book, self.market, blotter, self._day_before(book), self.day)
        except AggswapError as error:
            self.problems[f"{currency} P&L"] = str(error)
            return None

    def _day_before(self, book: OpenBook) -> date:
        termsheets = book.trades.termsheets.values()
        first = min(terms.trade_date or self.day for terms in termsheets)
        expiries = {expiry for terms in termsheets for expiry in option_expiries(terms)}
        if first == self.day:
            return self.day - timedelta(1)
        for day in sorted({*self.market.dates, *expiries}, reverse=True):
            if first <= day < self.day and can_be_marked(book, self.market, day):
                return day
        raise AggswapError(
            f"{self.market.source}: it has no day before {self.day} on which the book can be marked, so there is no "
            "P&L. Keep each day's chain in the market's folder."
        )


def series_of(live: LiveSwap) -> set[RootAndExpiry]:
    return {(live.swap.listing.root, expiry) for expiry in live.swap.expiries}


def _in_currency(blotter: Blotter, currency: str, live_swaps: Sequence[LiveSwap]) -> Blotter:
    roots = {live.swap.listing.root for live in live_swaps}
    own = (f for f in blotter.fills if f.lots.root in roots or f.currencies.of_the_fee == currency)
    return replace(blotter, fills=tuple(own))
