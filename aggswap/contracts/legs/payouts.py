"""What a swap pays on its sum: the sum itself, its square root, or either with a cap.

Each payout is written so that the swap pays its notional times the payout, less the strike. ``share`` is the
share of the expected periods that counted.
"""

from dataclasses import dataclass
from itertools import accumulate
from math import hypot, inf, sqrt

import numpy as np
from scipy.optimize import newton

from aggswap.arrays import FloatArray, Values
from aggswap.contracts.legs.leg import Estimate, StrikeOrFair
from aggswap.errors import AggswapError

_ROUNDING = 1e-9


class Payout:
    """Pays the sum itself."""

    def pay(self, total: Values, share: Values, strike: float) -> Values:
        return total

    def break_even(self, share: Values, strike: float) -> Values:
        """The sum at which the swap pays nothing."""
        return strike

    def text(self, total: str = "S") -> str:
        """The formula of :meth:`pay`, for the strike K and n periods that counted out of N expected."""
        return total

    def break_even_text(self) -> str:
        return "K"

    def rate(self, total: float) -> float:
        """A sum, in the units of the strike."""
        return total

    def hedge_ratio(self, total: float) -> float:
        """The slope of :meth:`rate` at that sum."""
        return 1.0

    def nearest_possible(self, mean: float) -> float:
        """The closest that the payout's true mean can be to an estimate of it."""
        return mean

    def per_share(self, strike: float) -> float:
        """The slope of :meth:`pay` in the share."""
        return 0.0

    def adjustments(self) -> dict[str, "Payout"]:
        """The steps from the sum itself to this payout, by the name of each one's line in a quote."""
        return {}

    def model_dependence(self) -> str | None:
        """What makes the payout depend on the whole distribution of the sum, if anything does."""
        return None


class Volatility(Payout):
    """Pays the square root of the sum."""

    def pay(self, total: Values, share: Values, strike: float) -> Values:
        return np.sqrt(np.maximum(total, 0.0))

    def break_even(self, share: Values, strike: float) -> Values:
        return strike**2

    def text(self, total: str = "S") -> str:
        return f"sqrt({total})"

    def break_even_text(self) -> str:
        return "K^2"

    def rate(self, total: float) -> float:
        return sqrt(max(total, 0.0))

    def hedge_ratio(self, total: float) -> float:
        return 1 / (2 * sqrt(total))

    def adjustments(self) -> dict[str, Payout]:
        return {"convexity": self}

    def model_dependence(self) -> str | None:
        return "volatility"


class Conditional(Payout):
    """The strike accrues only in the periods that count, so the rest of it is paid back."""

    def pay(self, total: Values, share: Values, strike: float) -> Values:
        return total + strike * (1 - share)

    def break_even(self, share: Values, strike: float) -> Values:
        return strike * share

    def text(self, total: str = "S") -> str:
        return f"{total} + K (1 − n / N)"

    def break_even_text(self) -> str:
        return "K n / N"

    def per_share(self, strike: float) -> float:
        return -strike

    def adjustments(self) -> dict[str, Payout]:
        return {"days_out_of_range": self}


@dataclass(frozen=True)
class Capped(Payout):
    """Another payout, on a sum that counts for at most ``multiple`` times the strike in volatility."""

    uncapped: Payout
    multiple: float

    def pay(self, total: Values, share: Values, strike: float) -> Values:
        ceiling = self.multiple**2 * self.uncapped.break_even(share, strike)
        return self.uncapped.pay(np.minimum(total, ceiling), share, strike)

    def text(self, total: str = "S") -> str:
        return self.uncapped.text(f"min({total}, {self.multiple:.15g}^2 {self.uncapped.break_even_text()})")

    def rate(self, total: float) -> float:
        return self.uncapped.rate(total)

    def hedge_ratio(self, total: float) -> float:
        return self.uncapped.hedge_ratio(total)

    def per_share(self, strike: float) -> float:
        return self.uncapped.per_share(strike)

    def adjustments(self) -> dict[str, Payout]:
        return {**self.uncapped.adjustments(), "cap": self}

    def model_dependence(self) -> str | None:
        return self.uncapped.model_dependence() or "a cap"


@dataclass(frozen=True)
class Bounded(Payout):
    """Pays the sum, but no less than ``floor`` and no more than ``cap``."""

    floor: float = -inf
    cap: float = inf

    def pay(self, total: Values, share: Values, strike: float) -> Values:
        return np.clip(total, self.floor, self.cap)

    def nearest_possible(self, mean: float) -> float:
        return min(max(mean, self.floor), self.cap)

    def text(self, total: str = "S") -> str:
        floored = f"max({total}, {self.floor!r})" if self.floor > -inf else total
        return f"min({floored}, {self.cap!r})" if self.cap < inf else floored

    def adjustments(self) -> dict[str, Payout]:
        steps: dict[str, Payout] = {}
        if self.cap < inf:
            steps["cap"] = Bounded(cap=self.cap)
        if self.floor > -inf:
            steps["floor"] = self
        return steps

    def model_dependence(self) -> str | None:
        return "a cap" if self.cap < inf else "a floor"


def expected_payout(
    payout: Payout, expected_sum: Estimate, totals: FloatArray, shares: FloatArray, strike: StrikeOrFair
) -> Estimate:
    """The payout's mean over outcomes of the sum.

    The totals are their own control variate: the outcomes are weighted so that their mean is ``expected_sum``.
    Weights can move the mean by about one deviation of the totals, so any more of the gap is added to every outcome.
    """
    centred = totals - totals.mean()
    if centred.std() <= _ROUNDING * abs(totals.mean()):
        centred = np.zeros_like(totals)
    spread = float(centred @ centred) or 1.0
    gap = expected_sum.total - totals.mean()
    tilt = float(np.clip(gap, -centred.std(), centred.std()))
    weights = 1 / len(totals) + tilt * centred / spread
    totals = totals + (gap - tilt)

    def mean(of: Payout, at: float) -> float:
        return of.nearest_possible(float(weights @ of.pay(totals, shares, at)))

    gearing = 1.0
    if strike == "fair":
        if shares.mean() < 1e-3 and "days_out_of_range" in payout.adjustments():
            raise AggswapError("the underlying is almost never expected between the barriers. Check their levels.")
        # Under a cap, a strike of zero is worth nothing too. Starting from the uncapped strike keeps clear of it.
        strike = payout.rate(expected_sum.total)
        for step in payout.adjustments().values():
            strike = float(newton(lambda k, step=step: mean(step, k) - k, strike, tol=1e-14))
        if any(payout.nearest_possible(near) != near for near in (strike * (1 - _ROUNDING), strike * (1 + _ROUNDING))):
            raise AggswapError(
                "the floating leg ends at its floor or its cap on every one of the model's paths. Widen them, or fit "
                "the model to this market with `aggswap calibrate`."
            )
        slope = (mean(payout, 1.001 * strike) - mean(payout, strike)) / (0.001 * strike)
        gearing = 1 / (1 - slope)

    running_totals = accumulate(expected_sum.lines.values(), initial=expected_sum.accrued)
    levels = [payout.rate(total) for total in running_totals]
    levels += [mean(step, strike) for step in payout.adjustments().values()]
    names = [*expected_sum.lines, *payout.adjustments()]

    paid = payout.pay(totals, shares, strike)
    noise = float((paid - centred * (centred @ paid) / spread).std()) / sqrt(len(totals))
    return Estimate(
        accrued=levels[0],
        running=levels[0] - payout.rate(expected_sum.accrued - expected_sum.running),
        lines=dict(zip(names, np.diff(levels).tolist(), strict=True)),
        stderr=gearing * hypot(noise, expected_sum.stderr),
        gearing=gearing,
    )
