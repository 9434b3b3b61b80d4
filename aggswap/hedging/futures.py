"""The tickets that close futures: to roll them, to unwind a trade, or because their swaps have matured."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from aggswap.errors import AggswapError
from aggswap.hedging.orders import linear_orders
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.ticket_lines import TicketLine, linear_line
from aggswap.market.exchanges.futures import future_expiry
from aggswap.market.markets import Market
from aggswap.pricing.futures import anchor, future_mark, swaps_hedged_by
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.pricing.positions import Position

_ROLL_DAYS = 5
"""A future that expires before the swaps do is rolled when it has this many trading days left."""


class ClosedFuture(NamedTuple):
    line: TicketLine
    cost: float
    """What its price gives up against the mark, in money today."""


def is_due_to_close(future: Position, live_swaps: Sequence[LiveSwap]) -> bool:
    """For a future on the swaps' underlying."""
    found = anchor(future, (live for live in live_swaps if live.is_open))
    if found is None:
        return True
    listing, expiry_slice = found
    expires_first = future.expiry < future_expiry(listing, expiry_slice.expiry)
    return expires_first and future.expiry <= listing.advance(expiry_slice.as_of, _ROLL_DAYS)


def close_future(lots: Position, live_swaps: Sequence[LiveSwap], market: Market, policy: HedgePolicy) -> ClosedFuture:
    """The ticket that takes off exactly ``lots``."""
    live = swaps_hedged_by(lots, live_swaps)[0]
    is_the_only_future = anchor(lots, live_swaps) is None
    mark = (policy.future_price if is_the_only_future else None) or future_mark(lots, live_swaps, market, live.day)
    if mark is None:
        raise AggswapError(
            f"{lots.name} is to be closed, but {market.source} has no quotes on {live.day} to price it. "
            "Give its price with --future-price."
        )
    listing = live.swap.listing
    order = linear_orders(np.array([-lots.quantity]), np.array([mark]), listing, replace(policy, whole_lots=False))
    cost = float(order.lots[0] * lots.multiplier * (order.prices[0] - mark))
    return ClosedFuture(linear_line(lots, order, listing, policy), cost)
