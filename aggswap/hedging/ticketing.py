"""Make today's tickets for a swap or a book, and say what is wrong with them."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from aggswap.errors import some, warn
from aggswap.hedging.hedges import ExpiryHedge, Hedge
from aggswap.hedging.orders import Holdings
from aggswap.hedging.participation import warn_of_size
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.ticket_lines import TicketLine, order_lines
from aggswap.hedging.trader_setup import trader_for
from aggswap.market.markets import Market
from aggswap.pricing.blotters import Blotter
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.pricing.positions import Position

_FEWEST_LOTS = 10
_MOST_MISSING = 0.02


def make_hedge(live_swaps: Sequence[LiveSwap], market: Market, held: Blotter, policy: HedgePolicy) -> Hedge:
    """Swaps that share a root and an expiry are netted before lots are rounded."""
    day = live_swaps[0].day
    held.check_not_after(day)
    positions: Sequence[Position] = held.positions
    groups: dict[tuple[str, date], list[LiveSwap]] = {}
    for live in live_swaps:
        for expiry in live.slices:
            groups.setdefault((live.swap.listing.root, expiry), []).append(live)
    if expired := sorted({p.expiry for p in positions if p.expiry <= day}):
        warn(f"positions that expired on {some(expired)} are settled, and are not carried forward.")
    positions = [p for p in positions if p.expiry > day]
    if others := sorted({f"{p.root} {p.expiry}" for p in positions if (p.root, p.expiry) not in groups}):
        warn(f"positions in {some(others)} hedge none of these swaps, and are left as they are.")

    parts = []
    lines: list[TicketLine] = []
    for (root, expiry), group in sorted(groups.items()):
        own = [p for p in positions if (p.root, p.expiry) == (root, expiry)]
        part = _hedge_expiry(group, expiry, market, own, policy)
        parts.append(part)
        lines += order_lines(part.trader, part.expiry_slice, part.orders)
    return Hedge(
        as_of=day,
        lines=tuple(lines),
        before=held,
        live_swaps=tuple(live_swaps),
        expiry_hedges=tuple(parts),
    )


def _hedge_expiry(
    group: Sequence[LiveSwap], expiry: date, market: Market, positions: Sequence[Position], policy: HedgePolicy
) -> ExpiryHedge:
    expiry_slice = group[0].slices[expiry]
    trader = trader_for([live.swap for live in group], expiry_slice, market, policy, positions)
    holdings = {strip: held for live in group for strip, held in live.holdings.items()}
    held = Holdings.of(positions, trader.listing, trader.netted_strips.strikes)
    is_opening = not any(p.strike for p in positions)
    is_due = any(live.day in policy.dates(live.swap)[1] for live in group)
    has_option_days = policy.trade_options or all(live.swap.keeps_its_options for live in group)
    trades_options = is_opening or is_due or not has_option_days
    return ExpiryHedge(
        trader=trader,
        expiry_slice=expiry_slice,
        target=trader.netted_strips.exposure(holdings),
        held=held,
        orders=trader.orders(holdings, held, expiry_slice, trades_options),
        trades_options=trades_options,
        growth=group[0].swap.growth(expiry),
    )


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
