"""The one idea: claims ``u``, a function ``a`` and holdings ``b`` (Corollary 3 of the paper).

Arrays ``u`` have the claims along their first axis, so ``Y, P2 = u`` unpacks them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.theory.calculus import gradient
from aggswap.theory.payoffs import Function, Payoff, tangent_of_sum


class Characteristic(ABC):
    """A realised characteristic whose expectation does not depend on when it is observed."""

    @property
    @abstractmethod
    def claims(self) -> tuple[Payoff, ...]:
        """The payoffs whose prices are ``u``."""

    @abstractmethod
    def a(self, u: FloatArray) -> FloatArray:
        """Fixes the fair rate, ``E[a(u_T)] - a(u_0)``. Shape ``u.shape[1:]``."""

    def b(self, u: FloatArray) -> FloatArray:
        """Holdings of each claim until the next observation; by default Theorem 3's ``-grad a``."""
        return -gradient(self.a, u)

    def a_text(self) -> str:
        """The formula of ``a``, in the claims' names."""
        return "a function of the claims that the parties have agreed"

    def b_text(self) -> str:
        return "minus the derivative of a with respect to each claim"

    def static_text(self) -> str:
        if isinstance(self.static, Function):
            return "a, with each claim at its own payoff"
        return self.static.text

    def implied_variance(self, u: FloatArray, static_price: Values) -> Values | None:
        """The variance of the return to maturity, or None if these prices do not show it."""
        return None

    def implied_variance_text(self) -> str | None:
        return None

    def delta(self, moneyness: FloatArray) -> Values:
        """The part of a small move in the forward that a period pays. It is zero if ``b`` is ``-grad a``."""
        holdings = self.b(self.terminal(moneyness))
        return tangent_of_sum([*zip(holdings, self.claims, strict=True), (1.0, self.static)], moneyness)[1]

    def delta_text(self) -> str:
        return "the derivative of a period's amount with respect to k, when every claim is worth its payoff at k"

    @cached_property
    def static(self) -> Payoff:
        """``a(u_T)`` as a payoff: the part of the hedge that is bought once and held."""
        return Function(lambda moneyness: self.a(self.terminal(moneyness)))

    def terminal(self, moneyness: FloatArray) -> FloatArray:
        """``u_T``."""
        return np.stack([claim(moneyness) for claim in self.claims])

    def f(self, start: FloatArray, end: FloatArray, holdings: FloatArray | None = None) -> FloatArray:
        """One period's contribution, the paper's (M). ``holdings`` default to ``b(start)``."""
        held = self.b(start) if holdings is None else holdings
        return np.asarray(self.a(end) - self.a(start) + (held * (end - start)).sum(axis=0))


@dataclass(frozen=True)
class Custom(Characteristic):
    """A characteristic from plain functions."""

    payoffs: Sequence[Payoff | Callable[[FloatArray], FloatArray]]
    level: Callable[[FloatArray], FloatArray]
    holdings: Callable[[FloatArray], FloatArray | Sequence[FloatArray | float]] | None = None

    @cached_property
    def claims(self) -> tuple[Payoff, ...]:
        return tuple(
            payoff if isinstance(payoff, Payoff) else Function(payoff, f"u{i}")
            for i, payoff in enumerate(self.payoffs, 1)
        )

    def a(self, u: FloatArray) -> FloatArray:
        return np.asarray(self.level(u), dtype=float)

    def b_text(self) -> str:
        return "functions of the claims that the parties have agreed" if self.holdings else super().b_text()

    def b(self, u: FloatArray) -> FloatArray:
        if self.holdings is None:
            return super().b(u)
        return np.stack([np.broadcast_to(held, u.shape[1:]) for held in self.holdings(u)]).astype(float)
