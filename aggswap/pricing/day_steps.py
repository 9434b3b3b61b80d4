"""One expiry's market on the way from one date to the next, a cause at a time."""

from dataclasses import replace
from math import sqrt

import numpy as np

from aggswap.market.slices import Slice
from aggswap.pricing.repricing import Repricer, Shock

STEPS = ("time", "rates", "spot", "volatility", "skew")


def stepped_slices(repricer: Repricer, before: Slice, after: Slice) -> dict[str, Slice]:
    """Each has the moves of the steps before it, and its own.

    Time passes at the same forward and implied volatilities. Rates move the discount factor. Spot moves the forward,
    with the smile fixed in moneyness. The volatility level shifts the smile in parallel, by its move at the money.
    What is left of the smile's move is its skew and wings.
    """
    shock = Shock(days=(after.as_of - before.as_of).days)
    aged = repricer.shocked_slice(before, shock)
    shock = replace(shock, spot=after.forward / before.forward - 1)
    moved = repricer.shocked_slice(before, shock)
    shifted = repricer.shocked_slice(before, replace(shock, volatility=_at_the_money(after) - _at_the_money(before)))
    return {
        "time": aged,
        "rates": replace(aged, discount=after.discount, years=after.years),
        "spot": replace(moved, discount=after.discount, years=after.years, spot=after.spot),
        "volatility": replace(shifted, discount=after.discount, years=after.years, spot=after.spot),
        "skew": after,
    }


def expiring_slices(repricer: Repricer, before: Slice, days: int, settlement: float) -> dict[str, Slice]:
    """The same, for an expiry that settles: its time runs out, and then the forward moves to the settlement price."""
    aged = repricer.shocked_slice(before, Shock(days=days))
    settled = repricer.shocked_slice(before, Shock(days=days, spot=settlement / before.forward - 1))
    return {step: aged if step in ("time", "rates") else settled for step in STEPS}


def _at_the_money(expiry_slice: Slice) -> float:
    return float(expiry_slice.smile.deviations(np.array([expiry_slice.forward]))[0]) / sqrt(expiry_slice.years)
