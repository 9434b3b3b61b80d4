"""European payoffs, as functions of moneyness ``k = F_T / F_0``, and their expectations."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import comb
from typing import Protocol

import numpy as np

from aggswap.arrays import FloatArray, Values


class Law(Protocol):
    """The distribution of ``F_T`` as seen from one date."""

    @property
    def forward(self) -> Values: ...

    def log_moments(self, order: int, power: float = 0.0) -> FloatArray:
        """``E[exp(power x) x^j]`` for ``j = 0..order`` along the first axis, with ``x = ln(F_T / forward)``."""

    def integrate(self, payoff: Callable[[FloatArray], FloatArray]) -> Values:
        """``E[payoff(F_T)]``."""


class Payoff(ABC):
    """A claim on the forward at maturity. Its price, the paper's ``E_t[ψ]``, is a martingale."""

    @property
    def name(self) -> str:
        """What a fixings file calls its price."""
        return "A"

    @property
    def text(self) -> str:
        """Its formula, in moneyness ``k``."""
        return "a function of k that the parties have agreed"

    @abstractmethod
    def __call__(self, moneyness: FloatArray) -> FloatArray: ...

    def expect(self, law: Law, inception: float) -> Values:
        """The undiscounted price, where ``inception`` is ``F_0``."""
        return law.integrate(lambda level: self(level / inception))

    def tangent(self, moneyness: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The payoff's value and its first derivative."""
        step = 1e-6 * moneyness
        return self(moneyness), (self(moneyness + step) - self(moneyness - step)) / (2 * step)

    def weight(self, moneyness: FloatArray) -> FloatArray:
        """Options per unit of moneyness that replicate the payoff: its second derivative."""
        step = 1e-4 * moneyness
        return (self(moneyness + step) - 2 * self(moneyness) + self(moneyness - step)) / step**2


def power_log_weight(order: int, moneyness: FloatArray) -> FloatArray:
    """Options per unit of moneyness that replicate ``ln(F_T / F_0) ** order``: the paper's γ_i(k).

    Args:
        order: The power of the log return, from 1.
        moneyness: Strike over the inception forward, of any shape.

    Example:
        >>> power_log_weight(1, np.array([0.5, 1.0])).tolist()
        [-4.0, -1.0]
    """
    if order == 1:  # the printed formula is 0/0 at the money
        return -1 / moneyness**2
    y = np.log(moneyness)
    return np.asarray(order * y ** (order - 2) * (order - 1 - y) / moneyness**2)


@dataclass(frozen=True)
class PowerLog(Payoff):
    """``k^power ln(k)^order``. With no power it is the paper's power log contract ``P(order)``."""

    order: int
    power: float = 0.0

    @property
    def name(self) -> str:
        named = {(0, 1.0): "F", (1, 0.0): "Y", (1, 1.0): "Z"}
        of_forward = f"F{self.power:g}" if self.power else ""
        of_log = f"P{self.order}" if self.order else ""
        return named.get((self.order, self.power), of_forward + of_log)

    @property
    def text(self) -> str:
        of_forward = {0.0: "", 1.0: "k"}.get(self.power, f"k^{self.power:g}")
        of_log = {0: "", 1: "ln k"}.get(self.order, f"(ln k)^{self.order}")
        return f"{of_forward} {of_log}".strip()

    def __call__(self, moneyness: FloatArray) -> FloatArray:
        return np.asarray(moneyness**self.power * np.log(moneyness) ** self.order)

    def expect(self, law: Law, inception: float) -> Values:
        ratio = law.forward / inception
        if self == FORWARD:
            return ratio
        moments = law.log_moments(self.order, self.power)
        shift = np.log(ratio)
        total = moments[0]
        for j in range(1, self.order + 1):  # Horner's rule on the binomial expansion of (x + shift)^order
            total = total * shift + comb(self.order, j) * moments[j]
        return total * ratio**self.power

    def tangent(self, moneyness: FloatArray) -> tuple[FloatArray, FloatArray]:
        of_forward = moneyness**self.power if self.power else 1.0
        if not self.order:
            return np.asarray(of_forward), self.power * of_forward / moneyness
        y = np.log(moneyness)
        one_order_lower = of_forward
        for _ in range(self.order - 1):  # numpy's powers of a negative number are many times slower
            one_order_lower = one_order_lower * y
        growth = self.order + self.power * y if self.power else self.order
        return one_order_lower * y, one_order_lower * growth / moneyness

    def weight(self, moneyness: FloatArray) -> FloatArray:
        if self.power:
            return super().weight(moneyness)
        return power_log_weight(self.order, moneyness)


FORWARD = PowerLog(0, 1.0)
LOG = PowerLog(1)
ENTROPY = PowerLog(1, 1.0)


@dataclass(frozen=True)
class Combination(Payoff):
    """``constant`` plus a weighted sum of payoffs."""

    terms: tuple[tuple[float, Payoff], ...]
    constant: float = 0.0
    name: str = "A"

    @property
    def text(self) -> str:
        return linear_text([*((c, payoff.text) for c, payoff in self.terms), (self.constant, "")])

    def __call__(self, moneyness: FloatArray) -> FloatArray:
        return np.asarray(sum((c * payoff(moneyness) for c, payoff in self.terms), self.constant))

    def expect(self, law: Law, inception: float) -> Values:
        return sum((c * payoff.expect(law, inception) for c, payoff in self.terms), self.constant)

    def tangent(self, moneyness: FloatArray) -> tuple[FloatArray, FloatArray]:
        value, slope = tangent_of_sum(self.terms, moneyness)
        return value + self.constant, slope

    def weight(self, moneyness: FloatArray) -> FloatArray:
        return np.asarray(sum(c * payoff.weight(moneyness) for c, payoff in self.terms))


@dataclass(frozen=True)
class Function(Payoff):
    """Any function of moneyness that takes and returns arrays."""

    function: Callable[[FloatArray], FloatArray]
    name: str = "A"

    def __call__(self, moneyness: FloatArray) -> FloatArray:
        return np.asarray(self.function(moneyness), dtype=float)


def tangent_of_sum(terms: Iterable[tuple[Values, Payoff]], moneyness: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The value and the first derivative of a weighted sum of payoffs."""
    total: Values = 0.0
    total_slope: Values = 0.0
    for units, payoff in terms:
        value, slope = payoff.tangent(moneyness)
        total = total + units * value
        total_slope = total_slope + units * slope
    return total, total_slope


def linear_text(terms: Iterable[tuple[float, str]]) -> str:
    """A sum of multiples, written out. Terms with a zero coefficient are left out."""
    text = ""
    for coefficient, name in terms:
        if coefficient:
            size = "" if abs(coefficient) == 1 and name else f"{abs(coefficient):.15g} "
            text += f" {'+' if coefficient > 0 else '−'} {size}{name}".rstrip()
    return text.removeprefix(" +").strip() or "0"
