"""Holdings and orders in one expiry. Every array has paths along its first axis; a real market is one path."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from aggswap.arrays import BoolArray, FloatArray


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


class Orders(NamedTuple):
    options: tuple[OptionOrders, ...]
    forward: LinearOrders | None
    future: LinearOrders | None
    cost: FloatArray
    """``[path]``: what the prices give up against the marks, in money at expiry."""
    fees: FloatArray
    """``[path]``, in money paid today."""
