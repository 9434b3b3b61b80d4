"""Make today's tickets for a swap or a book, and say what is wrong with them."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import TypeAlias

import numpy as np

from aggswap.errors import some, warn
from aggswap.hedging.futures import close_future, is_due_to_close
from aggswap.hedging.hedges import ExpiryHedge, Hedge
from aggswap.hedging.orders import Holdings
from aggswap.hedging.participation import warn_of_size
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.ticket_lines import order_lines
from aggswap.hedging.trader_setup import trader_for
from aggswap.market.basis import future_basis
from aggswap.market.exchanges.futures import future_expiry, future_of, is_a_future_on
from aggswap.market.exchanges.listings import Listing
from aggswap.market.markets import Market
from aggswap.market.slices import Slice
from aggswap.pricing.blotters import Blotter
from aggswap.pricing.futures import anchor, shares_futures, swaps_hedged_by, warn_of_strangers
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.pricing.positions import Position

_FEWEST_LOTS = 10
_MOST_MISSING = 0.02
_FutureName: TypeAlias = tuple[str, date]
"""A root and an expiry."""


def make_hedge(live_swaps: Sequence[LiveSwap], market: Market, held: Blotter, policy: HedgePolicy) -> Hedge:
    """Swaps that share a root and an expiry are netted before lots are rounded. So are those that share a future."""
    day = live_swaps[0].day
    held.check_not_after(day)
    groups: dict[tuple[date, str], list[LiveSwap]] = {}
    for live in live_swaps:
        for expiry in live.slices:
            groups.setdefault((expiry, live.swap.listing.root), []).append(live)
    if expired := sorted({p.expiry for p in held.positions if p.expiry <= day}):
        warn(f"positions that expired on {some(expired)} are settled, and are not carried forward.")
    positions = [p for p in held.positions if p.expiry > day]
    warn_of_strangers(positions, live_swaps, "left as they are")

    shared = shares_futures(positions, live_swaps)
    futures = [p for p in positions if p.instrument == "future" and swaps_hedged_by(p, live_swaps)]
    to_close = [p for p in futures if p.root not in shared and is_due_to_close(p, live_swaps)]
    closed = [close_future(p, live_swaps, market, policy) for p in to_close]
    kept = [p for p in futures if p not in to_close]

    parts = []
    taken: dict[_FutureName | None, float] = {}
    for (expiry, root), group in sorted(groups.items()):
        listing = group[0].swap.listing
        own = [p for p in positions if (p.root, p.expiry) == (root, expiry) and p.instrument != "future"]
        own_futures = [p for p in kept if _is_anchored_to(p, live_swaps, root, expiry)]
        future = _future_name(listing, expiry)
        sharing = [key for key, others in groups.items() if _future_name(others[0].swap.listing, key[0]) == future]
        part = _hedge_expiry(group, expiry, market, [*own, *own_futures], policy)
        if part.orders.future and (expiry, root) != max(sharing):
            # Its lots are left for the last expiry that uses the same future, so that the future has one ticket.
            taken[future] = taken.get(future, 0.0) + float(part.orders.future.lots[0])
            part = _without_its_future(part, float(part.orders.future.lots[0]))
        elif taken.get(future):
            part = _with_more_futures(part, -taken[future])
        if part.orders.future and any(is_a_future_on(name, listing) for name in shared):
            part = _without_its_future(part, 0.0)
        parts.append(part)
    parts.sort(key=lambda part: part.trader.listing.root)
    lines = [line for part in parts for line in order_lines(part.trader, part.expiry_slice, part.orders)]
    return Hedge(
        as_of=day,
        lines=(*lines, *(future.line for future in closed)),
        before=held,
        live_swaps=tuple(live_swaps),
        expiry_hedges=tuple(parts),
        closing_cost=sum(future.cost for future in closed),
    )


def _future_name(listing: Listing, expiry: date) -> _FutureName | None:
    return (listing.future.root, future_expiry(listing, expiry)) if listing.future else None


def _is_anchored_to(future: Position, live_swaps: Sequence[LiveSwap], root: str, expiry: date) -> bool:
    found = anchor(future, live_swaps)
    return found is not None and (found[0].root, found[1].expiry) == (root, expiry)


def _with_more_futures(part: ExpiryHedge, lots: float) -> ExpiryHedge:
    """As if it held that many more."""
    held = replace(part.held, futures=part.held.futures + lots)
    return replace(
        part, held=held, orders=part.trader.orders(part.wanted, held, part.expiry_slice, part.trades_options)
    )


def _without_its_future(part: ExpiryHedge, counted: float) -> ExpiryHedge:
    """With no ticket for a future, and ``counted`` more lots of it taken as held."""
    lots = float(part.orders.future.lots[0]) if part.orders.future else 0.0
    orders = _with_more_futures(part, lots).orders._replace(future=None)
    return replace(part, held=replace(part.held, futures=part.held.futures + counted), orders=orders)


def _hedge_expiry(
    group: Sequence[LiveSwap], expiry: date, market: Market, positions: Sequence[Position], policy: HedgePolicy
) -> ExpiryHedge:
    expiry_slice = group[0].slices[expiry]
    trader = trader_for([live.swap for live in group], expiry_slice, market, policy, positions)
    wanted = {strip: held for live in group for strip, held in live.holdings.items()}
    held = Holdings.of((p for p in positions if p.instrument != "future"), trader.listing, trader.netted_strips.strikes)
    for future in (p for p in positions if p.instrument == "future"):
        held.futures += _in_lots_of_its_own(future, trader.listing, expiry_slice, market)
    is_opening = not any(p.strike for p in positions)
    is_due = any(live.day in policy.dates(live.swap)[1] for live in group)
    is_resized = any(unwind.date == live.day for live in group for unwind in live.terms.unwinds)
    has_option_days = policy.trade_options or all(live.swap.keeps_its_options for live in group)
    trades_options = is_opening or is_due or is_resized or not has_option_days
    return ExpiryHedge(
        trader=trader,
        expiry_slice=expiry_slice,
        wanted=wanted,
        target=trader.netted_strips.exposure(wanted),
        held=held,
        orders=trader.orders(wanted, held, expiry_slice, trades_options),
        trades_options=trades_options,
        growth=group[0].swap.growth(expiry),
    )


def _in_lots_of_its_own(future: Position, listing: Listing, expiry_slice: Slice, market: Market) -> float:
    """A future of any size or month, in lots of the one that hedges this expiry."""
    lots = future.quantity * future.multiplier / future_of(listing).multiplier
    if future.expiry == future_expiry(listing, expiry_slice.expiry):
        return lots
    own_basis = future_basis(market, expiry_slice, listing)
    return lots * future_basis(market, expiry_slice, listing, future.expiry) / own_basis


def warn_of_hedge(hedge: Hedge, policy: HedgePolicy) -> None:
    """Of lines too large for the market, and of lots that are wanted and cannot be traded."""
    warn_of_size(hedge.lines, hedge.live_swaps, policy.participation)
    warn_of_early_exercise(hedge)
    if policy.band or policy.max_lines:
        return
    for part in (part for part in hedge.expiry_hedges if not (part.trades_options or policy.trade_options)):
        _warn_of_a_short_static_strip(part)
    for part in (part for part in hedge.expiry_hedges if part.trades_options):
        tracker = part.tracker
        blocked = (np.abs(tracker.wanted) >= 1) & ~tracker.can_trade(tracker.wanted)
        if policy.costs and blocked.any():
            warn(
                f"strikes {some(tracker.strikes[blocked].tolist())} cannot be traded as wanted. Lots with no quote "
                "move to the next strike, and nothing is sold at a zero bid."
            )
        total = float(np.abs(part.target.options).sum())
        if policy.whole_lots and 0 < total < _FEWEST_LOTS * part.trader.listing.lot_step:
            warn(
                f"the whole {part.expiry_slice.expiry} strip is {total:.1f} lots, too few to track the swap. "
                "Raise the notional."
            )


def _warn_of_a_short_static_strip(part: ExpiryHedge) -> None:
    """Rounding leaves up to half a lot at each strike. More than that is a fill that was missed."""
    missing = np.abs(part.tracker.wanted)
    missing = missing[(missing >= part.trader.listing.lot_step) & part.tracker.can_trade(part.tracker.wanted)].sum()
    if missing > _MOST_MISSING * np.abs(part.target.options).sum():
        warn(
            f"the static strip of {part.expiry_slice.expiry} is {missing:,.0f} lots away from what is held. It trades "
            "options only on its first day, so to make those lots up, add --trade-options daily."
        )


def warn_of_early_exercise(hedge: Hedge) -> None:
    if any(part.expiry_slice.is_american for part in hedge.expiry_hedges):
        warn(
            "these options are American. Early assignment is not modelled, and the tickets' prices include a premium "
            "for early exercise that the marks leave out."
        )
