"""Today's trades for a swap or a book, as lines that a trader could send."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from math import hypot
from typing import TYPE_CHECKING, Any

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.contracts.legs.strips import MONEYNESS, STATIC, ReplicatingStrip
from aggswap.contracts.swaps import listing_on
from aggswap.hedging.margins import ExpiryPositions, margin_required
from aggswap.hedging.orders import Holdings, Orders
from aggswap.hedging.participation import max_participation
from aggswap.hedging.sparse import StripTracker
from aggswap.hedging.ticket_lines import LINE_FIELDS, TicketLine
from aggswap.hedging.trader import Trader
from aggswap.market.slices import Slice
from aggswap.pricing.blotters import ASSUMED, Blotter, Fill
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
    wanted: Mapping[ReplicatingStrip, FloatArray]
    """The contracts' ``b``."""
    target: Exposure
    """In lots."""
    held: Holdings
    """Before today's orders."""
    orders: Orders
    trades_options: bool
    """Whether options were due to be traded today, and not only the forward."""
    growth: float
    """What money at this expiry grows to by the swap's maturity."""

    @cached_property
    def tracker(self) -> StripTracker:
        return self.trader.tracker(self.expiry_slice, self.target.options - (self.held.calls + self.held.puts)[0])

    @cached_property
    def lots(self) -> FloatArray:
        """Today's net option trades, by strike."""
        return sum((order.lots[0] for order in self.orders.options), np.zeros_like(self.target.options))

    def holding(self, positions: Iterable[Position]) -> ExpiryPositions:
        """Those of ``positions`` that are in this root and expiry, with its share of the futures."""
        listing = self.trader.listing
        strikes = self.trader.netted_strips.strikes
        own = (p for p in positions if (p.root, p.expiry) == (listing.root, self.expiry_slice.expiry))
        held = Holdings.of((p for p in own if p.instrument != "future"), listing, strikes)
        held.futures = self.held.futures + (self.orders.future.lots if self.orders.future else 0.0)
        return ExpiryPositions(listing, strikes, held, self.expiry_slice, self.trader.basis)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Hedge(Result):
    """Tickets that offset the termsheet's side."""

    as_of: date
    lines: tuple[TicketLine, ...]
    before: Blotter
    live_swaps: tuple[LiveSwap, ...]
    expiry_hedges: tuple[ExpiryHedge, ...]
    closing_cost: float = 0.0
    """What the tickets that close futures give up against the marks."""
    reference: str = ASSUMED
    """Of its lines, while they are taken as filled."""

    @cached_property
    def fills(self) -> tuple[Fill, ...]:
        """Every line, taken as filled at its price."""
        return tuple(self.before.numbered(line.filled(self.as_of, self.reference) for line in self.lines))

    @cached_property
    def after(self) -> Blotter:
        """With every line taken as filled."""
        return self.before.after_expiries(self.as_of).with_fills(self.fills, self.as_of)

    @cached_property
    def positions(self) -> tuple[Position, ...]:
        """What is held once the lines are filled."""
        still_held = (lots for lots in self.before.positions if lots.expiry > self.as_of)
        return netted([*still_held, *(line.position for line in self.lines)])

    @property
    def premium(self) -> float:
        return sum(line.premium for line in self.lines)

    @property
    def cost(self) -> float:
        """What the prices give up against the marks, in money at maturity."""
        return self.closing_cost + sum(part.growth * float(part.orders.cost[0]) for part in self.expiry_hedges)

    @property
    def fees(self) -> float:
        """In money paid today."""
        return sum(line.fee for line in self.lines)

    @cached_property
    def initial_margin(self) -> float | None:
        """What the exchange asks for the hedge once the lines are filled, or None if a listing has no rule."""
        if not self.expiry_hedges:
            return 0.0
        positions = [part.holding(self.positions) for part in self.expiry_hedges]
        margin = margin_required(positions, self.expiry_hedges[0].trader.policy.margin_rule)
        return None if margin is None else float(margin[0])

    @property
    def max_participation(self) -> float | None:
        """The largest share of an option's open interest that a line takes, or None if that is not known."""
        return max_participation(self.lines)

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
        """Held to expiry, though a capped or a volatility swap resizes it each day. ``weight`` is the paper's γ(k),
        and ``lots`` are unrounded."""
        return data_frame(self.static_strip_rows())

    def static_strip_rows(self) -> list[dict[str, Any]]:
        return [
            {
                "swap": live.swap.name,
                "expiry": strip.expiry,
                "strike": strike,
                "moneyness": strike / strip.forward,
                "weight": gamma,
                "lots": _units(live, strip, held[STATIC])
                * options
                / listing_on(live.swap, live.slices[strip.expiry]).multiplier,
            }
            for live in self.live_swaps
            for strip, held in live.holdings.items()
            for strike, gamma, options in zip(
                strip.strikes[1:-1].tolist(),
                strip.characteristic.static.weight(strip.strikes[1:-1] / strip.forward).tolist(),
                strip.interpolants.options[-1, 1:-1].tolist(),
                strict=True,
            )
        ]

    def dynamic_holdings(self) -> "pd.DataFrame":
        """Each claim in ``u``: its price, ``b``, the units of it held, and the date until which they are.

        A frozen strip also holds the forward, as ``k``.
        """
        return data_frame(self.dynamic_holdings_rows())

    def dynamic_holdings_rows(self) -> list[dict[str, Any]]:
        return [
            {
                "swap": live.swap.name,
                "expiry": strip.expiry,
                "claim": name,
                "price": float(live.now.values[strip][i]),
                "b": float(held[i]),
                "units": _units(live, strip, held[i]),
                "until": next((day for day in changes if day > self.as_of), strip.expiry),
            }
            for live in self.live_swaps
            for strip, held in live.holdings.items()
            for i, name, changes in _dynamic_claims(strip, held)
        ]

    def _frame(self) -> "pd.DataFrame":
        return data_frame([line.to_dict() for line in self.lines], columns=list(LINE_FIELDS))

    def to_dict(self) -> dict[str, Any]:
        def plain(rows: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
            return [{key: str(cell) if isinstance(cell, date) else cell for key, cell in row.items()} for row in rows]

        return {
            "as_of": str(self.as_of),
            "lines": plain(line.to_dict() for line in self.lines),
            "premium": self.premium,
            "cost": self.cost,
            "fees": self.fees,
            "initial_margin": self.initial_margin,
            "max_participation": self.max_participation,
            "tracking_error": self.tracking_error,
            "even_tracking_error": self.even_tracking_error,
            "static_strip": plain(self.static_strip_rows()),
            "dynamic_holdings": plain(self.dynamic_holdings_rows()),
        }


def _dynamic_claims(strip: ReplicatingStrip, held: FloatArray) -> list[tuple[int, str, tuple[date, ...]]]:
    """The place and the name of each, and the dates on which its holding may change."""
    claims = [(i, claim.name, strip.resets) for i, claim in enumerate(strip.characteristic.claims)]
    return [*claims, (MONEYNESS, "k", strip.dates)] if held[MONEYNESS] else claims


def _units(live: LiveSwap, strip: ReplicatingStrip, held: float) -> float:
    """Of one of a strip's payoffs, that offset the swap."""
    return -live.swap.amount * live.swap.strips[strip] * float(held)
