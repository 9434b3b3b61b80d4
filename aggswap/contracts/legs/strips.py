"""A characteristic tied to an expiry, a strike grid and dates: the unit that is priced and hedged."""

from bisect import bisect_right
from dataclasses import dataclass
from datetime import date
from enum import Enum, auto
from functools import cached_property

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.market.slices import Slice
from aggswap.market.smiles.smile import Smile
from aggswap.theory.characteristics import Characteristic
from aggswap.theory.interpolants import Interpolants
from aggswap.theory.payoffs import Payoff

# Places along the first axis of a strip's values, and of the units of them that are held.
CLAIMS = slice(0, -2)
STATIC = -2
BASKETS = slice(0, -1)
"""The claims and the static payoff, each of which is a basket of options."""
MONEYNESS = -1
"""The forward, over its inception level."""


class Freezing(Enum):
    """When a strip keeps the options that it has and trades only the forward. ``holdings.py`` has the rules."""

    NEVER = auto()
    """A crash guard would have no job, as on a smile, which has no edge."""
    UNGUARDED = auto()
    """Never, although a crash guard would protect the contract."""
    GUARDED = auto()
    """While the forward is near the edge of the grid."""
    ALWAYS = auto()
    """A static strip."""


@dataclass(frozen=True, eq=False)
class ReplicatingStrip:
    """Its *values* on a date are ``u``, the price of the static payoff and the moneyness, along the first axis."""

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
    freezing: Freezing = Freezing.NEVER
    reference_variance: float = 0.0
    """Over ``dates``. The crash guard uses it where the claims do not show a variance."""

    @property
    def expiry(self) -> date:
        return self.dates[-1]

    @property
    def outer_options(self) -> tuple[float, float]:
        """The lowest and the highest strike that hold an option. The grid's two ends hold none."""
        return float(self.strikes[1]), float(self.strikes[-2])

    @cached_property
    def payoffs(self) -> tuple[Payoff, ...]:
        return (*self.characteristic.claims, self.characteristic.static)

    @cached_property
    def interpolants(self) -> Interpolants:
        return Interpolants.of(self.payoffs, self.strikes, self.forward)

    def observe(self, expiry_slice: Slice) -> FloatArray:
        """The values at the slice's marks."""
        if self.listed:
            return self.on_grid(expiry_slice.forward, expiry_slice.marks(self.strikes))
        return self.price(expiry_slice.smile)

    def price(self, smile: Smile) -> FloatArray:
        """The values on a smile."""
        if self.listed:
            return self.on_grid(smile.forward, smile.otm(self.strikes))
        prices = np.array([payoff.expect(smile, self.forward) for payoff in self.payoffs])
        return self.with_moneyness(prices, smile.forward)

    def on_grid(self, forward: Values, out_of_the_money: FloatArray) -> FloatArray:
        """The values of the listed payoffs, from the undiscounted prices of the grid's options."""
        return self.with_moneyness(self.interpolants.price(forward, out_of_the_money), forward)

    def settle(self, level: Values) -> FloatArray:
        if self.listed:
            return self.with_moneyness(self.interpolants.payoff(level), level)
        paid = np.array([payoff(np.asarray(level / self.forward)) for payoff in self.payoffs])
        return self.with_moneyness(paid, level)

    def with_moneyness(self, prices: FloatArray, forward: Values) -> FloatArray:
        """The values, given the baskets' prices."""
        return np.concatenate([prices, [forward / self.forward]])

    def remaining(self, values: FloatArray) -> Values:
        """The expected floating leg of a swap that starts now. At expiry it is the stub that a listed one pays."""
        return values[STATIC] - self.characteristic.a(values[CLAIMS])

    def holdings(self, values: FloatArray) -> FloatArray:
        """The units that a reset buys: ``b`` of the claims, one of the static payoff, and no more of the forward."""
        units = np.zeros_like(values)
        units[STATIC] = 1.0
        if self.resets:
            units[CLAIMS] = self.characteristic.b(values[CLAIMS])
        return units

    def resets_in(self, after: date, until: date) -> bool:
        """A reset due on a disrupted day is made at the next observation."""
        return bisect_right(self.resets, after) < bisect_right(self.resets, until)

    def is_fixed_by_the_forward(self, day: date) -> bool:
        """Whether the day's fixing needs no option prices, which is so once a static strip has been bought."""
        return self.freezing is Freezing.ALWAYS and self.dates[0] < day < self.expiry
