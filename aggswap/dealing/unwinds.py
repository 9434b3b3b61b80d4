"""Close out all or part of a trade, and take off its share of the hedge."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.errors import AggswapError, some, warn
from aggswap.hedging.hedges import ExpiryHedge, Hedge
from aggswap.hedging.orders import Holdings
from aggswap.hedging.participation import warn_of_size
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.ticket_lines import TicketLine, order_lines
from aggswap.hedging.ticketing import make_hedge
from aggswap.market.markets import Market
from aggswap.pricing.blotters import Blotter
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.pricing.netting import Exposure
from aggswap.pricing.valuations import Valuation
from aggswap.result import Result

if TYPE_CHECKING:
    import pandas as pd

_MOST_MISMATCH = 0.35


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Unwind(Result):
    """Money is today's, from the termsheet's side, and for the part that is closed."""

    live: LiveSwap
    fraction: float
    present_value: float
    """At mid: what the other party owes for it, or is owed if this is negative."""
    hedge: Hedge
    """The tickets that take off its share."""

    @property
    def lines(self) -> tuple[TicketLine, ...]:
        return self.hedge.lines

    @property
    def spreads(self) -> float:
        return self.hedge.cost * self.live.slices[self.live.swap.maturity].discount

    @property
    def all_in_value(self) -> float:
        """What is left of the present value once the tickets' spreads and fees are paid."""
        return self.present_value - self.spreads - self.hedge.fees

    @property
    def break_even_amount(self) -> float:
        """What the other party must pay for the close-out to cost the desk nothing."""
        return self.present_value + self.spreads + self.hedge.fees

    def to_frame(self) -> "pd.DataFrame":
        return self.hedge.to_frame()

    def to_dict(self) -> dict[str, Any]:
        names = ("fraction", "present_value", "all_in_value", "break_even_amount", "spreads")
        return {
            "as_of": str(self.live.day),
            "currency": self.live.swap.listing.currency,
            **{name: getattr(self, name) for name in names},
            "fees": self.hedge.fees,
            "lines": self.hedge.to_dict()["lines"],
        }


def close_out(live: LiveSwap, market: Market, held: Blotter, fraction: float, policy: HedgePolicy) -> Unwind:
    if not 0 < fraction <= 1:
        raise AggswapError(f"--fraction is {fraction:g}, but it must be above 0 and at most 1, such as 0.25.")
    if not live.slices:
        raise AggswapError(f"{live.swap.name}: it matured on {live.swap.maturity}, so `value` gives what it pays.")
    in_full = replace(policy, max_lines=None, band=0.0, trade_options=None)
    own = [p for p in held.positions if p.root == live.swap.listing.root and p.expiry in live.slices]
    held.check_not_after(live.day)
    now = make_hedge([live], market, Blotter(tuple(own)), in_full)
    if _holds_other_hedges(now):
        warn(
            f"{held.source}: it holds more than the hedge of {live.swap.name}, so only that swap's share is taken off."
        )
        opposite = replace(live, swap=replace(live.swap, notional=-fraction * live.swap.notional))
        hedge = make_hedge([opposite], market, Blotter(), in_full)
    else:
        parts = tuple(_closed(part, fraction) for part in now.expiry_hedges)
        lines = tuple(line for part in parts for line in order_lines(part.trader, part.expiry_slice, part.orders))
        hedge = replace(now, lines=lines, expiry_hedges=parts)
        if any(_mismatch(part) > _MOST_MISMATCH for part in now.expiry_hedges):
            warn(f"{held.source}: it is far from the full hedge of {live.swap.name}, and is taken to hedge it alone.")
    warn_of_size(hedge.lines, [live], policy.participation)
    present_value = fraction * Valuation.of(live).present_value
    return Unwind(live=live, fraction=fraction, present_value=present_value, hedge=replace(hedge, before=held))


def _mismatch(part: ExpiryHedge) -> float:
    """The risk that the positions leave, as a share of the risk with no options."""
    none = np.zeros_like(part.target.options)
    unhedged = part.trader.tracker(part.expiry_slice, part.target.options).error(none)
    return part.tracker.error(none) / unhedged if unhedged else 0.0


def _holds_other_hedges(hedge: Hedge) -> bool:
    """A hedge that is partly filled lies between nothing and its target, and one on few lines tracks it."""
    for part in hedge.expiry_hedges:
        target = part.target.options
        lots = (part.held.calls + part.held.puts)[0]
        beyond = np.abs(lots - np.clip(lots, np.minimum(target, 0.0), np.maximum(target, 0.0))).sum()
        if _mismatch(part) > _MOST_MISMATCH and beyond > _MOST_MISMATCH * np.abs(target).sum():
            return True
    return False


def _closed(part: ExpiryHedge, fraction: float) -> ExpiryHedge:
    def share(lots: FloatArray) -> FloatArray:
        """Rounding errors are carried from strike to strike, so that a wing of single lots is not kept whole."""
        if not part.trader.policy.whole_lots or fraction == 1:
            return -fraction * lots
        return np.asarray(-np.diff(np.rint(fraction * np.cumsum(lots, axis=-1)), prepend=0.0))

    held = part.held
    wanted = Holdings(share(held.calls), share(held.puts), -fraction * held.forwards, share(held.futures))
    orders = part.trader.closing_orders(wanted, part.expiry_slice)
    puts, calls = (order.lots for order in orders.options)
    stuck = ((puts != wanted.puts) | (calls != wanted.calls))[0]
    if stuck.any():
        strikes = some(part.trader.netted_strips.strikes[stuck].tolist(), 12)
        warn(f"the options of {part.expiry_slice.expiry} at {strikes} have no quote to trade at, and are left open.")
    target = Exposure(((1 - fraction) * (held.calls + held.puts))[0], 0.0)
    return replace(part, orders=orders, target=target)
