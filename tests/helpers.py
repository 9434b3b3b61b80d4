"""Paths, sample terms and independent calculations that several tests share."""

from datetime import date, timedelta
from functools import cache
from itertools import product
from math import ceil, exp, floor, sin
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import pytest
import QuantLib as ql

import aggswap
from aggswap.contracts.legs.observations import PricingContext
from aggswap.contracts.packages import termsheet
from aggswap.formats.vendors.synthetic import SAMPLE_CRASH, SAMPLE_MODEL, synthetic_history
from aggswap.market.quantlib.evaluation_dates import evaluation_date

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
TODAY, NEAR, MATURITY = date(2026, 1, 14), date(2026, 1, 30), date(2026, 2, 13)
BATES = SAMPLE_MODEL
HESTON = aggswap.Heston(**BATES.model_dump(exclude={"model", "jump_intensity", "jump_mean", "jump_stdev"}))
FLAT = aggswap.BlackScholes(as_of=TODAY, spot=5000, rate=0.05, dividend_yield=0.02, volatility=0.2)
PAPER = ("log_variance", "second_moment", "third_moment", "fourth_moment")

SAMPLES = sorted(path.stem for path in (ROOT / "termsheets").glob("*.toml"))
CASES = ROOT / "tests" / "cases"
NARROW = {"strikes": [4300, 4400, 4550, 4700, 4850, 5000, 5150, 5300, 5450, 5600]}
SPX_SETTLEMENTS = {date(2019, 5, 31): 2752.06, date(2019, 6, 21): 2950.46, date(2019, 6, 28): 2941.76}


def shared(path):
    if not (SHARED / path).exists():
        pytest.skip(f"../shared/{path} is absent: it cannot be redistributed")
    return SHARED / path


@cache
def real(path, **options):
    return aggswap.read_market(shared(f"data/{path}"), **options)


def swap(contract="third_moment", **terms):
    usual = {"underlying": "SPXW", "side": "short", "trade_date": TODAY, "maturity": MATURITY}
    size = {} if "vega_notional" in terms else {"quoted_as": "standardised", "notional": 1e6}
    return termsheet({"contract": contract, **usual, **size, **terms}, "swap.toml")


def spx_swap(contract="third_moment", maturity=date(2019, 6, 28), **terms):
    return swap(contract, trade_date=date(2019, 4, 25), maturity=maturity, **terms)


@cache
def sample():
    """The synthetic chains, and their closes."""
    return synthetic_history()


@cache
def sample_market():
    return aggswap.read_market(sample()[0], rate=0.05)


@cache
def crash():
    """The same, with the demo's crash: spot falls by a quarter, and past a narrow grid."""
    return synthetic_history(jolts=SAMPLE_CRASH)


@cache
def crash_market():
    return aggswap.read_market(crash()[0], rate=0.05)


def chains_on(day=TODAY):
    chains = sample()[0]
    return chains[chains.quote_date == day].copy()


def one_chain():
    chains = sample()[0]
    return chains[(chains.quote_date == TODAY) & (chains.expiry == MATURITY)].reset_index(drop=True)


def only_moments(source, **options):
    (row,) = aggswap.moments(aggswap.read_market(source, **{"rate": 0.05, **options}))
    return row


def ql_date(day):
    return ql.Date(day.day, day.month, day.year)


def ql_curve(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(ql_date(TODAY), rate, ql.Actual365Fixed()))


def ql_heston(model):
    curves = ql_curve(model.rate), ql_curve(model.dividend_yield), ql.makeQuoteHandle(model.spot)
    return (*curves, model.v0, model.kappa, model.theta, model.sigma, model.rho)


def ql_black_scholes(surface, spot=5000.0, rate=0.05, dividend_yield=0.02):
    volatility = ql.BlackVolTermStructureHandle(surface)
    return ql.BlackScholesMertonProcess(ql.makeQuoteHandle(spot), ql_curve(dividend_yield), ql_curve(rate), volatility)


def payoff_of(positions, level):
    paid = {"call": lambda k: max(level - k, 0), "put": lambda k: max(k - level, 0), "forward": lambda k: level}
    return sum(p.quantity * p.multiplier * paid[p.instrument](p.strike) for p in positions)


def sample_terms(name):
    return aggswap.read_termsheet(ROOT / "termsheets" / f"{name}.toml")


def moved(model, day, spot, **changes):
    return model.model_copy(update={"as_of": day, "spot": spot, **changes})


def fixed_until(struck, model, day, fixings):
    """Fix each observation before ``day`` on a wavy path, and give the level on ``day``."""

    def level(on):
        return 5000 * (1 - 0.002 * (on - TODAY).days + 0.01 * sin((on - TODAY).days))

    for past in (past for past in struck.swap().dates if past < day):
        aggswap.fix(struck, moved(model, past, level(past)), fixings=fixings, settlement={past: level(past)})
    return level(day)


def american_chain(days, dividend_yield=0.0, dividends=None, volatility=0.3, rate=0.045, spot=500.0):
    """Quotes from QuantLib's finite differences, and those of their European equivalents."""
    expiry = TODAY + timedelta(days)
    paid = {day: cash for day, cash in (dividends or {}).items() if day <= expiry}
    deviation = volatility * (days / 365) ** 0.5
    strikes = sorted({round(spot * exp(deviation * z / 8)) for z in range(-32, 29)})
    surface = ql.BlackConstantVol(ql_date(TODAY), ql.NullCalendar(), volatility, ql.Actual365Fixed())
    process = ql_black_scholes(surface, spot, rate, dividend_yield)
    schedule = ql.DividendVector([ql_date(day) for day in paid], list(paid.values()))
    exercises = {"american": ql.AmericanExercise(ql_date(TODAY), ql_date(expiry))}
    exercises["european"] = ql.EuropeanExercise(ql_date(expiry))
    rows = {style: [] for style in exercises}
    with evaluation_date(TODAY):
        engine = ql.FdBlackScholesVanillaEngine(process, schedule, 100, 200)
        for (style, exercise), strike, kind in product(exercises.items(), strikes, ("call", "put")):
            option = ql.VanillaOption(ql.PlainVanillaPayoff(getattr(ql.Option, kind.title()), strike), exercise)
            option.setPricingEngine(engine)
            bid, ask = floor(99.5 * option.NPV()) / 100, ceil(100.5 * option.NPV() + 1e-9) / 100
            rows[style].append((TODAY, expiry, spot, kind, strike, max(bid, 0.0), ask))
    names = ["quote_date", "expiry", "spot", "type", "strike", "bid", "ask"]
    return pd.DataFrame(rows["american"], columns=names), pd.DataFrame(rows["european"], columns=names)


def run_day_by_day(trade, history, closes, policy=None, until=MATURITY):
    """The trade after each day's fixing and tickets, up to ``until``."""
    for day in (day for day in history.dates if trade.terms.trade_date <= day <= until):
        trade = trade.with_fixings(history.on(day), through=day, closes=closes)
        trade = trade.with_fills(aggswap.hedge(trade, history.on(day), policy=policy))
    return trade


def cash_paid(trade, settlements):
    """All that the hedge has paid once it is flat, worked out from its fills and the settlement prices alone."""
    fills = trade.fills.to_frame().dropna(subset="price")
    level = fills.expiry.dt.date.map(settlements).where(fills.instrument != "future", 0.0)
    payoffs = {"call": (level - fills.strike).clip(lower=0), "put": (fills.strike - level).clip(lower=0)}
    value = sum(payoffs.get(kind, level).where(fills.instrument == kind, 0.0) for kind in set(fills.instrument))
    return float((fills.quantity * fills.multiplier * (value - fills.price) - fills.fee).sum())


def fewer_paths(count):
    """A context in which simulated legs take fewer paths. Two results that share their paths agree on any number."""
    defaults = tuple(count if value == 100_000 else value for value in PricingContext.__init__.__defaults__)
    return patch.object(PricingContext.__init__, "__defaults__", defaults)
