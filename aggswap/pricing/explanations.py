"""Why a swap, its hedge or a book gained or lost between two dates."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from aggswap.contracts.accruals import Accrual
from aggswap.contracts.legs.observations import PricingContext
from aggswap.market.slices import Slice
from aggswap.pricing.blotters import EXPIRED, Blotter, Fill
from aggswap.pricing.day_steps import STEPS, expiring_slices, stepped_slices
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.pricing.position_values import cash_flow, hedge_value
from aggswap.pricing.positions import netted
from aggswap.pricing.repricing import Repricer
from aggswap.result import Result, data_frame

if TYPE_CHECKING:
    import pandas as pd

CAUSES = ("realised", "spot", "volatility", "skew", "time", "rates", "new_trades", "trading_costs")
_Series: TypeAlias = tuple[str, date]
"""A root and an expiry."""


class BookOnADay(NamedTuple):
    day: date
    swaps: Mapping[str, LiveSwap]
    """Those that have been traded by then."""
    bases: Mapping[_Series, float]
    """The future's price over the forward, where futures are held."""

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

    @property
    def pnl(self) -> float:
        return self.swap.pnl + self.hedge.pnl

    @property
    def lines(self) -> dict[str, float]:
        """By cause, with ``unexplained``. They sum to ``pnl``."""
        return Change.total([self.swap, self.hedge]).lines

    @property
    def guarded_days(self) -> dict[str, list[date]]:
        """For each swap whose crash guard was in force in the period, the observations at which it was."""
        days = {}
        for live in self.live_swaps:
            opening = max((day for day in live.swap.dates if day <= self.start), default=self.start)
            if own := [day for day in live.accrual.guarded_days if day >= opening]:
                days[live.terms.name] = own
        return days

    def to_frame(self) -> "pd.DataFrame":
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
    of_swaps = []
    of_the_hedge = []
    days = []
    for before, after in pairwise(books):
        days += [before.day, after.day]
        repricer = Repricer()
        paths: dict[_Series, Mapping[str, Slice]] = {}
        for name, live in after.swaps.items():
            if name not in before.swaps:
                value = live.present_value()
                of_swaps.append(Change(value, {"new_trades": value}))
            elif before.swaps[name].slices:
                steps = _steps(repricer, before.swaps[name], live)
                of_swaps.append(_swap_change(before.swaps[name], live, steps))
                paths |= {(live.swap.listing.root, expiry): own for expiry, own in steps.items()}
        for series in {**paths, **after.slices}:
            of_the_hedge.append(_hedge_change(series, blotter, before, after, paths.get(series)))
        live_swaps = tuple(after.swaps.values())
    swap, hedge = Change.total(of_swaps), Change.total(of_the_hedge)
    return Explanation(live_swaps=live_swaps, start=days[0], end=days[-1], swap=swap, hedge=hedge)


def _steps(repricer: Repricer, before: LiveSwap, after: LiveSwap) -> dict[date, Mapping[str, Slice]]:
    settled = {strip.expiry: seen.forwards[strip] for strip, seen in after.accrual.latest.items()}
    return {
        expiry: stepped_slices(repricer, own, after.slices[expiry])
        if expiry in after.slices
        else expiring_slices(repricer, own, (after.day - before.day).days, settled.get(expiry) or own.forward)
        for expiry, own in before.slices.items()
    }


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
    series: _Series, blotter: Blotter, before: BookOnADay, after: BookOnADay, steps: Mapping[str, Slice] | None
) -> Change:
    """``steps`` is None for an expiry that the book did not have on the earlier day."""
    last = steps["skew"] if steps else after.slices[series]
    first = before.slices.get(series, last)
    first_basis = before.bases.get(series) or after.bases.get(series, 1.0)
    last_basis = after.bases.get(series, first_basis)
    own = [fill for fill in blotter.fills if fill.lots[:2] == series and fill.reference != EXPIRED]
    earlier = [fill for fill in own if fill.day is None or fill.day <= before.day]
    fills = [fill for fill in own if fill.day and before.day < fill.day <= after.day]
    held = [position for position in blotter.held_on(before.day) if position[:2] == series]
    # Lots with no fill have no known price, so they count as dealt at the earlier day's.
    unpriced = netted([*held, *(fill.undone for fill in earlier)])
    prices = {"forward": first.forward, "future": first.forward * first_basis}
    opening = [*earlier, *(Fill(lots, prices.get(lots.instrument, 0.0), 0.0, None, "") for lots in unpriced)]

    start = hedge_value(opening, first, first_basis)
    by_cause = dict.fromkeys(CAUSES, 0.0)
    value = start
    for step, stepped in (steps or {}).items():
        by_cause[step] = hedge_value(opening, stepped, first_basis if step == "time" else last_basis) - value
        value += by_cause[step]
    for fill in fills:
        cause = "trading_costs" if fill.day == after.day else "new_trades"
        by_cause[cause] += hedge_value([fill], last, last_basis) + cash_flow(fill, last)
    cash = sum(cash_flow(fill, last) for fill in fills)
    return Change(hedge_value([*opening, *fills], last, last_basis) + cash - start, by_cause)
