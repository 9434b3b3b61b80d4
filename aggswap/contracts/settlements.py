"""The prices at which a swap's expiries settle."""

from collections.abc import Mapping, Sequence
from datetime import date

from aggswap.contracts.swaps import Swap
from aggswap.errors import AggswapError, warn


def settlement_prices(
    swap: Swap, settlement: float | Mapping[date, float] | None, expiries: Sequence[date]
) -> dict[date, float]:
    """Prices by date, with one for each of ``expiries``. A lone number is the last one's."""
    prices: dict[date, float] = {}
    if isinstance(settlement, Mapping):
        prices.update(settlement)
    elif settlement is not None:
        prices[expiries[-1]] = float(settlement)
    for strip in swap.strips:
        if strip.expiry not in expiries:
            continue
        if strip.expiry not in prices:
            raise AggswapError(
                f"no settlement price for {strip.expiry}. Give it with --settlement: a number for one expiry, "
                "or a file with the columns date and close."
            )
        if not 0.15 < prices[strip.expiry] / strip.forward < 7:
            raise AggswapError(
                f"the settlement price for {strip.expiry} is {prices[strip.expiry]:g}, but the inception forward "
                f"was {strip.forward:.6g}. Give the underlying's level."
            )
    if isinstance(settlement, Mapping) and swap.listing.expiry_time != swap.listing.close_time:
        warn(
            f"{swap.listing.root} settles at {swap.listing.expiry_time:%H:%M}. "
            "Check that the settlement file has that price for the expiry, and not the close."
        )
    return prices
