"""Close out all or part of a trade, and take off its share of the hedge."""

from dataclasses import dataclass, replace
from datetime import date
from math import copysign, isfinite
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.contracts.records.fixings import fingerprint
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.errors import AggswapError, some, warn
from aggswap.hedging.futures import close_future
from aggswap.hedging.hedges import ExpiryHedge, Hedge
from aggswap.hedging.orders import Holdings
from aggswap.hedging.participation import warn_of_size
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.ticket_lines import TicketLine, order_lines
from aggswap.hedging.ticketing import make_hedge
from aggswap.market.markets import Market
from aggswap.pricing.blotters import ASSUMED, Blotter
from aggswap.pricing.futures import shares_futures, swaps_hedged_by
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.pricing.netting import Exposure
from aggswap.pricing.valuations import Valuation
from aggswap.result import Result
from aggswap.trades.trade import Trade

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
    after: Trade | None = None

    @property
    def trade(self) -> Trade:
        """The trade with this unwind recorded. If its hedge was known, the tickets are taken as filled."""
        if self.after is None:
            raise AggswapError("this unwind was not made by `unwind`, so it has no trade.")
        return self.after

    @property
    def cash(self) -> float:
        """What is recorded as received for it."""
        return self.trade.unwinds[-1].cash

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

    def _frame(self) -> "pd.DataFrame":
        return self.hedge.to_frame()

    def to_dict(self) -> dict[str, Any]:
        names = ("fraction", "present_value", "all_in_value", "break_even_amount", "spreads", "cash")
        return {
            "as_of": str(self.live.day),
            "currency": self.live.swap.listing.currency,
            **{name: getattr(self, name) for name in names},
            "fees": self.hedge.fees,
            "lines": self.hedge.to_dict()["lines"],
        }


class Closing(NamedTuple):
    """What is asked for."""

    live: LiveSwap
    fraction: float
    cash: float | None


def has_unwind(terms: Termsheet, day: date, fraction: float) -> bool:
    return any((unwind.date, unwind.fraction) == (day, fraction) for unwind in terms.unwinds[-1:])


def close_out(trade: Trade, closing: Closing, market: Market, held: Blotter | None, policy: HedgePolicy) -> Unwind:
    """With no positions ``held``, the whole hedge is taken to be."""
    live, fraction, cash = closing
    # A forward start that was booked without levels is valued as if traded on its start date, which is not to be saved.
    terms = live.terms if trade.terms.trade_date in (None, live.terms.trade_date) else trade.terms
    is_recorded = has_unwind(terms, live.day, fraction)
    if is_recorded:
        cash = terms.unwinds[-1].cash if cash is None else cash
        terms = terms.without_its_last_unwind()
        live = live.resized(copysign(terms.amounts().notional, live.swap.notional))
    _check_can_be_closed(live, terms, fraction, cash)
    in_full = replace(policy, max_lines=None, band=0.0, trade_options=None)
    is_tracked = held is not None
    if held is None:
        held = make_hedge([live], market, Blotter(), policy).after
    held.check_not_after(live.day)

    # Its own tickets of an earlier run are taken back, so that they come out the same again.
    reference = f"{ASSUMED}-unwind-{fingerprint(live.swap)[:7]}-{live.swap.notional:.8g}-{fraction:g}"
    earlier = [fill for fill in held.fills if fill.day == live.day and fill.reference.partition("/")[0] == reference]
    held = held.without(earlier)
    hedge = _tickets(live, market, held, fraction, in_full)
    if is_recorded:
        warn(
            f"{live.swap.name}: this unwind of {live.day} is recorded already, so no more is closed. To close more on "
            "the same day, give another fraction."
        )
        if not earlier and any(fill.is_real and fill.day == live.day for fill in held.fills):
            hedge = replace(hedge, lines=(), expiry_hedges=(), closing_cost=0.0)  # its tickets may be among those fills
    warn_of_size(hedge.lines, [live], policy.participation)
    hedge = replace(hedge, before=held, reference=reference)
    present_value = fraction * Valuation.of(live).present_value
    terms = terms.with_unwind(live.day, fraction, round(present_value, 2) if cash is None else cash)
    after = replace(trade, terms=terms, fills=hedge.after if is_tracked else trade.fills)
    return Unwind(live=live, fraction=fraction, present_value=present_value, hedge=hedge, after=after)


def _check_can_be_closed(live: LiveSwap, terms: Termsheet, fraction: float, cash: float | None) -> None:
    name = live.swap.name
    if not 0 < fraction <= 1:
        raise AggswapError(f"--fraction is {fraction:g}, but it must be above 0 and at most 1, such as 0.25.")
    if cash is not None and not isfinite(cash):
        raise AggswapError(f"--cash is {cash}, but it must be a sum of money.")
    if terms.closed_on:
        raise AggswapError(f"{name}: all of it was unwound on {terms.closed_on}, so nothing is left to close.")
    if terms.unwinds and terms.unwinds[-1].date > live.day:
        raise AggswapError(f"{name}: it has an unwind of {terms.unwinds[-1].date}, so none can be added on {live.day}.")
    if not live.slices:
        raise AggswapError(f"{name}: it matured on {live.swap.maturity}, so `value` gives what it pays.")


def _tickets(live: LiveSwap, market: Market, held: Blotter, fraction: float, policy: HedgePolicy) -> Hedge:
    still_held = held.after_expiries(live.day).positions
    own = [p for p in still_held if p.root == live.swap.listing.root and p.expiry in live.slices]
    own = [p for p in own if p.instrument != "future"]
    futures = [p for p in still_held if p.instrument == "future" and swaps_hedged_by(p, [live])]
    now = make_hedge([live], market, Blotter.holding(own), policy)
    if _holds_other_hedges(now) or shares_futures(still_held, [live]):
        warn(
            f"{held.source}: it holds more than the hedge of {live.swap.name}, so only that swap's share is taken off."
        )
        vehicle = replace(policy, forward="future") if futures else policy
        return make_hedge([live.resized(-fraction * live.swap.notional)], market, Blotter(), vehicle)
    if any(_mismatch(part) > _MOST_MISMATCH for part in now.expiry_hedges):
        warn(f"{held.source}: it is far from the full hedge of {live.swap.name}, and is taken to hedge it alone.")
    parts = tuple(_closed(part, fraction) for part in now.expiry_hedges)
    lines = [line for part in parts for line in order_lines(part.trader, part.expiry_slice, part.orders)]
    rounded = round if policy.whole_lots and fraction < 1 else float
    shares = (p._replace(quantity=rounded(fraction * p.quantity)) for p in futures)
    closed = [close_future(share, [live], market, policy) for share in shares if share.quantity]
    lines += [future.line for future in closed]
    return replace(now, lines=tuple(lines), expiry_hedges=parts, closing_cost=sum(future.cost for future in closed))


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
    wanted = Holdings(share(held.calls), share(held.puts), -fraction * held.forwards, np.zeros(1))
    orders = part.trader.closing_orders(wanted, part.expiry_slice)
    puts, calls = (order.lots for order in orders.options)
    stuck = ((puts != wanted.puts) | (calls != wanted.calls))[0]
    if stuck.any():
        strikes = some(part.trader.netted_strips.strikes[stuck].tolist(), 12)
        warn(f"the options of {part.expiry_slice.expiry} at {strikes} have no quote to trade at, and are left open.")
    target = Exposure(((1 - fraction) * (held.calls + held.puts))[0], 0.0)
    return replace(part, held=replace(held, futures=np.zeros(1)), orders=orders, target=target)
