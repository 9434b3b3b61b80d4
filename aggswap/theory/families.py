"""The characteristics that have names."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import comb, inf

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.theory.characteristics import Characteristic
from aggswap.theory.payoffs import ENTROPY, FORWARD, LOG, Combination, Payoff, PowerLog, linear_text


@dataclass(frozen=True)
class CentralMoment(Characteristic):
    """The central moment of the log return, from the paper's (a) and (b): RV, RTM and RFM at orders 2 to 4."""

    order: int

    def power(self, i: int) -> Payoff:
        return PowerLog(i)

    @cached_property
    def claims(self) -> tuple[Payoff, ...]:
        return tuple(self.power(i) for i in range(1, self.order))

    @cached_property
    def static(self) -> Payoff:
        return self.power(self.order)

    def a(self, u: FloatArray) -> FloatArray:
        m = self.order
        minus_y = -u[0]
        total = (m - 1) * minus_y * minus_y
        for i in range(2, m):
            total = (total - comb(m, i) * u[i - 1]) * minus_y
        return np.asarray(total)

    def a_text(self) -> str:
        m = self.order
        first, *higher = (claim.name for claim in self.claims)
        terms = [((m - 1) * (-1) ** m, f"{first}^{m}")]
        terms += [(-comb(m, i) * (-1) ** (m - i), f"{name} {first}^{m - i}") for i, name in enumerate(higher, 2)]
        return linear_text((c, text.removesuffix("^1")) for c, text in terms)

    def b(self, u: FloatArray) -> FloatArray:
        m = self.order
        minus_y = -u[0]
        holdings = np.empty_like(u)
        power = np.ones_like(minus_y)
        holdings[0] = 0.0
        for i in range(m - 1, 1, -1):
            holdings[0] -= comb(m, i) * (m - i) * u[i - 1] * power
            power = power * minus_y
            holdings[i - 1] = comb(m, i) * power
        holdings[0] += m * (m - 1) * power * minus_y
        return holdings

    def b_text(self) -> str:
        m = self.order
        first, *higher = (claim.name for claim in self.claims)

        def times_first(name: str, exponent: int) -> str:
            return f"{name} {({0: '', 1: first}).get(exponent, f'{first}^{exponent}')}".strip()

        of_first = [(m * (m - 1) * (-1) ** (m - 1), times_first("", m - 1))]
        of_higher = []
        for i, name in enumerate(higher, 2):
            sign = (-1) ** (m - i)
            of_first.append((sign * comb(m, i) * (m - i), times_first(name, m - i - 1)))
            of_higher.append(f"{linear_text([(sign * comb(m, i), times_first('', m - i))])} of {name}")
        return "; ".join([f"{linear_text(of_first)} of {first}", *of_higher])

    def implied_variance(self, u: FloatArray, static_price: Values) -> Values:
        return (u[1] if self.order > 2 else static_price) - u[0] * u[0]

    def implied_variance_text(self) -> str:
        return f"{self.claims[1].name if self.order > 2 else 'A'} − {self.claims[0].name}^2"

    def delta(self, moneyness: FloatArray) -> Values:
        return 0.0

    def delta_text(self) -> str:
        return "0"


@dataclass(frozen=True)
class ArithmeticMoment(CentralMoment):
    """Neuberger's moments of price changes, in units of the inception forward."""

    def power(self, i: int) -> Payoff:
        terms = tuple((comb(i, j) * (-1.0) ** (i - j), PowerLog(0, float(j))) for j in range(1, i + 1))
        return Combination(terms, (-1.0) ** i, f"R{i}")

    def implied_variance(self, u: FloatArray, static_price: Values) -> Values:
        return super().implied_variance(u, static_price) / (1 + u[0]) ** 2

    def implied_variance_text(self) -> str:
        return f"({super().implied_variance_text()}) / k^2"


class ForwardOnly(Characteristic):
    """Bondarenko's case: the floating leg observes the forward and no option price."""

    claims = (FORWARD,)

    def delta(self, moneyness: FloatArray) -> Values:
        return 0.0

    def delta_text(self) -> str:
        return "0"


@dataclass(frozen=True)
class GeneralisedVariance(ForwardOnly):
    """``A(F_s) - A(F_r) - A'(F_r)(F_s - F_r)`` for a convex ``A`` of moneyness."""

    convex: Callable[[FloatArray], FloatArray]

    def a(self, u: FloatArray) -> FloatArray:
        return np.asarray(self.convex(u[0]), dtype=float)


@dataclass(frozen=True)
class PowerVariance(ForwardOnly):
    """Variance weighted by ``F^power``: log variance at 0, entropy variance at 1, simple variance at 2."""

    power: float

    @cached_property
    def static(self) -> Payoff:
        p = self.power
        if p in (0, 1):
            return Combination(((2.0, ENTROPY),) if p else ((-2.0, LOG),))
        return Combination(((2 / (p * (p - 1)), PowerLog(0, p)),), -2 / (p * (p - 1)))

    def a(self, u: FloatArray) -> FloatArray:
        return self.static(u[0])

    def a_text(self) -> str:
        return self.static.text.replace("k", "F")

    def b_text(self) -> str:
        if self.power == 1:
            return "− 2 ln F − 2 of F"
        return f"{linear_text([(-2 / (self.power - 1), f'F^{self.power - 1:g}')])} of F"

    def b(self, u: FloatArray) -> FloatArray:
        if self.power == 1:
            return np.asarray(-2 * (np.log(u) + 1))
        return np.asarray(-2 * u ** (self.power - 1) / (self.power - 1))


@dataclass(frozen=True)
class CorridorVariance(ForwardOnly):
    """Log variance earned between two levels of moneyness: ``A'' = 2 / k²`` inside them and 0 outside."""

    lower: float = 0.0
    upper: float = inf

    def a(self, u: FloatArray) -> FloatArray:
        inside = np.clip(u[0], self.lower, self.upper)
        return np.asarray(2 * (1 - u[0] / inside - np.log(inside)))

    def a_text(self) -> str:
        return f"2 (1 − F / c − ln c), where c is F held between {self.lower:.15g} and {self.upper:.15g}"

    def b_text(self) -> str:
        return "2 / c of F"

    def b(self, u: FloatArray) -> FloatArray:
        return np.asarray(2 / np.clip(u, self.lower, self.upper))


@dataclass(frozen=True)
class Geometric(Characteristic):
    """Neuberger's geometric family on ``u = (F, Y, Z)``, with the coefficients of Corollary 4."""

    c5: float = 0.0
    c6_log: float = 0.0
    c6_entropy: float = 0.0
    c7: float = 0.0
    c8: float = 0.0
    c9: float = 0.0

    claims = (FORWARD, LOG, ENTROPY)

    @cached_property
    def static(self) -> Payoff:
        return Combination(((self.c5 + 2 * self.c6_log, LOG), (4 * self.c8, PowerLog(2))))

    def a(self, u: FloatArray) -> FloatArray:
        forward, log, entropy = u
        slope = self.c5 + 2 * self.c6_log - 2 * self.c6_entropy
        return np.asarray(slope * np.log(forward) + 4 * self.c8 * log**2 + 2 * self.c6_entropy * entropy / forward)

    def a_text(self) -> str:
        slope = self.c5 + 2 * self.c6_log - 2 * self.c6_entropy
        return linear_text([(slope, "ln F"), (4 * self.c8, "Y^2"), (2 * self.c6_entropy, "Z / F")])

    def b_text(self) -> str:
        of_forward = linear_text([(self.c7, "F^−1"), (-2 * self.c9, "Z / F^2")])
        of_log = linear_text([(-2 * self.c6_log, ""), (-8 * self.c8, "Y")])
        return f"{of_forward} of F; {of_log} of Y; {linear_text([(2 * self.c9, 'F^−1')])} of Z"

    def implied_variance(self, u: FloatArray, static_price: Values) -> Values:
        forward, log, _ = u
        return 2 * (np.log(forward) - log)

    def implied_variance_text(self) -> str:
        return "2 ln F − 2 Y"

    def delta(self, moneyness: FloatArray) -> Values:
        return (self.c5 + self.c7 + 2 * self.c9) / moneyness

    def delta_text(self) -> str:
        return linear_text([(self.c5 + self.c7 + 2 * self.c9, "k^−1")])

    def b(self, u: FloatArray) -> FloatArray:
        forward, log, entropy = u
        return np.stack(
            [
                self.c7 / forward - 2 * self.c9 * entropy / forward**2,
                -2 * self.c6_log - 8 * self.c8 * log,
                2 * self.c9 / forward,
            ]
        )


LOG_VARIANCE = PowerVariance(0.0)
NEUBERGER_THIRD_MOMENT = Geometric(c5=6, c6_entropy=-3, c7=-12, c9=3)
