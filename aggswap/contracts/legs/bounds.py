"""The cap and the floor that a swap on a moment may have."""

from datetime import date
from math import inf
from typing import Self

from pydantic import model_validator

from aggswap.contracts.contract import Contract
from aggswap.contracts.legs.payouts import Bounded
from aggswap.contracts.terms.fields import Inception
from aggswap.validation import Number


class Bounds(Contract):
    cap: Number | None = None
    """The most that the floating leg counts for, in quoted units. It needs a model."""
    floor: Number | None = None
    """The least that the floating leg counts for, in quoted units. It needs a model."""

    @model_validator(mode="after")
    def _bounds_in_order(self) -> Self:
        floor = -inf if self.floor is None else self.floor
        cap = inf if self.cap is None else self.cap
        strike = self.amounts().strike
        if floor >= cap:
            raise ValueError(f"floor is {floor:g} and cap is {cap:g}. Put the floor below the cap")
        if strike != "fair" and not floor <= strike <= cap:
            raise ValueError(f"the strike is {strike:g}, outside the floor and the cap, which are in quoted units too")
        if self.degree % 2 == 0 and cap <= 0:
            raise ValueError(f"cap is {cap:g}, but an even moment is positive. Give the cap in quoted units")
        return self

    def bounded(self, inception: Inception, dates: tuple[date, ...]) -> Bounded | None:
        if self.floor is None and self.cap is None:
            return None
        units = self.units(inception, dates)
        floor = -inf if self.floor is None else units.raw(self.floor)
        cap = inf if self.cap is None else units.raw(self.cap)
        return Bounded(floor, cap)
