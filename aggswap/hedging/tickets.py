"""Today's trades for a swap or a book, as lines that a trader could send."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date
from functools import cached_property
from math import hypot
from typing import Any

import numpy as np
import pandas as pd

from aggswap.arrays import FloatArray
from aggswap.errors import AggswapError, some, warn
from aggswap.hedging.desks import trader_for
from aggswap.hedging.lines import Line, order_lines
from aggswap.hedging.orders import Holdings, Orders
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.sparse import Tracker
from aggswap.hedging.trader import Trader
from aggswap.market.futures import future_of
from aggswap.market.slices import Market, Slice
from aggswap.pricing.baskets import Exposure
from aggswap.pricing.lives import Life
from aggswap.pricing.positions import Position, netted
from aggswap.result import Result


@dataclass(frozen=True, eq=False)
class Strand:
    """One root and expiry of a hedge."""

    trader: Trader
    piece: Slice
    target: Exposure
    """In lots."""
    held: Holdings
    """Before today's orders."""
    orders: Orders

    @cached_property
    def tracker(self) -> Tracker:
        return self.trader.tracker(self.piece, self.target.options - (self.held.calls + self.held.puts)[0])

    @cached_property
    def lots(self) -> FloatArray:
        """Today's net option trades, by strike."""
        return sum((order.lots[0] for order in self.orders.options), np.zeros_like(self.target.options))


@dataclass(frozen=True, repr=False, eq=False)
class Hedge(Result):
    """Tickets that offset the termsheet's side."""

    as_of: date
    lines: tuple[Line, ...]
    positions: tuple[Position, ...]
    """What is held once the lines are filled."""
    lives: tuple[Life, ...]
    strands: tuple[Strand, ...]

    @property
    def premium(self) -> float:
        return sum(line.premium for line in self.lines)

    @property
    def cost(self) -> float:
        """What the limits give up against the marks, in money at expiry."""
        return sum(float(strand.orders.cost[0]) for strand in self.strands)

    @property
    def tracking_error(self) -> float:
        """The standard deviation, in money at expiry, of the full strip less these positions."""
        return hypot(*(s.trader.listing.multiplier * s.tracker.error(s.lots) for s in self.strands))

    @property
    def even_tracking_error(self) -> float | None:
        """With ``max_lines``: the same for the strip on that many evenly spaced strikes."""
        count = self.strands[0].trader.policy.max_lines if self.strands else None
        errors = (
            s.trader.listing.multiplier * s.tracker.error(s.tracker.evenly_spaced(count or 0)) for s in self.strands
        )
        return hypot(*errors) if count else None

    def static_strip(self) -> pd.DataFrame:
        """Bought once and held. ``weight`` is the paper's γ(k), and ``lots`` are unrounded."""
        return pd.DataFrame(
            {
                "swap": life.swap.name,
                "expiry": replica.expiry,
                "strike": strike,
                "moneyness": strike / replica.forward,
                "weight": gamma,
                "lots": -life.swap.amount * weight * options / life.swap.listing.multiplier,
            }
            for life in self.lives
            for replica, weight in life.swap.replicas.items()
            if replica in life.record.holdings
            for strike, gamma, options in zip(
                replica.strikes[1:-1].tolist(),
                replica.characteristic.static.weight(replica.strikes[1:-1] / replica.forward).tolist(),
                replica.strip.options[-1, 1:-1].tolist(),
                strict=True,
            )
        )

    def dynamic_holdings(self) -> pd.DataFrame:
        """Each claim in ``u``: its price, ``b``, the units of it held, and the date until which they are."""
        return pd.DataFrame(
            {
                "swap": life.swap.name,
                "expiry": replica.expiry,
                "claim": claim.name,
                "price": float(life.now.values[replica][i]),
                "b": float(held[i]),
                "units": -life.swap.amount * life.swap.replicas[replica] * float(held[i]),
                "until": next((day for day in replica.resets if day > self.as_of), replica.expiry),
            }
            for life in self.lives
            for replica, held in life.record.holdings.items()
            for i, claim in enumerate(replica.characteristic.claims)
        )

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame([asdict(line) for line in self.lines], columns=list(Line.__dataclass_fields__))

    def to_dict(self) -> dict[str, Any]:
        def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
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
    lives: Sequence[Life], market: Market | None, positions: Sequence[Position], policy: HedgePolicy
) -> Hedge:
    """Swaps that share a root and an expiry are netted before lots are rounded."""
    day = lives[0].day
    groups: dict[tuple[str, date], list[Life]] = {}
    for life in lives:
        for expiry in life.slices:
            groups.setdefault((life.swap.listing.root, expiry), []).append(life)
    if expired := sorted({p.expiry for p in positions if p.expiry <= day}):
        warn(f"positions that expired on {some(expired)} are settled, and are not carried forward.")
    positions = [p for p in positions if p.expiry > day]
    if others := sorted({f"{p.root} {p.expiry}" for p in positions if (p.root, p.expiry) not in groups}):
        warn(f"positions in {some(others)} hedge none of these swaps, and are left as they are.")

    strands = []
    for (root, expiry), group in sorted(groups.items()):
        piece, own = group[0].slices[expiry], [p for p in positions if (p.root, p.expiry) == (root, expiry)]
        strikes, futures = [p.strike for p in own if p.strike], any(p.instrument == "future" for p in own)
        trader = trader_for([life.swap for life in group], piece, market, policy, strikes, futures)
        holdings = {replica: held for life in group for replica, held in life.record.holdings.items()}
        held = _holdings(own, trader)
        options = not strikes or not policy.trade_options or any(day in policy.dates(life.swap)[1] for life in group)
        orders = trader.orders(holdings, held, piece, options)
        strands.append(Strand(trader, piece, trader.basket.exposure(holdings), held, orders))
        _report_untraded(strands[-1], options)
    lines = tuple(line for strand in strands for line in order_lines(strand.trader, strand.piece, strand.orders))
    return Hedge(day, lines, netted([*positions, *(line.position for line in lines)]), tuple(lives), tuple(strands))


def _holdings(positions: Sequence[Position], trader: Trader) -> Holdings:
    listing, strikes = trader.listing, trader.basket.strikes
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


def _report_untraded(strand: Strand, options: bool) -> None:
    tracker, policy = strand.tracker, strand.trader.policy
    if not options or policy.band or policy.max_lines:
        return
    blocked = (np.abs(tracker.wanted) >= 1) & ~tracker.can_trade(tracker.wanted)
    if policy.costs and blocked.any():
        warn(
            f"strikes {some(tracker.strikes[blocked].tolist())} cannot be traded as wanted. Lots with no quote move "
            "to the next strike, and nothing is sold at a zero bid."
        )
    total = float(np.abs(strand.target.options).sum())
    if policy.whole_lots and 0 < total < 10:
        warn(
            f"the whole {strand.piece.expiry} strip is {total:.1f} lots, too few to track the swap. Raise the notional."
        )
