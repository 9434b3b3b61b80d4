"""Take the premium for early exercise out of American quotes, and solve for the forward with it.

At a dozen strikes, QuantLib prices the American and the European option at the volatility that the quote implies. The
forward is moved until the European prices satisfy parity. So are the dividend yield if there is no spot, and the rate
if none is given. At the other strikes the premium is interpolated, as a share of the option's price.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from math import exp, log
from typing import NamedTuple

import numpy as np
import QuantLib as ql

from aggswap.arrays import BoolArray, FloatArray, IntArray
from aggswap.errors import UnpriceableError
from aggswap.market.chains.parity import Pairs, parity_forward
from aggswap.market.exchanges.calendars import to_quantlib
from aggswap.market.quantlib.evaluation_dates import evaluation_date
from aggswap.market.smiles.black import implied_deviation

_PAIRED = np.array([-2.0, -1.1, -0.5, -0.15, 0.15, 0.5, 1.1, 2.0])  # deviations from the money
_PAIRED_ON_A_GRID = np.array([-0.6, 0.0, 0.3])
_OUTER = np.array([-5.0, -3.0, -1.6, 1.6, 3.0])
_USUAL_YIELD = 0.01
_USUAL_RATE = 0.04
_DOUBT = 0.03  # of those two
_BUMP = 0.002
_VOLATILITY_BITS = 24  # a millionth, which is far finer than the premia need


class _Carry(NamedTuple):
    """One guess at the market. The dividend yield is on top of any cash dividends."""

    forward: float
    rate: float
    dividend_yield: float


class EuropeanQuotes(NamedTuple):
    calls: BoolArray
    quotes: FloatArray
    """``[bid or ask, strike]``, of the option that ``calls`` names."""
    forward: float
    discount: float


@dataclass(frozen=True, eq=False)
class AmericanChain:
    """``bid`` and ``ask`` are ``[put or call, strike]``, and NaN where there is no quote."""

    as_of: date
    years: float
    strikes: FloatArray
    bid: FloatArray
    ask: FloatArray
    spot: float | None
    rate: float | None
    dividends: Mapping[date, float]
    """Cash, by ex-dividend date, up to the expiry."""

    @property
    def _days(self) -> int:
        return max(round(self.years * 365), 1)

    def fits_better_than_european(self, pairs: Pairs) -> bool:
        """Whether early exercise accounts for most of the way in which the pairs leave a straight line."""
        _, knots, shares = self._solved(pairs)
        paired = np.isfinite(shares).all(axis=0)
        mids = ((self.bid + self.ask) / 2)[:, knots[paired]]
        strikes = self.strikes[knots[paired]]

        def miss(put: FloatArray, call: FloatArray) -> float:
            return float(np.std(call - put - np.polyval(np.polyfit(strikes, call - put, 1), strikes)))

        return len(strikes) < 4 or miss(*mids * (1 - shares[:, paired])) < 0.6 * miss(*mids)

    def without_early_exercise(self, pairs: Pairs) -> EuropeanQuotes:
        carry, knots, shares = self._solved(pairs)
        calls = self.strikes >= self._spot(carry)
        quotes = np.array([np.where(calls, prices[1], prices[0]) for prices in (self.bid, self.ask)])
        for is_call in (False, True):
            side = calls == is_call
            known = np.isfinite(shares[int(is_call)])
            share = _interpolated(self.strikes[side], self.strikes[knots][known], shares[int(is_call), known])
            quotes[:, side] *= 1 - share
        return EuropeanQuotes(calls, np.nan_to_num(quotes), carry.forward, exp(-carry.rate * self.years))

    def _solved(self, pairs: Pairs) -> tuple[_Carry, IntArray, FloatArray]:
        """The carry, the places of the knots among the strikes, and the premia there as shares."""
        if len(pairs.strikes) < 3:
            raise UnpriceableError("under three strikes have both a call bid and a put bid, so parity gives no forward")
        mids = (self.bid + self.ask) / 2
        rate = _USUAL_RATE if self.rate is None else self.rate
        forward = parity_forward(pairs, exp(-rate * self.years))
        carry = self._fitted_to_spot(_Carry(forward, rate, 0.0 if self.dividends else _USUAL_YIELD))
        money = np.abs(pairs.strikes - forward).argmin()
        deviation = 1.25 * float(mids[:, np.searchsorted(self.strikes, pairs.strikes[money])].sum()) / forward
        paired = self._nearest(pairs.strikes, forward, deviation * (_PAIRED_ON_A_GRID if self.dividends else _PAIRED))
        calls = self.strikes >= self._spot(carry)
        is_bid = np.where(calls, self.bid[1], self.bid[0]) > 0
        knots = np.union1d(paired, self._nearest(self.strikes[is_bid], forward, deviation * _OUTER))
        with evaluation_date(self.as_of):
            carry, shares = self._solve(carry, knots, np.isin(knots, paired), calls[knots])
        return carry, knots, shares

    def _nearest(self, among: FloatArray, forward: float, moneyness: FloatArray) -> IntArray:
        """The places in ``strikes`` of those of ``among`` that are nearest."""
        chosen = among[np.abs(np.log(among / forward) - moneyness[:, None]).argmin(axis=1)]
        return np.searchsorted(self.strikes, np.unique(chosen))

    def _cash(self, carry: _Carry) -> float:
        """What the cash dividends take from the spot."""
        growth = carry.rate - carry.dividend_yield
        return sum(cash * exp(-growth * (day - self.as_of).days / 365) for day, cash in self.dividends.items())

    def _spot(self, carry: _Carry) -> float:
        return carry.forward * exp((carry.dividend_yield - carry.rate) * self.years) + self._cash(carry)

    def _fitted_to_spot(self, carry: _Carry) -> _Carry:
        """A vendor's spot is seldom of the same moment as its quotes, so the yield that it implies is kept sane."""
        if not self.spot or self.spot <= self._cash(carry):
            return carry
        implied = carry.rate - log(carry.forward / (self.spot - self._cash(carry))) / self.years
        return carry._replace(dividend_yield=float(np.clip(implied, -0.02, 0.25 if self.years > 0.1 else 0.05)))

    def _solve(self, carry: _Carry, knots: IntArray, paired: BoolArray, calls: BoolArray) -> tuple[_Carry, FloatArray]:
        """The carry, and ``[put or call, knot]``: each premium as a share of its American price."""
        strikes = self.strikes[knots]
        mids = ((self.bid + self.ask) / 2)[:, knots]
        half_spreads = ((self.ask - self.bid) / 2)[:, knots].sum(axis=0)[paired]
        weights = 1 / (half_spreads + 2e-5 * carry.forward)
        wanted = np.array([paired | ~calls, paired | calls])
        own = (calls.astype(int), np.arange(len(knots)))
        unknowns = [
            "forward",
            *["dividend_yield"] * (not self.spot and not self.dividends),
            *["rate"] * (self.rate is None),
        ]
        usual = {"dividend_yield": _USUAL_YIELD, "rate": _USUAL_RATE}

        def misses(guess: _Carry, premia: FloatArray) -> FloatArray:
            put, call = (mids - premia)[:, paired]
            return np.asarray(
                weights * (call - put - exp(-guess.rate * self.years) * (guess.forward - strikes[paired]))
            )

        volatilities = self._implied(carry, strikes, mids[own], calls)
        for _ in range(8):
            american, european = self._prices(carry, strikes, volatilities, wanted)
            premia = np.maximum(american - european, 0.0)
            shares = premia / np.maximum(american, 1e-12)
            current = misses(carry, premia)
            columns = [-weights * exp(-carry.rate * self.years)]
            for name in unknowns[1:]:
                bumped = self._fitted_to_spot(carry._replace(**{name: getattr(carry, name) + _BUMP}))
                moved = np.subtract(*self._prices(bumped, strikes, volatilities, wanted & paired))
                columns.append((misses(bumped, np.maximum(moved, 0.0)) - current) / _BUMP)
            trust = 1 / np.sqrt(np.maximum(np.abs(current - np.median(current)), 1.0))  # a stale quote counts for less
            pulls = [(usual[name] - getattr(carry, name)) / _DOUBT for name in unknowns[1:]]
            system = np.vstack([np.array(columns).T * trust[:, None], 0.1 * np.eye(len(unknowns))[1:] / _DOUBT])
            step = np.linalg.lstsq(system, np.concatenate([-current * trust, 0.1 * np.array(pulls)]))[0]
            step[1:] = np.clip(step[1:], -_DOUBT, _DOUBT)
            target = self._implied(carry, strikes, mids[own] * (1 - shares[own]), calls)
            ratios = np.clip(target / self._implied(carry, strikes, european[own], calls), 0.5, 2.0)
            volatilities = np.clip(volatilities * ratios, 0.01, 5.0)
            solved = {name: getattr(carry, name) + float(more) for name, more in zip(unknowns, step, strict=True)}
            carry = self._fitted_to_spot(carry._replace(**solved))
            if (
                abs(step[0]) < 3e-5 * carry.forward
                and np.abs(ratios - 1).max() < 2e-3
                and np.abs(step[1:]).sum() < 1e-3
            ):
                break
        return carry, shares

    def _implied(self, carry: _Carry, strikes: FloatArray, prices: FloatArray, calls: BoolArray) -> FloatArray:
        """Black's volatilities."""
        intrinsic = np.maximum(np.where(calls, 1, -1) * (carry.forward - strikes), 0.0)
        time_values = np.maximum(prices * exp(carry.rate * self.years) - intrinsic, 1e-10 * carry.forward)
        deviations = implied_deviation(np.log(strikes / carry.forward), time_values / carry.forward, _VOLATILITY_BITS)
        return np.asarray(deviations / np.sqrt(self._days / 365))

    def _prices(self, carry: _Carry, strikes: FloatArray, volatilities: FloatArray, wanted: BoolArray) -> FloatArray:
        """``[American or European, put or call, strike]``, and NaN where not wanted."""
        stretch = self.years / (self._days / 365)  # QuantLib counts whole days
        today = to_quantlib(self.as_of)
        expiry = to_quantlib(self.as_of + timedelta(self._days))
        rates, yields = (
            ql.YieldTermStructureHandle(ql.FlatForward(today, stretch * rate, ql.Actual365Fixed()))
            for rate in (carry.rate, carry.dividend_yield)
        )
        volatility = ql.SimpleQuote(0.2)
        surface = ql.BlackConstantVol(today, ql.NullCalendar(), ql.QuoteHandle(volatility), ql.Actual365Fixed())
        spot = ql.makeQuoteHandle(self._spot(carry))
        process = ql.BlackScholesMertonProcess(spot, yields, rates, ql.BlackVolTermStructureHandle(surface))
        has_two_boundaries = carry.rate < 0 and carry.dividend_yield < 0  # which the fast engine cannot price
        if self.dividends or has_two_boundaries:  # on one grid, so that its error cancels between the two
            schedule = ql.DividendVector([to_quantlib(day) for day in self.dividends], list(self.dividends.values()))
            engines = [ql.FdBlackScholesVanillaEngine(process, schedule, 30, 70)] * 2
        else:
            engines = [
                ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.fastScheme()),
                ql.AnalyticEuropeanEngine(process),
            ]
        exercises = (ql.AmericanExercise(today, expiry), ql.EuropeanExercise(expiry))
        prices = np.full((2, *wanted.shape), np.nan)
        for side, place in zip(*np.nonzero(wanted), strict=True):
            volatility.setValue(float(volatilities[place]))
            payoff = ql.PlainVanillaPayoff(ql.Option.Call if side else ql.Option.Put, float(strikes[place]))
            for style, (exercise, engine) in enumerate(zip(exercises, engines, strict=True)):
                option = ql.VanillaOption(payoff, exercise)
                option.setPricingEngine(engine)
                try:
                    prices[style, side, place] = option.NPV()
                except RuntimeError as error:
                    raise UnpriceableError(
                        f"QuantLib's American engine fails at {strikes[place]:g} ({error})"
                    ) from None
        return prices


def _interpolated(strikes: FloatArray, knots: FloatArray, shares: FloatArray) -> FloatArray:
    from scipy.interpolate import PchipInterpolator

    if len(knots) < 2:
        return np.full(len(strikes), shares.sum())
    return np.asarray(PchipInterpolator(knots, shares)(np.clip(strikes, knots[0], knots[-1])))
