"""Replay a swap and its hedge through real chains."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from aggswap.backtesting.replay import Plan, Replay
from aggswap.contracts.legs import Observation, Outlook
from aggswap.contracts.swaps import Record, Swap
from aggswap.contracts.termsheets import Termsheet
from aggswap.errors import AggswapError, ModelNeededError, UnpriceableError, some, warn
from aggswap.hedging.lines import Line, order_lines
from aggswap.hedging.policies import HedgePolicy
from aggswap.market.calendars import days_between
from aggswap.market.dynamics import Dynamics
from aggswap.market.slices import Market, Slice
from aggswap.market.surfaces import OURS, refit
from aggswap.pricing.lives import Life, opening
from aggswap.progress import track
from aggswap.result import Result


@dataclass(frozen=True, repr=False, eq=False)
class Backtest(Result):
    """P&L is money at maturity, from the termsheet's side. Rates are decimals over the swap's life."""

    life: Life
    surface: str
    fair_rate: float | None
    """None if it needs a model and none was given."""
    floating_leg: float
    swap_pnl: float
    hedge_pnl: float
    attribution: Mapping[str, float]
    """Sums to the residual."""
    opening_cost: float
    daily: pd.DataFrame
    trades: Mapping[date, tuple[Line, ...]]
    disrupted_days: Mapping[date, str]
    """With the cause of each."""
    ignored_days: tuple[date, ...]
    """Those that have quotes although the exchange was closed."""
    failed_fits: tuple[date, ...]
    """Days on which ``surface`` could not be fitted, so that the hedge kept its last holdings."""

    @property
    def residual(self) -> float:
        return self.swap_pnl + self.hedge_pnl

    def to_frame(self) -> pd.DataFrame:
        return self.daily.copy()

    def to_dict(self) -> dict[str, Any]:
        daily = self.daily.reset_index().astype({"date": str})
        return {
            "fair_rate": self.fair_rate,
            "strike": self.life.swap.strike,
            "amount": abs(self.life.swap.amount),
            "floating_leg": self.floating_leg,
            "swap_pnl": self.swap_pnl,
            "hedge_pnl": self.hedge_pnl,
            "residual": self.residual,
            "attribution": dict(self.attribution),
            "opening_cost": self.opening_cost,
            "surface": self.surface,
            "disrupted_days": [str(day) for day in self.disrupted_days],
            "ignored_days": [str(day) for day in self.ignored_days],
            "failed_fits": [str(day) for day in self.failed_fits],
            "daily": daily.astype(object).where(daily.notna(), None).to_dict("records"),
        }


def settlement_prices(
    swap: Swap, settlement: float | Mapping[date, float] | None, expiries: Sequence[date]
) -> dict[date, float]:
    """Prices by date, with one for each of ``expiries``. A lone number is the last one's."""
    prices = (
        dict(settlement)
        if isinstance(settlement, Mapping)
        else {}
        if settlement is None
        else {expiries[-1]: float(settlement)}
    )
    for replica in swap.replicas:
        if replica.expiry not in expiries:
            continue
        if replica.expiry not in prices:
            raise AggswapError(
                f"no settlement price for {replica.expiry}. Give it with --settlement: a number for one expiry, "
                "or a file with the columns date and close."
            )
        if not 0.15 < prices[replica.expiry] / replica.forward < 7:
            raise AggswapError(
                f"the settlement price for {replica.expiry} is {prices[replica.expiry]:g}, but the inception forward "
                f"was {replica.forward:.6g}. Give the underlying's level."
            )
    if isinstance(settlement, Mapping) and swap.listing.expiry_time != swap.listing.close_time:
        warn(
            f"{swap.listing.root} settles at {swap.listing.expiry_time:%H:%M}. "
            "Check that the settlement file has that price for the expiry, and not the close."
        )
    return prices


def run_history(
    terms: Termsheet,
    market: Market,
    settlement: float | Mapping[date, float] | None,
    policy: HedgePolicy,
    dynamics: Dynamics | None = None,
    surface: str = OURS,
) -> Backtest:
    life = opening(terms.dated(market.as_of or market.dates[0]), market, dynamics)
    own_rate = _fair_rate(life)
    priced = life if surface == OURS else _on_surface(life, surface)
    fair_rate = _fair_rate(priced)
    life = life.struck(priced.fair if fair_rate is not None else None)
    swap = life.swap
    prices = settlement_prices(swap, settlement, swap.expiries)
    days = [day for day in days_between(swap.trade_date, swap.maturity) if swap.listing.is_open(day)]
    if len(days) > 3 and len([day for day in days[:-1] if day in market.dates]) < 2:
        raise AggswapError(f"{market.source}: it has quotes for the trade date alone. Give a folder of daily chains.")

    replay = Replay(Plan.of(life, own_rate, market, policy), 1, guided=surface != OURS)
    rows, trades, disrupted, failed = [], {}, {}, []
    for day in track(days, "Backtest", len(days)):
        slices: dict[date, Slice] = {}
        if day < swap.maturity and (cause := _disruption(swap, market, day, slices)):
            disrupted[day] = cause
        guide = None
        if surface != OURS:
            try:
                guide = swap.observe(
                    day, {e: refit(piece, surface) for e, piece in slices.items()}, prices, prices.get(day)
                )
            except AggswapError:
                guide = swap.observe(day, {}, prices)
                failed.append(day)
        cost = float(replay.account.cost[0])
        now, placed = replay.step(day, slices, prices, prices.get(day), guide)
        if day not in disrupted:
            traders = replay.account.traders
            trades[day] = tuple(line for e in placed for line in order_lines(traders[e], slices[e], placed[e]))
            rows.append(
                _row(replay, now, slices, life.dynamics, len(trades[day]), float(replay.account.cost[0]) - cost)
            )

    ignored = tuple(d for d in market.dates if swap.trade_date < d < swap.maturity and not swap.listing.is_open(d))
    for cause in dict.fromkeys(disrupted.values()):
        listed = some((day for day in disrupted if disrupted[day] == cause), 12)
        warn(f"disrupted, so neither observed nor traded: {listed} ({cause}).")
    if ignored:
        warn(f"{market.source}: quotes dated {some(ignored)} are ignored, as {swap.listing.root} was closed.")
    if failed:
        warn(f"{surface} could not be fitted on {some(failed)}, so the hedge kept its last holdings.")
    outcome = replay.outcome()
    return Backtest(
        life=life,
        surface=surface,
        fair_rate=fair_rate,
        floating_leg=float(outcome.floating[0]),
        swap_pnl=float(outcome.swap_pnl[0]),
        hedge_pnl=float(outcome.hedge_pnl[0]),
        attribution={name: float(line[0]) for name, line in outcome.attribution.items()},
        opening_cost=float(outcome.opening_cost[0]),
        daily=pd.DataFrame(rows).set_index("date"),
        trades=trades,
        disrupted_days=disrupted,
        ignored_days=ignored,
        failed_fits=tuple(failed),
    )


def _fair_rate(life: Life) -> float | None:
    try:
        return life.fair.total
    except ModelNeededError as error:
        if life.swap.strike is None:
            raise
        warn(f"{life.swap.name}: there is no fair rate or daily swap value, because {error}")
        return None


def _on_surface(life: Life, surface: str) -> Life:
    slices = {expiry: refit(piece, surface) for expiry, piece in life.slices.items()}
    record, now = Record(life.swap), life.swap.observe(life.day, slices, {})
    record.add(now)
    return replace(life, record=record, now=now, slices=slices)


def _disruption(swap: Swap, market: Market, day: date, slices: dict[date, Slice]) -> str | None:
    """Fill ``slices``, or say why the day has none."""
    if day in swap.disrupted:
        return "declared in the termsheet"
    if not all(market.lists(day, expiry, swap.listing) for expiry in swap.expiries if expiry > day):
        return "no quotes"
    try:
        slices.update(swap.slices(market, day))
    except UnpriceableError as error:
        return str(error).rstrip(".")
    return None


def _row(
    replay: Replay, now: Observation, slices: Mapping[date, Slice], dynamics: Dynamics | None, trades: int, cost: float
) -> dict[str, Any]:
    swap, expected = replay.plan.swap, np.nan
    assert swap.strike is not None
    with suppress(ModelNeededError):
        if slices:
            expected = replay.record.expect(Outlook(now, slices, dynamics, paths=10_000), swap.strike).total
        else:
            expected = float(replay.record.floating(swap.strike))
    swap_value, hedge_value = float(swap.pnl(expected)), float(replay.account.value(slices)[0])
    return {
        "date": now.day,
        "forward": float(next(f for replica, f in now.forwards.items() if replica.expiry == swap.maturity)),
        "expected_leg": expected,
        "swap_value": swap_value,
        "hedge_value": hedge_value,
        "residual": swap_value + hedge_value,
        "trades": trades,
        "cost": cost,
        "set_aside": sum(len(strikes) for piece in slices.values() for strikes in piece.set_aside.values()),
    }
