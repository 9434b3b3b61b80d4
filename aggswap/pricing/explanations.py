"""Why a swap, its hedge or a book gained or lost between two dates."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from aggswap.contracts.accruals import Accrual
from aggswap.contracts.legs.observations import PricingContext
from aggswap.errors import AggswapError
from aggswap.market.slices import Slice
from aggswap.pricing.blotters import HELD, Blotter, Fill
from aggswap.pricing.day_steps import STEPS, expiring_slices, stepped_slices
from aggswap.pricing.futures import anchor, swaps_hedged_by
from aggswap.pricing.hedge_sizes import warn_of_unrecorded_unwinds
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.pricing.position_values import cash_flow, hedge_value
from aggswap.pricing.positions import Position, netted
from aggswap.pricing.repricing import Repricer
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
        paths: dict[_Series, Mapping[str, Slice]] = {}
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
            if earlier.slices and earlier.is_open:
                whole = live.resized(earlier.swap.notional)
                changes.append(_swap_change(earlier, whole, steps))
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


def _steps(
    repricer: Repricer, before: LiveSwap, after: LiveSwap, official: Mapping[date, float]
) -> dict[date, Mapping[str, Slice]]:
    """By expiry. An expiry settles at the swap's own fixing, if it has one."""
    settlements = {**official, **after.settlements}
    steps: dict[date, Mapping[str, Slice]] = {}
    for expiry, own in before.slices.items():
        if expiry in after.slices:
            steps[expiry] = stepped_slices(repricer, own, after.slices[expiry])
        elif expiry in settlements:
            steps[expiry] = expiring_slices(repricer, own, (after.day - before.day).days, settlements[expiry])
        elif before.is_open:
            raise _no_settlement(expiry)
    return steps


def _no_settlement(expiry: date) -> AggswapError:
    return AggswapError(f"no settlement price for {expiry}. Give it with --settlement, or in --closes.")


def _swap_change(before: LiveSwap, after: LiveSwap, steps: Mapping[date, Mapping[str, Slice]]) -> Change:
    """The market's steps move only what remains of the swap. What the fixings realise is then a step of its own."""
    swap = before.swap
    spots = dict.fromkeys(STEPS, after.now.spot)
    aged = steps[swap.maturity]["time"]
    carried = before.now.spot and before.now.spot * (aged.spot / before.slices[swap.maturity].spot if aged.spot else 1)
    spots |= {"time": carried, "rates": carried}

    def market(step: str) -> PricingContext:
        slices = {expiry: own[step] for expiry, own in steps.items()}
        return replace(before.context, now=swap.observe(after.day, slices, {}, spots[step]), slices=slices)

    markets = {step: market(step) for step in STEPS}
    unmoved = markets["time"].now
    still = before.accrual.copy()
    if after.day not in swap.disrupted:
        still.add(unmoved)  # a day passes with no move, and counts
    values = [before.present_value()]
    for step, context in markets.items():
        accrual = still.restarted(context.now, as_at=unmoved) if step != "time" else still
        values.append(replace(before, accrual=accrual, context=context).present_value())
    by_cause = {step: later - earlier for step, (earlier, later) in zip(STEPS, pairwise(values), strict=True)}
    return Change(after.present_value() - values[0], {**by_cause, "realised": _realised(accrual, after)})


def _realised(unmoved: Accrual, after: LiveSwap) -> float:
    """On the later day's own market: the value with the sums that were fixed, less that with the ``unmoved`` ones."""
    fixed = after.accrual.restarted(after.now, as_at=after.now) if after.slices else after.accrual
    unfixed = fixed.copy()
    for earlier, leg in zip(unmoved.swap.legs, after.swap.legs, strict=True):
        if earlier in unmoved.legs and leg in fixed.legs:
            own = unmoved.legs[earlier]
            held = own.held and replace(own.held, strip=leg.strips[0])  # a freeze changes what counts as accrued
            unfixed.legs[leg] = replace(fixed.legs[leg], sums=own.sums, held=held)
    return replace(after, accrual=fixed).present_value() - replace(after, accrual=unfixed).present_value()


def _hedge_change(
    series: _Series, own: Sequence[Fill], before: BookOnADay, after: BookOnADay, steps: Mapping[str, Slice] | None
) -> Change:
    """Of one expiry's options and forwards. ``steps`` is None if the book did not have it on the earlier day."""
    earlier = [fill for fill in own if (fill.day or before.day) <= before.day]
    fills = [fill for fill in own if fill.day and before.day < fill.day <= after.day]
    last = steps["skew"] if steps else after.slices.get(series)
    if last is None:
        if fills or netted(fill.lots for fill in earlier):
            raise _no_settlement(series[1])
        return Change(0.0, {})
    first = before.slices.get(series, last)
    # Lots with no known price count as dealt at the earlier day's.
    opening = [fill._replace(price=first.forward) if fill.reference == HELD else fill for fill in earlier]

    start = hedge_value(opening, first)
    by_cause = dict.fromkeys(CAUSES, 0.0)
    value = start
    for step, stepped in (steps or {}).items():
        by_cause[step] = hedge_value(opening, stepped) - value
        value += by_cause[step]
    for fill in fills:
        by_cause[_cause_of(fill, after.day)] += hedge_value([fill], last) + cash_flow(fill, last)
    cash = sum(cash_flow(fill, last) for fill in fills)
    return Change(hedge_value([*opening, *fills], last) + cash - start, by_cause)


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
