"""Why a swap, its hedge or a book gained or lost between two dates."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from aggswap.errors import AggswapError
from aggswap.market.slices import Slice
from aggswap.pricing.blotters import HELD, Blotter, Fill
from aggswap.pricing.day_steps import Step, Steps, lines_by_cause
from aggswap.pricing.futures import anchor, swaps_hedged_by
from aggswap.pricing.hedge_sizes import warn_of_unrecorded_unwinds
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.pricing.position_values import cash_flow, hedge_value, marked_one_by_one
from aggswap.pricing.positions import Position, netted
from aggswap.pricing.repricing import Repricer
from aggswap.pricing.swap_changes import swap_lines
from aggswap.result import Result, data_frame

if TYPE_CHECKING:
    import pandas as pd

CAUSES = ("realised", "spot", "volatility", "skew", "time", "rates", "new_trades", "trading_costs", "unwinds")
_Series: TypeAlias = tuple[str, date]
"""A root and an expiry."""


class BookOnADay(NamedTuple):
    day: date
    swaps: Mapping[str, LiveSwap]
    """Those that have been traded by then."""
    futures: Mapping[Position, float]
    """The price of each future that hedges them and has been traded, where it is known."""
    settlements: Mapping[date, float]
    """The official prices of their expiries that have passed."""

    @property
    def slices(self) -> dict[_Series, Slice]:
        return {(live.swap.listing.root, e): own for live in self.swaps.values() for e, own in live.slices.items()}


class Change(NamedTuple):
    pnl: float
    """The change in value, worked out apart from the lines."""
    by_cause: Mapping[str, float]

    @classmethod
    def total(cls, changes: Sequence["Change"]) -> "Change":
        by_cause = {cause: sum(change.by_cause.get(cause, 0.0) for change in changes) for cause in CAUSES}
        return cls(sum(change.pnl for change in changes), by_cause)

    @property
    def lines(self) -> dict[str, float]:
        return {**self.by_cause, "unexplained": self.pnl - sum(self.by_cause.values())}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Explanation(Result):
    """Money is from the termsheets' side. Interest on cash is left out."""

    live_swaps: tuple[LiveSwap, ...]
    start: date
    end: date
    swap: Change
    hedge: Change
    by_swap: Mapping[str, float] = field(default_factory=dict)
    """The P&L of each swap, without the hedge."""

    @property
    def pnl(self) -> float:
        return self.swap.pnl + self.hedge.pnl

    @property
    def lines(self) -> dict[str, float]:
        """By cause, with ``unexplained``. They sum to ``pnl``."""
        return Change.total([self.swap, self.hedge]).lines

    @property
    def currency(self) -> str:
        return self.live_swaps[0].swap.listing.currency

    @property
    def guarded_days(self) -> dict[str, list[date]]:
        """For each swap whose crash guard was in force in the period, the observations at which it was."""
        days = {}
        for live in self.live_swaps:
            opening = max((day for day in live.swap.dates if day <= self.start), default=self.start)
            if own := [day for day in live.accrual.guarded_days if day >= opening]:
                days[live.terms.name] = own
        return days

    def _frame(self) -> "pd.DataFrame":
        return data_frame({"swap": self.swap.lines, "hedge": self.hedge.lines, "total": self.lines})

    def to_dict(self) -> dict[str, Any]:
        return {
            "from": str(self.start),
            "to": str(self.end),
            "pnl": self.pnl,
            "lines": self.lines,
            "swap": {"pnl": self.swap.pnl, "lines": self.swap.lines},
            "hedge": {"pnl": self.hedge.pnl, "lines": self.hedge.lines},
            "crash_guard": [
                {"swap": name, "days": [str(day) for day in days]} for name, days in self.guarded_days.items()
            ],
        }


def explain_days(books: Iterable[BookOnADay], blotter: Blotter) -> Explanation:
    """Each step from one of ``books`` to the next is explained on its own, and the steps are added up."""
    of_swaps: dict[str, list[Change]] = {}
    of_the_hedge = []
    days = []
    fills: dict[_Series, list[Fill]] = {}
    futures: dict[Position, list[Fill]] = {}
    for fill in (fill for fill in blotter.fills if not fill.has_expired):
        if fill.lots.instrument == "future":
            futures.setdefault(fill.lots.contract, []).append(fill)
        else:
            fills.setdefault((fill.lots.root, fill.lots.expiry), []).append(fill)
    for before, after in pairwise(books):
        days += [before.day, after.day]
        live_swaps = tuple(after.swaps.values())
        repricer = Repricer()
        paths: dict[_Series, Steps] = {}
        for name, live in after.swaps.items():
            changes = of_swaps.setdefault(name, [])
            earlier = before.swaps.get(name)
            cash = sum(unwind.cash for unwind in live.terms.unwinds if before.day < unwind.date <= after.day)
            if earlier is None:
                value = live.present_value() + cash
                changes.append(Change(value, {"new_trades": value}))
                continue
            steps = _steps(repricer, earlier, live, after.settlements)
            paths |= {(live.swap.listing.root, expiry): own for expiry, own in steps.items()}
            if earlier.is_open and live.terms.closed_on and live.terms.closed_on < after.day:
                gain = cash - earlier.present_value()  # it ended on a day with no chain, so no steps lead there
                changes.append(Change(gain, {"unwinds": gain}))
            elif earlier.slices and earlier.is_open:
                whole = live.resized(earlier.swap.notional)
                changes.append(
                    Change(whole.present_value() - earlier.present_value(), swap_lines(earlier, whole, steps))
                )
                if live.swap.notional != earlier.swap.notional:
                    gain = cash + live.present_value() - whole.present_value()
                    changes.append(Change(gain, {"unwinds": gain}))
        for series in sorted(fills.keys() & {*before.slices, *after.slices}):
            of_the_hedge.append(_hedge_change(series, fills[series], before, after, paths.get(series)))
        for future, own in futures.items():
            if swaps_hedged_by(future, live_swaps):
                of_the_hedge.append(_futures_change(future, own, before, after))
        if fills:
            warn_of_unrecorded_unwinds(list(before.swaps.values()), live_swaps, blotter)
    totals = {name: Change.total(changes) for name, changes in of_swaps.items()}
    return Explanation(
        live_swaps=live_swaps,
        start=days[0],
        end=days[-1],
        swap=Change.total(list(totals.values())),
        hedge=Change.total(of_the_hedge),
        by_swap={name: change.pnl for name, change in totals.items()},
    )


def _steps(repricer: Repricer, before: LiveSwap, after: LiveSwap, official: Mapping[date, float]) -> dict[date, Steps]:
    """By expiry. An expiry settles at the swap's own fixing, if it has one."""
    settlements = {**official, **after.settlements}
    steps: dict[date, Steps] = {}
    for expiry, own in before.slices.items():
        if expiry in after.slices:
            steps[expiry] = Steps.between(repricer, own, after.slices[expiry])
        elif expiry in settlements:
            steps[expiry] = Steps.to_expiry(repricer, own, (after.day - before.day).days, settlements[expiry])
        elif before.is_open:
            raise _no_settlement(expiry)
    return steps


def _no_settlement(expiry: date) -> AggswapError:
    return AggswapError(f"no settlement price for {expiry}. Give it with --settlement, or in --closes.")


def _hedge_change(
    series: _Series, own: Sequence[Fill], before: BookOnADay, after: BookOnADay, steps: Steps | None
) -> Change:
    """Of one expiry's options and forwards. ``steps`` is None if the book did not have it on the earlier day."""
    earlier = [fill for fill in own if (fill.day or before.day) <= before.day]
    fills = [fill for fill in own if fill.day and before.day < fill.day <= after.day]
    last = steps.slices[Step.SKEW] if steps else after.slices.get(series)
    if last is None:
        if fills or netted(fill.lots for fill in earlier):
            raise _no_settlement(series[1])
        return Change(0.0, {})
    first = before.slices.get(series, last)
    # Lots with no known price count as dealt at the earlier day's.
    opening = [fill._replace(price=first.forward) if fill.reference == HELD else fill for fill in earlier]

    by_cause = dict.fromkeys(CAUSES, 0.0)
    if steps:
        slices = steps.slices
        by_cause |= lines_by_cause(
            hedge_value(opening, first), lambda step: hedge_value(opening, slices[step]), steps.move
        )
    for fill in fills:
        by_cause[_cause_of(fill, after.day)] += hedge_value([fill], last) + cash_flow(fill, last)
    paid = sum(fill.premium * last.unit + fill.fee for fill in fills)
    return Change(marked_one_by_one([*opening, *fills], last) - marked_one_by_one(opening, first) - paid, by_cause)


def _cause_of(fill: Fill, day: date) -> str:
    """A fill of a day that could not be marked has also met the market's move since."""
    return "trading_costs" if fill.day == day else "new_trades"


def _futures_change(future: Position, own: Sequence[Fill], before: BookOnADay, after: BookOnADay) -> Change:
    """Futures pay their gains each day. The part of a move that the forward does not share is the basis's."""
    held = sum(fill.lots.quantity for fill in own if (fill.day or before.day) <= before.day)
    fills = [fill for fill in own if fill.day and before.day < fill.day <= after.day]
    if future.expiry <= before.day or not (abs(held) > 1e-9 or fills):
        return Change(0.0, {})
    last = after.futures.get(future)
    if last is None and abs(held + sum(fill.lots.quantity for fill in fills)) < 1e-9:
        last = fills[-1].price
    first = before.futures.get(future, last if not before.swaps or abs(held) < 1e-9 else None)
    if first is None or last is None:
        if future.expiry <= after.day:
            raise _no_settlement(future.expiry)
        raise AggswapError(
            f"{future.name} is held, but no quotes price it on {after.day if last is None else before.day}. "
            "Book its closing fill, or pick a date that has quotes."
        )
    gain = held * future.multiplier * (last - first)
    of_spot = gain
    if found := anchor(future, before.swaps.values()):
        listing, earlier = found
        if later := after.slices.get((listing.root, earlier.expiry)):
            of_spot = held * future.multiplier * first * (later.forward / earlier.forward - 1)
    by_cause = dict.fromkeys(CAUSES, 0.0) | {"spot": of_spot, "rates": gain - of_spot}
    for fill in fills:
        dealt = fill.lots.quantity * future.multiplier * (last - fill.price) - fill.fee
        by_cause[_cause_of(fill, after.day)] += dealt
        gain += dealt
    return Change(gain, by_cause)
