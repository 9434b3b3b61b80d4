"""Warn of a listed contract whose grid is too narrow for it to pay as its name suggests."""

from math import log, sqrt

from aggswap.contracts.legs.aggregating import AggregatingLeg
from aggswap.contracts.legs.leg import Leg
from aggswap.contracts.records.checks import warn_of_no_guard
from aggswap.errors import warn
from aggswap.pricing.live_swaps import LiveSwap

_SAFE_DEVIATIONS = 3


def warn_of_edges(live: LiveSwap) -> None:
    swap = live.swap
    warn_of_no_guard(swap, live.accrual.unguarded_days)
    if live.accrual.guarded_days:
        warn(
            f"{swap.name}: the grid's outer options are so near the forward that the crash guard is in force from the "
            "first day. Until that ends, the swap pays as a static strip does."
        )
    for leg in swap.legs:
        if isinstance(leg, AggregatingLeg) and leg.strips[0].listed and leg.dates[0] > live.day:
            _warn_of_a_move_before_the_start(live, leg)


def _warn_of_a_move_before_the_start(live: LiveSwap, leg: Leg) -> None:
    """A guard chooses holdings, so it can do nothing about where the forward has gone before the leg starts."""
    long, *short = leg.strips
    lowest, highest = long.outer_options
    variance = -2 * float(live.slices[long.expiry].smile.log_moments(1)[1])
    deviation = sqrt(variance * ((leg.dates[0] - live.day) / (long.expiry - live.day)))
    is_low = log(long.forward / lowest) < _SAFE_DEVIATIONS * deviation
    is_high = log(highest / long.forward) < _SAFE_DEVIATIONS * deviation
    if short:  # between the two strips' outer options, the leg is short variance
        is_low = is_low and short[0].outer_options[0] < lowest
        is_high = is_high and short[0].outer_options[1] > highest
    if is_low or is_high:
        cure = "Keep start_grid within the grid." if short else "Widen the grid."
        warn(
            f"{live.swap.name}: if the forward is outside {lowest:g} to {highest:g} on {leg.dates[0]}, the floating "
            f"leg can take the wrong sign, and no crash guard prevents that. {cure}"
        )
