from math import exp, log

import pytest
import QuantLib as ql

import aggswap
from aggswap.pricing.positions import Position
from tests.helpers import BATES, FLAT, MATURITY, sample_market, swap

YEARS = 30 / 365
DISCOUNT = exp(-0.05 * YEARS)
TO_PAYMENT = exp(-0.05 * 35 / 365)


def test_log_variance_greeks_have_their_closed_forms():
    risk = aggswap.risk(swap("log_variance", side="long", vega_notional=1e5), FLAT, positions=[])
    amount, greeks = 1e5 / 40 * 1e4 / YEARS, {name: value.swap for name, value in risk.greeks.items()}
    assert greeks["vega"] == pytest.approx(TO_PAYMENT * 1e5, rel=1e-5)
    assert greeks["gamma"] == pytest.approx(TO_PAYMENT * amount * 2e-4, rel=1e-4)
    assert greeks["theta"] == pytest.approx(-exp(-0.05 * 34 / 365) * amount * 0.04 / 365, rel=1e-5)
    assert (greeks["delta"], greeks["rho"]) == pytest.approx((0, 0), abs=1)
    assert sum(bucket.swap for bucket in risk.vega_by_strike.values()) == pytest.approx(greeks["vega"], rel=1e-5)
    crash = TO_PAYMENT * amount * (2 * (-0.5 - log(0.5)) + (0.45**2 - 0.04) * YEARS)
    assert risk.scenarios[-0.5, 0.25].swap == pytest.approx(crash, rel=1e-6)


def test_an_options_greeks_are_quantlibs():
    risk = aggswap.risk(swap(), FLAT, positions=[Position("SPXW", MATURITY, "put", 4800.0, 3, 100)])
    put = ql.BlackCalculator(
        ql.PlainVanillaPayoff(ql.Option.Put, 4800.0), 5000 * exp(0.03 * YEARS), 0.2 * YEARS**0.5, DISCOUNT
    )
    skew = put.vega(YEARS) / 100 * -log(4800 / 5000 / exp(0.03 * YEARS)) / 0.1
    expected = [put.delta(5000.0) * 50, put.gamma(5000.0) * 50**2, put.vega(YEARS) / 100, skew, put.rho(YEARS) / 100]
    found = [risk.greeks[name].hedge / 300 for name in ("delta", "gamma", "vega", "skew", "rho")]
    assert found == pytest.approx(expected, rel=1e-4)


def test_vega_matches_a_finite_difference_of_whole_quotes():
    terms = aggswap.quote(swap("fourth_moment"), FLAT).struck
    up, down = (aggswap.quote(terms, FLAT.model_copy(update={"volatility": v})).present_value for v in (0.2001, 0.1999))
    assert aggswap.risk(terms, FLAT).greeks["vega"].swap == pytest.approx((up - down) / 0.02, rel=1e-4)


def test_a_listed_hedge_leaves_no_risk_and_a_smile_hedge_runs_out():
    listed = aggswap.risk(swap(fixing="listed", payment_lag=0), sample_market(), frictionless=True)
    for exposure in (*listed.scenarios.values(), listed.greeks["vega"], listed.greeks["skew"]):
        assert abs(exposure.total) <= 1e-6 * abs(exposure.swap) + 1e-3
    narrow = aggswap.risk(swap("log_variance", grid={"lowest": 4000, "highest": 6000, "step": 25}), BATES)
    shares = [narrow.scenarios[move, 0.0].total / narrow.scenarios[move, 0.0].swap for move in (-0.5, 0.05)]
    assert shares[0] > 0.3 > 0.05 > abs(shares[1])
    assert "-30% *" in narrow.summary()
