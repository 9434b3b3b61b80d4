"""Exact Heston and Bates moments, and chains on ticks with those moments. Nothing here calls aggswap.

The moments are derivatives of the cumulant function, taken by mpmath at 40 digits. QuantLib prices the options.
"""

from datetime import date, timedelta
from functools import cache
from math import exp

import mpmath as mp
import numpy as np
import pandas as pd
import QuantLib as ql

TODAY = date(2026, 1, 14)
MARKET = {"spot": 5000.0, "rate": 0.05, "dividend_yield": 0.02}
HESTON = {"v0": 0.04, "kappa": 1.5, "theta": 0.04, "sigma": 0.6, "rho": -0.7}
BATES = HESTON | {"jump_intensity": 0.3, "jump_mean": -0.12, "jump_stdev": 0.15}
CASES = [("heston", 30), ("heston", 182), ("bates", 30), ("bates", 182)]
TICK = 0.05


def cumulant_function(u, years, v0, kappa, theta, sigma, rho, jump_intensity=0, jump_mean=0, jump_stdev=0):
    """``ln E[(F_T / F_0) ** u]``."""
    drag = kappa - rho * sigma * u
    root = mp.sqrt(drag**2 - sigma**2 * u * (u - 1))
    half = root * years / 2
    denominator = mp.cosh(half) + drag * mp.sinh(half) / root
    of_the_variance = u * (u - 1) * mp.sinh(half) / root / denominator
    of_the_mean = kappa * theta / sigma**2 * (drag * years - 2 * mp.log(denominator))

    def jump(power):
        return mp.expm1(power * jump_mean + (power * jump_stdev) ** 2 / 2)

    return of_the_mean + v0 * of_the_variance + jump_intensity * years * (jump(u) - u * jump(1))


@cache
def exact_moments(model, days):
    parameters = BATES if model == "bates" else HESTON
    with mp.workdps(40):
        exact = {name: mp.mpf(str(value)) for name, value in parameters.items()}

        def cumulants(u):
            return cumulant_function(u, mp.mpf(days) / 365, **exact)

        _, k1, k2, k3, k4, k5, k6 = mp.diffs(cumulants, 0, 6)
        moments = {"log_variance": -2 * k1, "entropy_variance": 2 * mp.diff(cumulants, 1), "m2": k2, "m3": k3}
        moments |= {"m4": k4 + 3 * k2**2, "m5": k5 + 10 * k3 * k2, "m6": k6 + 15 * k4 * k2 + 10 * k3**2 + 15 * k2**3}
    forward = MARKET["spot"] * exp((MARKET["rate"] - MARKET["dividend_yield"]) * days / 365)
    levels = {"forward": forward, "discount": exp(-MARKET["rate"] * days / 365)}
    return {name: float(value) for name, value in moments.items()} | levels | {"parameters": parameters}


@cache
def chain_on_ticks(model, days, kind):
    """A "dense" chain has every 12.5 points while the bid lasts. A "sparse" one has 15 strikes, from two deviations
    below the forward to 1.2 above."""
    exact = exact_moments(model, days)
    forward, discount = exact["forward"], exact["discount"]
    if kind == "dense":
        strikes = np.arange(200, 9000, 12.5)
    else:
        strikes = np.round(np.linspace(*forward * np.exp(np.array([-2, 1.2]) * exact["m2"] ** 0.5), 15) / 25) * 25
    out_of_the_money = _prices(exact["parameters"], days, strikes, forward)
    strikes, out_of_the_money = strikes[out_of_the_money >= TICK], out_of_the_money[out_of_the_money >= TICK]
    sides = []
    for option, sign in (("call", 1), ("put", -1)):
        price = out_of_the_money + discount * np.maximum(sign * (forward - strikes), 0.0)
        bid = np.round(np.floor(price / TICK) * TICK, 2)
        columns = {"quote_date": TODAY, "expiry": TODAY + timedelta(days), "type": option, "strike": strikes}
        sides.append(pd.DataFrame({**columns, "bid": bid, "ask": np.round(bid + TICK, 2)}))
    return pd.concat(sides, ignore_index=True)


def _prices(parameters, days, strikes, forward):
    today = ql.Date(TODAY.day, TODAY.month, TODAY.year)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        rates = (MARKET["rate"], MARKET["dividend_yield"])
        curves = [ql.YieldTermStructureHandle(ql.FlatForward(today, rate, ql.Actual365Fixed())) for rate in rates]
        process = (*curves, ql.makeQuoteHandle(MARKET["spot"]), *parameters.values())
        if "jump_mean" in parameters:
            engine = ql.BatesEngine(ql.BatesModel(ql.BatesProcess(*process)), 192)
        else:
            engine = ql.ExponentialFittingHestonEngine(ql.HestonModel(ql.HestonProcess(*process)))
        prices = []
        for strike in strikes.tolist():
            payoff = ql.PlainVanillaPayoff(ql.Option.Call if strike >= forward else ql.Option.Put, strike)
            option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + days))
            option.setPricingEngine(engine)
            prices.append(option.NPV())
    return np.array(prices)
