"""Today's trades for a swap or a book, as lines that a trader could send."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date
from functools import cached_property
from math import hypot
from typing import TYPE_CHECKING, Any

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.errors import AggswapError, some, warn
from aggswap.hedging.orders import Holdings, Orders
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.sparse import StripTracker
from aggswap.hedging.ticket_lines import TicketLine, order_lines
from aggswap.hedging.trader import Trader
from aggswap.hedging.trader_setup import trader_for
from aggswap.market.exchanges.futures import future_of
from aggswap.market.markets import Market
from aggswap.market.slices import Slice
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.pricing.netting import Exposure
from aggswap.pricing.positions import Position, netted
from aggswap.result import Result, data_frame

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class ExpiryHedge:
    """One root and expiry of a hedge."""

    trader: Trader
    expiry_slice: Slice
    target: Exposure
    """In lots."""
    held: Holdings
    """Before today's orders."""
    orders: Orders

    @cached_property
    def tracker(self) -> StripTracker:
        return self.trader.tracker(self.expiry_slice, self.target.options - (self.held.calls + self.held.puts)[0])

    @cached_property
    def lots(self) -> FloatArray:
        """Today's net option trades, by strike."""
        return sum((order.lots[0] for order in self.orders.options), np.zeros_like(self.target.options))


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Hedge(Result):
    """Tickets that offset the termsheet's side."""

    as_of: date
    lines: tuple[TicketLine, ...]
    positions: tuple[Position, ...]
    """What is held once the lines are filled."""
    live_swaps: tuple[LiveSwap, ...]
    expiry_hedges: tuple[ExpiryHedge, ...]

    @property
    def premium(self) -> float:
        return sum(line.premium for line in self.lines)

    @property
    def cost(self) -> float:
        """What the limits give up against the marks, in money at expiry."""
        return sum(float(expiry_hedge.orders.cost[0]) for expiry_hedge in self.expiry_hedges)

    @property
    def tracking_error(self) -> float:
        """The standard deviation, in money at expiry, of the full strip less these positions."""
        return hypot(*(s.trader.listing.multiplier * s.tracker.error(s.lots) for s in self.expiry_hedges))

    @property
    def even_tracking_error(self) -> float | None:
        """With ``max_lines``: the same for the strip on that many evenly spaced strikes."""
        count = self.expiry_hedges[0].trader.policy.max_lines if self.expiry_hedges else None
        errors = (
            s.trader.listing.multiplier * s.tracker.error(s.tracker.evenly_spaced(count or 0))
            for s in self.expiry_hedges
        )
        return hypot(*errors) if count else None

    def static_strip(self) -> "pd.DataFrame":
        """Bought once and held. ``weight`` is the paper's γ(k), and ``lots`` are unrounded."""
        return data_frame(
            {
                "swap": live.swap.name,
                "expiry": strip.expiry,
                "strike": strike,
                "moneyness": strike / strip.forward,
                "weight": gamma,
                "lots": -live.swap.amount * weight * options / live.swap.listing.multiplier,
            }
            for live in self.live_swaps
            for strip, weight in live.swap.strips.items()
            if strip in live.accrual.holdings
            for strike, gamma, options in zip(
                strip.strikes[1:-1].tolist(),
                strip.characteristic.static.weight(strip.strikes[1:-1] / strip.forward).tolist(),
                strip.interpolants.options[-1, 1:-1].tolist(),
                strict=True,
            )
        )

    def dynamic_holdings(self) -> "pd.DataFrame":
        """Each claim in ``u``: its price, ``b``, the units of it held, and the date until which they are."""
        return data_frame(
            {
                "swap": live.swap.name,
                "expiry": strip.expiry,
                "claim": claim.name,
                "price": float(live.now.values[strip][i]),
                "b": float(held[i]),
                "units": -live.swap.amount * live.swap.strips[strip] * float(held[i]),
                "until": next((day for day in strip.resets if day > self.as_of), strip.expiry),
            }
            for live in self.live_swaps
            for strip, held in live.accrual.holdings.items()
            for i, claim in enumerate(strip.characteristic.claims)
        )

    def to_frame(self) -> "pd.DataFrame":
        return data_frame([asdict(line) for line in self.lines], columns=list(TicketLine.__dataclass_fields__))

    def to_dict(self) -> dict[str, Any]:
        def records(frame: "pd.DataFrame") -> list[dict[str, Any]]:
            return [
                {k: str(v) if isinstance(v, date) else v for k, v in row.items()} for row in frame.to_dict("records")
            ]

        return {
            "as_of": str(self.as_of),
            "lines": records(self.to_frame()),
            "premium": self.premium,
            "cost": self.cost,
            "tracking_error": self.tracking_error,
            "even_tracking_error": self.even_tracking_error,
            "static_strip": records(self.static_strip()),
            "dynamic_holdings": records(self.dynamic_holdings()),
        }


def make_hedge(
    live_swaps: Sequence[LiveSwap], market: Market | None, positions: Sequence[Position], policy: HedgePolicy
) -> Hedge:
    """Swaps that share a root and an expiry are netted before lots are rounded."""
    day = live_swaps[0].day
    groups: dict[tuple[str, date], list[LiveSwap]] = {}
    for live in live_swaps:
        for expiry in live.slices:
            groups.setdefault((live.swap.listing.root, expiry), []).append(live)
    if expired := sorted({p.expiry for p in positions if p.expiry <= day}):
        warn(f"positions that expired on {some(expired)} are settled, and are not carried forward.")
    positions = [p for p in positions if p.expiry > day]
    if others := sorted({f"{p.root} {p.expiry}" for p in positions if (p.root, p.expiry) not in groups}):
        warn(f"positions in {some(others)} hedge none of these swaps, and are left as they are.")

    expiry_hedges = []
    for (root, expiry), group in sorted(groups.items()):
        expiry_slice = group[0].slices[expiry]
        own = [p for p in positions if (p.root, p.expiry) == (root, expiry)]
        strikes = [p.strike for p in own if p.strike]
        futures = any(p.instrument == "future" for p in own)
        trader = trader_for([live.swap for live in group], expiry_slice, market, policy, strikes, futures)
        holdings = {strip: held for live in group for strip, held in live.accrual.holdings.items()}
        held = _holdings(own, trader)
        options = not strikes or not policy.trade_options or any(day in policy.dates(live.swap)[1] for live in group)
        orders = trader.orders(holdings, held, expiry_slice, options)
        expiry_hedges.append(ExpiryHedge(trader, expiry_slice, trader.netted_strips.exposure(holdings), held, orders))
        _report_untraded(expiry_hedges[-1], options)
    lines = tuple(
        line
        for expiry_hedge in expiry_hedges
        for line in order_lines(expiry_hedge.trader, expiry_hedge.expiry_slice, expiry_hedge.orders)
    )
    return Hedge(
        as_of=day,
        lines=lines,
        positions=netted([*positions, *(line.position for line in lines)]),
        live_swaps=tuple(live_swaps),
        expiry_hedges=tuple(expiry_hedges),
    )


def _holdings(positions: Sequence[Position], trader: Trader) -> Holdings:
    listing = trader.listing
    strikes = trader.netted_strips.strikes
    held = Holdings.empty(1, len(strikes))
    for p in positions:
        if p.instrument == "forward":
            held.forwards += p.quantity * p.multiplier
        elif p.instrument == "future":
            held.futures += p.quantity * p.multiplier / future_of(listing).multiplier
        elif p.multiplier != listing.multiplier:
            raise AggswapError(
                f"positions: a {p.root} option has multiplier {p.multiplier:g}, not {listing.multiplier:g}."
            )
        else:
            (held.calls if p.instrument == "call" else held.puts)[0, np.searchsorted(strikes, p.strike or 0.0)] += (
                p.quantity
            )
    return held


def _report_untraded(expiry_hedge: ExpiryHedge, options: bool) -> None:
    tracker = expiry_hedge.tracker
    policy = expiry_hedge.trader.policy
    if not options or policy.band or policy.max_lines:
        return
    blocked = (np.abs(tracker.wanted) >= 1) & ~tracker.can_trade(tracker.wanted)
    if policy.costs and blocked.any():
        warn(
            f"strikes {some(tracker.strikes[blocked].tolist())} cannot be traded as wanted. Lots with no quote move "
            "to the next strike, and nothing is sold at a zero bid."
        )
    total = float(np.abs(expiry_hedge.target.options).sum())
    if policy.whole_lots and 0 < total < 10:
        warn(
            f"the whole {expiry_hedge.expiry_slice.expiry} strip is {total:.1f} lots, too few to track the swap. "
            "Raise the notional."
        )
