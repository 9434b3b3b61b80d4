"""Smiles priced by QuantLib objects, with every price checked."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from math import isfinite, log, sqrt
from typing import Any

import numpy as np
import QuantLib as ql

from aggswap.arrays import FloatArray
from aggswap.errors import AggswapError, UnpriceableError, warn
from aggswap.market.exchanges.calendars import to_quantlib
from aggswap.market.quantlib.evaluation_dates import evaluation_date
from aggswap.market.smiles.black import black_price
from aggswap.market.smiles.smile import Smile

_NEGLIGIBLE = 1e-12  # of the forward. HestonBlackVolSurface is silently wrong a little below this


_NOISE = 1e-7  # a price this small that stops falling has reached the engine's accuracy


@dataclass(frozen=True, eq=False)
class GuardedSmile(Smile):
    """A smile priced one strike at a time by foreign code, whose answers are checked."""

    source: str
    as_of: date
    forward: float
    price: Callable[[float], float]
    """Out of the money and undiscounted."""
    strike_range: tuple[float, float] | None = None
    """If given, options beyond it count for nothing."""
    least_price: float = _NEGLIGIBLE
    """Over the forward: the smallest price that the source gets right. A formula for the volatility has none."""

    @property
    def longest_reach(self) -> tuple[float, float]:
        return super().longest_reach if self.least_price else (150.0, 60.0)

    def _checked(self, strike: float) -> float:
        try:
            price = self.price(strike)
        except RuntimeError as error:
            raise self._refusal(f"QuantLib fails at strike {strike:.6g} ({error})") from None
        if not isfinite(price):
            raise self._refusal(f"the price at strike {strike:.6g} is not a number")
        if not -_NOISE * self.forward <= price <= min(strike, self.forward):
            raise self._refusal(f"the price at strike {strike:.6g} is {price:.6g}, which is an arbitrage")
        return max(price, 0.0)

    def _refusal(self, cause: str) -> UnpriceableError:
        return UnpriceableError(f"{self.source}: {cause}. Mend the surface, or bound it with strike_range.")

    @cached_property
    def deviation(self) -> float:
        with evaluation_date(self.as_of):
            price = self._checked(self.forward)
        if price <= 0:
            raise self._refusal(f"the option at the forward, strike {self.forward:.6g}, is worth nothing")
        return price / self.forward * sqrt(2 * np.pi)

    def otm(self, strikes: FloatArray) -> FloatArray:
        """Each wing is walked outward, and left at zero once its prices are negligible."""
        prices = np.zeros(len(strikes))
        lowest, highest = self.strike_range or (0.0, np.inf)
        order = np.argsort(strikes)
        order = order[(strikes[order] >= lowest) & (strikes[order] <= highest)]
        with evaluation_date(self.as_of):
            for wing in (order[strikes[order] < self.forward][::-1], order[strikes[order] >= self.forward]):
                previous = np.inf
                for i in wing:
                    price = self._checked(float(strikes[i]))
                    least = max(self.least_price * self.forward, _NEGLIGIBLE * min(strikes[i], self.forward))
                    if price < least or previous < min(price, _NOISE * self.forward):
                        break
                    prices[i] = previous = price
        self._check_convexity(strikes[order], prices[order])
        return prices

    def _check_convexity(self, strikes: FloatArray, prices: FloatArray) -> None:
        strikes = strikes[prices > 0]
        prices = prices[prices > 0]
        if len(strikes) < 3:
            return
        probabilities = np.diff(np.diff(prices + np.maximum(strikes - self.forward, 0.0)) / np.diff(strikes))
        if probabilities.min() < -1e-5 and probabilities[probabilities < 0].sum() < -1e-4:
            worst = strikes[1 + probabilities.argmin()]
            warn(f"{self.source}: a butterfly at strike {worst:.4g} has a negative price, which is an arbitrage.")

    @cached_property
    def rule(self) -> tuple[FloatArray, FloatArray]:
        strikes, probabilities = super().rule
        self._check_wings(strikes, self.otm(strikes))
        return strikes, probabilities

    def _check_wings(self, strikes: FloatArray, prices: FloatArray) -> None:
        """Prices must fall outward, and unless the wings are cut, the fourth moment must have stopped growing."""
        strikes = strikes[prices > 0]
        prices = prices[prices > 0]
        x = np.log(strikes / self.forward)
        growth = prices / strikes * x**2 * (1 + np.abs(x))
        total = np.trapezoid(growth, x)
        for end in (0, -1):
            rising = prices[end] > 1.5 * prices[x * x[end] >= 0].min()
            endless = self.strike_range is None and abs(x[end]) > 1 and growth[end] * abs(x[end]) > 8e-3 * total
            if rising or endless:
                raise self._refusal(
                    f"a wing runs away. The option at strike {strikes[end]:.6g} is still worth "
                    f"{prices[end]:.3g}, so the moments do not converge"
                )


def smile_of(
    source: Any, as_of: date, expiry: date, forward: float, discount: float, strike_range: tuple[float, float] | None
) -> GuardedSmile:
    """``source`` is a ``BlackVolTermStructure``, its handle, a ``SmileSection`` or a ``PricingEngine``."""
    name = type(source).__name__
    maturity = to_quantlib(expiry)

    def from_variance(variance: float, strike: float) -> float:
        if not variance >= 0:
            return np.nan
        return forward * float(black_price(np.array(log(strike / forward)), sqrt(variance)))

    def from_surface(strike: float) -> float:
        return from_variance(source.blackVariance(maturity, strike, True), strike)

    def from_section(strike: float) -> float:
        return from_variance(source.variance(strike), strike)

    def from_engine(strike: float) -> float:
        payoff = ql.PlainVanillaPayoff(ql.Option.Call if strike >= forward else ql.Option.Put, strike)
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(maturity))
        option.setPricingEngine(source)
        return float(option.NPV()) / discount

    least_price = _NEGLIGIBLE
    if isinstance(source, ql.PricingEngine):
        price = from_engine
        _check_engine(source, as_of, maturity, forward, discount)
    elif isinstance(source, ql.SmileSection):
        price = from_section
        least_price = 0.0
        with evaluation_date(as_of):
            years = source.exerciseTime()
        if abs(years - (expiry - as_of).days / 365) > 0.02 * years + 0.5 / 365:
            raise AggswapError(
                f"{name}: it expires in {years * 365:.0f} days, but {expiry} is {(expiry - as_of).days} days off. "
                "A smile section prices its own expiry only."
            )
    elif hasattr(source, "blackVariance"):
        price = from_surface
        with evaluation_date(as_of):
            reference = source.referenceDate().to_date()
        if reference != as_of:
            raise AggswapError(f"{name}: its reference date is {reference}, but the market's is {as_of}. Align them.")
        _check_last_date(source, as_of, expiry)
    else:
        raise AggswapError(f"{name} is not a BlackVolTermStructure, a SmileSection or a PricingEngine.")
    return GuardedSmile(name, as_of, forward, price, strike_range, least_price)


def last_date(source: Any, as_of: date) -> date:
    """The last expiry that a surface has data for."""
    if not hasattr(source, "blackVariance"):
        return date.max
    with evaluation_date(as_of):
        last: date = source.maxDate().to_date()
    return last


def _check_last_date(surface: Any, as_of: date, expiry: date) -> None:
    if expiry <= last_date(surface, as_of):
        return
    beyond = f"{type(surface).__name__}: its last date is {last_date(surface, as_of)}, and {expiry} is after it"
    if not surface.allowsExtrapolation():
        raise UnpriceableError(f"{beyond}. Add a later expiry to the surface, or call enableExtrapolation() on it.")
    warn(f"{beyond}, so the volatilities are extrapolated in time.")


def _check_engine(engine: Any, as_of: date, maturity: Any, forward: float, discount: float) -> None:
    """An engine carries its own spot and curves. Parity shows whether they are the ones given."""
    values = []
    with evaluation_date(as_of):
        for kind in (ql.Option.Call, ql.Option.Put):
            option = ql.VanillaOption(ql.PlainVanillaPayoff(kind, forward), ql.EuropeanExercise(maturity))
            option.setPricingEngine(engine)
            try:
                values.append(option.NPV())
            except RuntimeError as error:
                raise UnpriceableError(f"{type(engine).__name__} fails at strike {forward:.6g}: {error}") from None
    own = forward + (values[0] - values[1]) / discount
    if not abs(own / forward - 1) < 1e-4:
        raise AggswapError(
            f"{type(engine).__name__}: its forward is {own:.6g}, but spot and the curves give {forward:.6g}. "
            "Pass the spot and the curves of the engine's process."
        )
