"""Holdings and orders in one expiry. Every array has paths along its first axis; a real market is one path."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from aggswap.arrays import BoolArray, FloatArray
from aggswap.errors import AggswapError
from aggswap.hedging.policies import HedgePolicy
from aggswap.market.exchanges.listings import Listing
from aggswap.pricing.positions import Position


@dataclass
class Holdings:
    calls: FloatArray
    """``[path, strike]``, in lots."""
    puts: FloatArray
    forwards: FloatArray
    """``[path]``, in units of the underlying."""
    futures: FloatArray
    """``[path]``, in lots."""

    @classmethod
    def empty(cls, paths: int, strikes: int) -> "Holdings":
        calls, puts = (np.zeros((paths, strikes), order="F") for _ in range(2))
        return cls(calls, puts, np.zeros(paths), np.zeros(paths))

    @classmethod
    def of(cls, positions: Iterable[Position], listing: Listing, strikes: FloatArray) -> "Holdings":
        """On one path. ``positions`` are the options and forwards of one root and expiry."""
        held = cls.empty(1, len(strikes))
        for p in positions:
            if p.instrument == "forward":
                held.forwards += p.quantity * p.multiplier
            elif p.multiplier != listing.multiplier:
                raise AggswapError(
                    f"positions: a {p.root} option has multiplier {p.multiplier:g}, not {listing.multiplier:g}."
                )
            else:
                options = held.calls if p.instrument == "call" else held.puts
                options[0, np.searchsorted(strikes, p.strike or 0.0)] += p.quantity
        return held


class OptionOrders(NamedTuple):
    lots: FloatArray
    """``[path, strike]``, negative to sell."""
    calls: BoolArray
    prices: FloatArray
    """In points, paid today."""


class LinearOrders(NamedTuple):
    lots: FloatArray
    """``[path]``, negative to sell."""
    prices: FloatArray


def linear_orders(lots: FloatArray, mark: FloatArray, listing: Listing, policy: HedgePolicy) -> LinearOrders:
    """Of a forward or a future, at the next tick above or below its mark."""
    if policy.whole_lots:
        lots = np.rint(lots)
    if not policy.costs:
        return LinearOrders(lots, mark)
    tick = listing.forward_tick
    side = 2.0 * (lots > 0) - 1
    far = tick * side * np.ceil(side * mark / tick)
    if policy.spread_share == 1:
        return LinearOrders(lots, far)
    return LinearOrders(lots, far - (1 - policy.spread_share) * (far - mark))


class Orders(NamedTuple):
    options: tuple[OptionOrders, ...]
    forward: LinearOrders | None
    future: LinearOrders | None
    cost: FloatArray
    """``[path]``: what the prices give up against the marks, in money at expiry."""
    fees: FloatArray
    """``[path]``, in money paid today."""
