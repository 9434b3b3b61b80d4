"""How much of each option's open interest the tickets would take."""

from collections.abc import Iterable, Sequence

from aggswap.errors import warn
from aggswap.hedging.ticket_lines import TicketLine
from aggswap.market.chains.chain import ChainQuotes
from aggswap.pricing.live_swaps import LiveSwap


def max_participation(lines: Iterable[TicketLine]) -> float | None:
    """None if the market gives no open interest."""
    return max((line.participation for line in lines if line.participation is not None), default=None)


def warn_of_size(lines: Sequence[TicketLine], live_swaps: Sequence[LiveSwap], limit: float) -> None:
    """``live_swaps`` are the ones that the lines hedge."""
    slices = [expiry_slice for live in live_swaps for expiry_slice in live.slices.values()]
    options = [line for line in lines if line.instrument in ("call", "put")]
    from_a_file = any(isinstance(expiry_slice.quotes, ChainQuotes) for expiry_slice in slices)
    if from_a_file and options and max_participation(options) is None:
        warn("the chain has no open interest, so the size of the tickets is unchecked.")
    over = [line for line in options if (line.participation or 0.0) > limit * (1 + 1e-9)]
    if not over:
        return
    worst = max(over, key=lambda line: (line.participation or 0.0, line.quantity))
    excess = sum(line.quantity - limit * (line.open_interest or 0.0) for line in over)
    advice = " `aggswap structure` designs a contract that fits." if any(map(_is_unstructured, live_swaps)) else ""
    warn(
        f"{len(over)} of {len(options)} lines pass the participation limit, {100 * limit:g}% of open interest, and "
        f"{excess / sum(line.quantity for line in options):.0%} of all the lots lie beyond it. The worst is "
        f"{worst.quantity:,.0f} lots of the {worst.strike:g} {worst.instrument}, against an open interest of "
        f"{worst.open_interest:,.0f}.{advice}"
    )


def _is_unstructured(live: LiveSwap) -> bool:
    """Whether a new trade is on every strike that has a bid, so that no grid has been chosen for it."""
    strips = live.swap.strips if live.day == live.swap.trade_date else ()
    return any(set(strip.strikes) >= set(live.slices[strip.expiry].strikes) or not strip.listed for strip in strips)
