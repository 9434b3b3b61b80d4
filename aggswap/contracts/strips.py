"""A characteristic tied to an expiry, a strike grid and dates: the unit that is priced and hedged."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.market.slices import Slice
from aggswap.market.smiles.smile import Smile
from aggswap.theory.characteristics import Characteristic
from aggswap.theory.interpolants import Interpolants
from aggswap.theory.payoffs import Payoff


@dataclass(frozen=True, eq=False)
class ReplicatingStrip:
    """Its *values* on a date are ``u`` followed by the price of the static payoff, along the first axis."""

    characteristic: Characteristic
    forward: float
    """``F_0``, in which moneyness is measured."""
    discount: float
    """To its expiry, on the trade date."""
    strikes: FloatArray
    listed: bool
    """Whether payoffs are their interpolants on ``strikes``, which makes the hedge exact."""
    dates: tuple[date, ...] = ()
    """Observations. The last is the expiry."""
    resets: tuple[date, ...] = ()
    """When ``b`` is set anew. With none, ``b`` is zero."""
    weight: float = 1.0

    @property
    def expiry(self) -> date:
        return self.dates[-1]

    @cached_property
    def payoffs(self) -> tuple[Payoff, ...]:
        return (*self.characteristic.claims, self.characteristic.static)

    @cached_property
    def interpolants(self) -> Interpolants:
        return Interpolants.of(self.payoffs, self.strikes, self.forward)

    def observe(self, expiry_slice: Slice) -> FloatArray:
        """The values at the slice's marks."""
        if self.listed:
            return self.interpolants.price(expiry_slice.forward, expiry_slice.marks(self.strikes))
        return self.price(expiry_slice.smile)

    def price(self, smile: Smile) -> FloatArray:
        """The values on a smile."""
        if self.listed:
            return self.interpolants.price(smile.forward, smile.otm(self.strikes))
        return np.array([payoff.expect(smile, self.forward) for payoff in self.payoffs])

    def settle(self, level: Values) -> FloatArray:
        if self.listed:
            return self.interpolants.payoff(level)
        return np.array([payoff(np.asarray(level / self.forward)) for payoff in self.payoffs])

    def remaining(self, values: FloatArray) -> Values:
        """The expected floating leg from here on. At expiry it is the stub that a listed contract pays."""
        return values[-1] - self.characteristic.a(values[:-1])

    def holdings(self, values: FloatArray) -> FloatArray:
        """``b``, then 1 for the static payoff."""
        u = values[:-1]
        return np.concatenate([self.characteristic.b(u) if self.resets else np.zeros_like(u), np.ones_like(u[:1])])

    def resets_in(self, after: date, until: date) -> bool:
        """A reset due on a disrupted day is made at the next observation."""
        return bisect_right(self.resets, after) < bisect_right(self.resets, until)
