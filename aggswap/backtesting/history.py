"""Replay a swap and its hedge through real chains."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np

from aggswap.backtesting.replay import HedgeSetup, Outcome, Replay
from aggswap.backtesting.walks import open_days
from aggswap.contracts.legs.observations import Observation, PricingContext
from aggswap.contracts.records.checks import Levels, warn_of_no_guard
from aggswap.contracts.records.settlements import OfficialPrices, warn_of_chain_levels
from aggswap.contracts.swaps import Swap
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.errors import AggswapError, ModelNeededError, UnpriceableError, some, warn
from aggswap.hedging.participation import warn_of_size
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.ticket_lines import TicketLine, order_lines
from aggswap.market.markets import Market
from aggswap.market.models.dynamics import Dynamics
from aggswap.market.quantlib.surfaces import OURS, refit
from aggswap.market.slices import Slice
from aggswap.pricing.drafts import Draft, dated, open_draft
from aggswap.pricing.live_swaps import LiveSwap, swap_slices
from aggswap.pricing.no_value import check_has_a_value
from aggswap.progress import track
from aggswap.result import Result, data_frame

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Backtest(Result):
    """P&L is money at maturity, from the termsheet's side. Rates are decimals over the swap's life."""

    live: LiveSwap
    surface: str
    fair_rate: float | None
    """None if it needs a model and none was given."""
    floating_leg: float
    swap_pnl: float
    hedge_pnl: float
    attribution: Mapping[str, float]
    """Sums to the residual."""
    opening_cost: float
    daily: "pd.DataFrame"
    trades: Mapping[date, tuple[TicketLine, ...]]
    disrupted_days: Mapping[date, str]
    """With the cause of each."""
    untraded_days: tuple[date, ...]
    """Those whose close was observed although they had no usable quotes."""
    ignored_days: tuple[date, ...]
    """Those that have quotes although the exchange was closed."""
    failed_fits: tuple[date, ...]
    """Days on which ``surface`` could not be fitted, so that the hedge kept its last holdings."""
    guarded_days: tuple[date, ...] = ()
    """The observations at which the crash guard was in force."""

    @property
    def has_matured(self) -> bool:
        """If it has not, the floating leg is the one expected on the last day, and the P&L is at that day's marks."""
        return bool(self.daily.index[-1] == self.live.swap.maturity)

    @property
    def residual(self) -> float:
        return self.swap_pnl + self.hedge_pnl

    @property
    def initial_margin(self) -> float | None:
        """What the exchange asks for the opening hedge, or None if the listing has no rule."""
        return float(self.daily["margin"].iloc[0]) if self.live.swap.listing.margin_class else None

    @property
    def peak_margin(self) -> float | None:
        """The most that it asks on any day."""
        return float(self.daily["margin"].max()) if self.live.swap.listing.margin_class else None

    def _frame(self) -> "pd.DataFrame":
        return self.daily.copy()

    def to_dict(self) -> dict[str, Any]:
        daily = self.daily.reset_index().astype({"date": str})
        return {
            "fair_rate": self.fair_rate,
            "strike": self.live.swap.strike,
            "amount": abs(self.live.swap.amount),
            "floating_leg": self.floating_leg,
            "swap_pnl": self.swap_pnl,
            "hedge_pnl": self.hedge_pnl,
            "residual": self.residual,
            "attribution": dict(self.attribution),
            "opening_cost": self.opening_cost,
            "initial_margin": self.initial_margin,
            "peak_margin": self.peak_margin,
            "surface": self.surface,
            "has_matured": self.has_matured,
            "disrupted_days": [str(day) for day in self.disrupted_days],
            "untraded_days": [str(day) for day in self.untraded_days],
            "ignored_days": [str(day) for day in self.ignored_days],
            "failed_fits": [str(day) for day in self.failed_fits],
            "crash_guard_days": [str(day) for day in self.guarded_days],
            "daily": daily.astype(object).where(daily.notna(), None).to_dict("records"),
        }


def run_history(
    terms: Termsheet,
    market: Market,
    prices: OfficialPrices,
    policy: HedgePolicy,
    dynamics: Dynamics | None = None,
    surface: str = OURS,
) -> Backtest:
    draft = open_draft(dated(terms, market.as_of or market.dates[0]), market, dynamics)
    own_rate = _fair_rate(draft)
    priced = draft if surface == OURS else _on_surface(draft, surface)
    fair_rate = _fair_rate(priced)
    live = draft.struck() if draft.swap.is_struck else draft.struck_at(priced.fair.total)
    expected_leg = None if own_rate is None else live.estimate(live.swap.strike).total
    swap = live.swap
    last_day = _last_day(swap, market, prices)
    expired = [expiry for expiry in swap.expiries if expiry <= last_day]
    settlements = prices.settlements(swap, expired) if expired else {}
    closing_days = {day for leg in swap.legs if leg.observes_spot for day in leg.dates[:-1] if day <= last_day}
    closing_days -= swap.disrupted
    prices.check_cover(swap, sorted(closing_days))
    days = [day for day in open_days(swap) if day <= last_day]
    if len(open_days(swap)) > 3 and len([day for day in days if day in market.dates and day < swap.maturity]) < 2:
        raise AggswapError(f"{market.source}: it has quotes for the trade date alone. Give a folder of daily chains.")

    replay = Replay(HedgeSetup.of(live, expected_leg, market, policy), 1, guided=surface != OURS)
    rows = []
    trades = {}
    disrupted: dict[date, str] = {}
    untraded: dict[date, str] = {}
    failed = []
    last_seen = None
    for day in track(days, "Backtest", len(days)):
        slices: dict[date, Slice] = {}
        close = None if day in swap.disrupted else prices.close(day)
        if day in closing_days and prices.calls_disrupted(day):
            disrupted[day] = "the close is blank"
        elif day < swap.maturity and (cause := _disruption(swap, market, day, slices)):
            (untraded if close and day in closing_days and swap.needs_only_closes else disrupted)[day] = cause
        spot = (None if day in disrupted else close) or settlements.get(day)
        guide = None
        if surface != OURS:
            try:
                refitted = {expiry: refit(expiry_slice, surface) for expiry, expiry_slice in slices.items()}
                guide = swap.observe(day, refitted, settlements, spot)
            except AggswapError:
                guide = swap.observe(day, {}, settlements, spot)
                failed.append(day)
        cost = float(replay.account.cost[0])
        now, placed = replay.step(day, slices, settlements, spot, guide)
        if day not in disrupted:
            _check_levels(swap, prices, Levels.of(now), last_seen)
            last_seen = Levels.of(now)
        if day not in disrupted and day not in untraded:
            traders = replay.account.traders
            replay.account.post_margin(slices)
            trades[day] = tuple(line for e in placed for line in order_lines(traders[e], slices[e], placed[e]))
            rows.append(
                _row(replay, now, slices, live.context.dynamics, len(trades[day]), float(replay.account.cost[0]) - cost)
            )

    ignored = tuple(d for d in market.dates if swap.trade_date < d < swap.maturity and not swap.listing.is_open(d))
    for cause in dict.fromkeys(disrupted.values()):
        listed = some((day for day in disrupted if disrupted[day] == cause), 12)
        hint = " With --closes, their closes would count." if swap.needs_only_closes and not prices.daily else ""
        warn(f"disrupted, so neither observed nor traded: {listed} ({cause}).{hint}")
    if untraded:
        warn(f"the closes of {some(untraded, 12)} are observed, but with no usable quotes nothing is traded.")
    warn_of_chain_levels(swap, [day for day in sorted(closing_days - disrupted.keys()) if not prices.close(day)])
    if ignored:
        warn(f"{market.source}: quotes dated {some(ignored)} are ignored, as {swap.listing.root} was closed.")
    if failed:
        warn(f"{surface} could not be fitted on {some(failed)}, so the hedge kept its last holdings.")
    warn_of_size([line for lines in trades.values() for line in lines], [live], policy.participation)
    warn_of_no_guard(swap, replay.accrual.unguarded_days)
    outcome = replay.outcome() if last_day == swap.maturity else _marked_outcome(replay, rows[-1], market)
    return Backtest(
        live=live,
        surface=surface,
        fair_rate=fair_rate,
        floating_leg=float(outcome.floating[0]),
        swap_pnl=float(outcome.swap_pnl[0]),
        hedge_pnl=float(outcome.hedge_pnl[0]),
        attribution={name: float(line[0]) for name, line in outcome.attribution.items()},
        opening_cost=float(outcome.opening_cost[0]),
        daily=data_frame(rows).set_index("date"),
        trades=trades,
        disrupted_days=disrupted,
        untraded_days=tuple(untraded),
        ignored_days=ignored,
        failed_fits=tuple(failed),
        guarded_days=replay.accrual.guarded_days,
    )


def _last_day(swap: Swap, market: Market, prices: OfficialPrices) -> date:
    """The maturity, unless the data end before it and no settlement price is known."""
    is_settled = isinstance(prices.settlement, float) or prices.settlement_of(swap.maturity)
    return swap.maturity if is_settled else min(market.dates[-1], swap.maturity)


def _marked_outcome(replay: Replay, last_row: Mapping[str, Any], market: Market) -> Outcome:
    swap = replay.swap
    day = last_row["date"]
    if np.isnan(last_row["expected_leg"]):
        raise AggswapError(f"{swap.name}: it has not matured, and has no value on {day}. Give --model or --settlement.")
    warn(
        f"{market.source} ends before the maturity, {swap.maturity}, so the swap and its hedge are marked on {day}. "
        "If it has matured, give the price with --settlement."
    )
    return replay.marked_outcome(last_row["expected_leg"])


def _fair_rate(draft: Draft) -> float | None:
    try:
        return draft.fair.total
    except ModelNeededError as error:
        if not draft.swap.is_struck:
            raise
        warn(f"{draft.swap.name}: there is no fair rate or daily swap value, because {error}")
        return None


def _on_surface(draft: Draft, surface: str) -> Draft:
    slices = {expiry: refit(expiry_slice, surface) for expiry, expiry_slice in draft.slices.items()}
    return Draft.on(draft.terms, draft.swap, slices, draft.context.dynamics)


def _disruption(swap: Swap, market: Market, day: date, slices: dict[date, Slice]) -> str | None:
    """Fill ``slices``, or say why the day has none."""
    if day in swap.disrupted:
        return "declared in the termsheet"
    if not all(market.lists(day, expiry, swap.listing) for expiry in swap.expiries if expiry > day):
        return "no quotes"
    try:
        slices.update(swap_slices(swap, market, day))
    except UnpriceableError as error:
        return str(error).rstrip(".")
    return None


def _row(
    replay: Replay, now: Observation, slices: Mapping[date, Slice], dynamics: Dynamics | None, trades: int, cost: float
) -> dict[str, Any]:
    swap = replay.hedged.swap
    expected = np.nan
    with suppress(ModelNeededError, UnpriceableError):
        if slices:
            context = PricingContext(now, slices, dynamics, paths=10_000)
            check_has_a_value(swap, context)
            expected = replay.accrual.expect(context, swap.strike).total
        else:
            expected = float(replay.accrual.floating(swap.strike))
    swap_value = float(swap.pnl(expected))
    margin = replay.account.margin if swap.listing.margin_class else None
    hedge_value = float(replay.account.value()[0])
    return {
        "date": now.day,
        "forward": float(next(f for strip, f in now.forwards.items() if strip.expiry == swap.maturity)),
        "expected_leg": expected,
        "swap_value": swap_value,
        "hedge_value": hedge_value,
        "residual": swap_value + hedge_value,
        "trades": trades,
        "cost": cost,
        "margin": np.nan if margin is None else float(margin[0]),
        "set_aside": sum(
            len(strikes) for expiry_slice in slices.values() for strikes in expiry_slice.set_aside.values()
        ),
    }


def _check_levels(swap: Swap, prices: OfficialPrices, now: Levels, last: Levels | None) -> None:
    """A backtest records nothing, and its settlement price may be a stress test. So one that is past
    the limit, but within a factor of four, gets only a warning."""
    try:
        prices.check_levels(swap, now, last)
    except AggswapError as error:
        if now.day != swap.maturity or last is None or not 0.25 < now.nearest / last.nearest < 4:
            raise
        warn(str(error))
