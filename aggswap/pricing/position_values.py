"""What positions in options, forwards and futures are worth."""

from collections.abc import Iterable

import numpy as np

from aggswap.market.slices import Slice
from aggswap.pricing.positions import Position


def options_value(positions: Iterable[Position], expiry_slice: Slice) -> float:
    """At the marks, in money today."""
    options = [held for held in positions if held.strike]
    if not options:
        return 0.0
    strikes = np.array([held.strike for held in options])
    signs = np.array([1 if held.instrument == "call" else -1 for held in options])
    prices = expiry_slice.marks(strikes) + np.maximum(signs * (expiry_slice.forward - strikes), 0.0)
    return float(expiry_slice.discount * prices @ [held.quantity * held.multiplier for held in options])


def linear_gain(positions: Iterable[Position], before: Slice, after: Slice, basis: float) -> float:
    """Of forwards and futures, from one market to another. ``basis`` is the future's price over the forward."""
    per_unit = {"forward": after.discount, "future": basis}
    units = sum(per_unit.get(held.instrument, 0.0) * held.quantity * held.multiplier for held in positions)
    return float(units * (after.forward - before.forward))
