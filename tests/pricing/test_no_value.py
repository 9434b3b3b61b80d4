"""What has no value is refused, and what has one is not."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from scipy.integrate import quad
from scipy.stats import norm

import aggswap
from aggswap.formats.vendors.synthetic import synthetic_history
from tests.helpers import FLAT, MATURITY, NEAR, TODAY, one_chain, only_moments, ql_date, real, swap


def test_a_negative_forward_variance_is_refused_by_its_expiries():
    chains = [
        synthetic_history(FLAT.model_copy(update={"volatility": volatility}), [expiry])[0]
        for expiry, volatility in ((NEAR, 0.4), (MATURITY, 0.2))
    ]
    market = aggswap.read_market(pd.concat(chains), rate=0.05)
    with pytest.raises(aggswap.AggswapError, match=r"2026-01-30 imply more variance than those of 2026-02-13"):
        aggswap.quote(swap("log_variance", start_date=NEAR), market)


def test_an_integral_that_the_wing_makes_diverge_is_refused_but_its_listed_form_is_not():
    market = real("cboe/spx_2024-01-05.csv", rate=0.054)
    dates = {"trade_date": date(2024, 1, 5), "maturity": date(2024, 12, 20)}
    terms = swap("power_variance", power=-4, underlying="SPX", vega_notional=1e5, **dates)
    with pytest.raises(aggswap.AggswapError, match=r"put wing.*diverges.*listed"):
        aggswap.quote(terms, market)
    assert aggswap.quote(terms.amended(fixing="listed"), market).fair_rate > 0
    assert aggswap.quote(swap("fourth_moment", underlying="SPX", **dates), market).fair_rate > 0


def test_a_surface_is_not_read_past_its_last_date():
    curve = ql.BlackVarianceCurve(ql_date(TODAY), [ql_date(NEAR)], [0.2], ql.Actual365Fixed())
    market = aggswap.QuantLibMarket(curve, spot=5000, rate=0.05, as_of=TODAY)
    with pytest.raises(aggswap.AggswapError, match="last date is 2026-01-30"):
        aggswap.quote(swap(), market)
    assert [row.slice.expiry for row in aggswap.moments(market)] == [NEAR]
    curve.enableExtrapolation()
    with pytest.warns(aggswap.AggswapWarning, match="extrapolated in time"):
        aggswap.quote(swap(), market)


def test_a_five_year_svi_section_is_priced():
    years = 1828 / 365

    def option_over_squared_strike(x):
        deviation = np.sqrt(0.1 + 0.3 * (-0.6 * (x - 0.1) + np.hypot(x - 0.1, 0.3)))
        sign = np.sign(x)
        d1 = -x / deviation + deviation / 2
        return sign * (np.exp(-x) * norm.cdf(sign * d1) - norm.cdf(sign * (d1 - deviation)))

    expected = 2 * sum(quad(option_over_squared_strike, *ends)[0] for ends in ((-100, 0), (0, 30)))
    section = ql.SviSmileSection(years, 100.0, [0.1, 0.3, 0.3, -0.6, 0.1])
    (row,) = aggswap.moments(aggswap.QuantLibMarket(section, spot=100, rate=0.0, as_of=TODAY))
    assert row.log_variance == pytest.approx(expected, rel=1e-5)
    assert 100 * np.sqrt(row.log_variance / years) == pytest.approx(30.418, abs=0.002)


@pytest.mark.parametrize("volatility", [2.5, 4.0])
def test_up_and_down_variance_add_up_at_extreme_volatility(volatility):
    model = FLAT.model_copy(update={"volatility": volatility, "strikes": None})
    terms = {"maturity": TODAY + timedelta(1094), "barrier": 5000, "monitoring": "monthly"}
    rates = [aggswap.quote(swap(name, **terms), model).fair_rate for name in ("down_variance", "up_variance")]
    assert sum(rates) == pytest.approx(volatility**2 * 1094 / 365, rel=1e-5)


def test_no_range_has_a_kurtosis_that_no_distribution_has():
    chain = one_chain()
    least, most = only_moments(chain.assign(bid=0.1 * chain.bid, ask=1.9 * chain.ask + 0.5)).ranges["kurtosis"]
    assert 1 <= least < most
