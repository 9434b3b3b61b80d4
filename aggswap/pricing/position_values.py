"""What positions in options, forwards and futures are worth."""

from collections.abc import Iterable, Sequence

import numpy as np

from aggswap.market.slices import Slice
from aggswap.pricing.blotters import Fill
from aggswap.pricing.positions import Position, netted


def options_value(positions: Iterable[Position], expiry_slice: Slice) -> float:
    """At the marks, in money today."""
    options = [held for held in positions if held.strike]
    if not options:
        return 0.0
    strikes = np.array([held.strike for held in options])
    signs = np.array([1 if held.instrument == "call" else -1 for held in options])
    prices = expiry_slice.marks(strikes) + np.maximum(signs * (expiry_slice.forward - strikes), 0.0)
    return float(expiry_slice.discount * prices @ [held.quantity * held.multiplier for held in options])


def linear_gain(positions: Iterable[Position], before: Slice, after: Slice) -> float:
    """Of forwards and futures, from one market to another. Futures are counted in lots at the forward's price."""
    per_unit = {"forward": after.discount, "future": 1.0}
    units = sum(per_unit.get(held.instrument, 0.0) * held.quantity * held.multiplier for held in positions)
    return float(units * (after.forward - before.forward))


def hedge_value(fills: Sequence[Fill], expiry_slice: Slice) -> float:
    """Of one expiry's options and forwards, without the cash that they cost. Forwards count from their prices."""
    value = options_value(netted(fill.lots for fill in fills), expiry_slice)
    for lots, price, *_ in fills:
        if lots.instrument == "forward":
            value += lots.quantity * lots.multiplier * expiry_slice.discount * (expiry_slice.forward - price)
    return float(value)


def marked_one_by_one(fills: Sequence[Fill], expiry_slice: Slice) -> float:
    """What :func:`hedge_value` should give, from each fill's own mark. It shares no code with it, so each checks
    the other."""
    strikes = sorted({fill.lots.strike for fill in fills if fill.lots.strike})
    time_values = dict(zip(strikes, expiry_slice.marks(np.array(strikes)).tolist(), strict=True)) if strikes else {}
    forward = float(expiry_slice.forward)
    total = 0.0
    for lots, price, *_ in fills:
        if lots.strike is None:
            mark = forward - price
        else:
            intrinsic = forward - lots.strike if lots.instrument == "call" else lots.strike - forward
            mark = time_values[lots.strike] + max(intrinsic, 0.0)
        total += lots.quantity * lots.multiplier * mark
    return total * expiry_slice.discount


def cash_flow(fill: Fill, expiry_slice: Slice) -> float:
    """In money, for an option that is priced in coin too."""
    return -fill.premium * expiry_slice.unit - fill.fee
