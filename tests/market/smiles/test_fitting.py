from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import aggswap
from tests.helpers import (
    MATURITY,
    TODAY,
    one_chain,
    only_moments,
    real,
    sample,
    sample_market,
    swap,
)
from tests.reference import CASES, chain_on_ticks, exact_moments

TOLERANCES = {"dense": (5e-4, 5e-4, 5e-3, 0.02), "sparse": (0.015, 0.015, 0.1, 0.2)}


@pytest.mark.parametrize("kind", TOLERANCES)
@pytest.mark.parametrize(("model", "days"), CASES)
def test_reference_chains_give_the_exact_moments(model, days, kind):
    case = exact_moments(model, days)
    row = only_moments(chain_on_ticks(model, days, kind))
    assert row.slice.forward == pytest.approx(case["forward"], abs=0.02)
    for name, tolerance in zip(("log_variance", "m2", "m3", "m4"), TOLERANCES[kind], strict=True):
        assert getattr(row, name) == pytest.approx(case[name], rel=tolerance, abs=0)
        assert row.ranges[name][0] < case[name] < row.ranges[name][1]


@pytest.mark.parametrize(("name", "rate"), [("spx_2020-03-20.dat", 0.0004), ("spx_2024-01-05.csv", 0.054)])
def test_real_quotes_are_fitted_inside_their_spreads(name, rate):
    market = real(f"cboe/{name}", rate=rate)
    rows = [row for row in aggswap.moments(market) if 7 <= (row.slice.expiry - row.slice.as_of).days <= 95]
    assert len(rows) > 15
    for expiry_slice in (row.slice for row in rows):
        chain = market.chains[expiry_slice.as_of, expiry_slice.root, expiry_slice.expiry]
        out = (chain.calls == (chain.strikes >= expiry_slice.forward)) & (chain.ask > 0)
        prices = expiry_slice.discount * expiry_slice.smile.otm(chain.strikes[out])
        inside = ((prices >= chain.bid[out] - 1e-9) & (prices <= chain.ask[out] + 1e-9)).mean()
        assert inside >= 0.98
        assert expiry_slice.inside_spread == pytest.approx(inside, abs=0.005)


@given(st.integers(0, 10**6), st.floats(0, 0.6), st.floats(0.15, 1))
def test_a_fit_to_noisy_gappy_quotes_is_a_martingale_law_or_a_refusal(seed, noise, kept):
    generator, chain = np.random.default_rng(seed), one_chain()
    shock = np.exp(noise * generator.normal(size=len(chain)) * (chain.bid < 30))
    chain = chain.assign(bid=chain.bid * shock, ask=chain.ask * shock)[generator.uniform(size=len(chain)) < kept]
    try:
        smile = only_moments(chain).slice.smile
    except aggswap.AggswapError as error:
        refusal = str(error)
    else:
        levels, probabilities = smile.rule
        assert probabilities.min() >= 0
        assert (probabilities.sum(), probabilities @ levels) == pytest.approx((1, smile.forward), rel=1e-12)
        return
    assert "bid" in refusal


def test_moments_equal_the_papers_integral_over_option_prices():
    smile = only_moments(one_chain()).slice.smile

    def weighted(k):
        return aggswap.theory.power_log_weight(3, k) * smile.otm(np.array([k * smile.forward]))[0] / smile.forward

    integral = sum(quad(weighted, a, b, limit=200)[0] for a, b in ((0.01, 0.6), (0.6, 1), (1, 1.4), (1.4, 9)))
    assert smile.log_moments(3)[3] == pytest.approx(integral, rel=1e-6)


@pytest.mark.parametrize(("vol", "days"), [(0.2, 30), (0.8, 365)])
def test_a_flat_volatility_table_is_normal(vol, days):
    deviation = vol * (days / 365) ** 0.5
    strikes = 100 * np.exp(np.linspace(-1.5, 1.5, 9) * deviation)
    table = pd.DataFrame({"expiry": TODAY + timedelta(days), "strike": strikes, "vol": vol, "forward": 100.0})
    row = only_moments(table, as_of=TODAY)
    assert row.log_variance == pytest.approx(deviation**2, rel=1e-3)
    assert (row.skewness, row.kurtosis) == pytest.approx((0, 3), abs=0.03)


def test_volatilities_so_far_out_that_their_prices_are_dust_do_no_harm():
    table = pd.DataFrame({"expiry": MATURITY, "strike": np.arange(10, 301.0), "vol": 0.1, "forward": 100.0})
    assert only_moments(table, as_of=TODAY).m2 == pytest.approx(0.01 * 30 / 365, rel=1e-3)


def test_the_tail_share_is_what_the_bid_strikes_leave_out():
    chain = one_chain().query("4000 <= strike <= 5600")
    row = only_moments(chain)
    smile, mean = row.slice.smile, -row.log_variance / 2
    k = np.linspace(4000, 5600, 4001) / smile.forward
    y = np.log(k) - mean
    inside = np.trapezoid((12 * y**2 - 4 * y**3 + 4 * row.m3) / k**2 * smile.otm(k * smile.forward), k) / smile.forward
    assert row.tail_share == pytest.approx(1 - (inside + mean**4 + 4 * row.m3 * mean) / row.m4, abs=1e-4)
    with pytest.warns(aggswap.AggswapWarning, match="beyond the last bid"):
        quote = aggswap.quote(swap("fourth_moment"), aggswap.read_market(chain, rate=0.05))
    assert quote.tail_share == pytest.approx(row.tail_share)


def test_tail_settings_in_the_termsheet_move_the_fourth_moment():
    market = aggswap.read_market(one_chain().query("strike >= 4300"), rate=0.05)
    rates = [aggswap.quote(swap("fourth_moment", tails={"scale": scale}), market).fair_rate for scale in (0, 0.5, 1)]
    assert rates[0] < 0.9 * rates[1] < 0.81 * rates[2]


def test_a_maturity_between_expiries_is_indicative_and_only_on_request():
    terms = swap("fourth_moment", maturity=date(2026, 2, 25))
    with pytest.raises(aggswap.AggswapError, match="The nearest are 2026-02-13 and 2026-03-13"):
        aggswap.quote(terms, sample_market())
    quote = aggswap.quote(terms, sample_market(), interpolate=True)
    assert quote.indicative
    assert "INDICATIVE" in quote.summary()
    assert quote.bid_rate < quote.fair_rate < quote.offer_rate
    near, far = aggswap.moments(aggswap.read_market(sample()[0], as_of=TODAY, rate=0.05))[1:]
    second, fourth = np.average([(r.m2, r.m4 - 3 * r.m2**2) for r in (near, far)], axis=0, weights=(16, 12))
    assert quote.fair_rate == pytest.approx(fourth + 3 * second**2, rel=1e-9)
    with pytest.raises(aggswap.AggswapError, match="not extrapolated"):
        aggswap.quote(swap(maturity=date(2026, 6, 30)), sample_market(), interpolate=True)


def test_interpolated_variance_stays_positive_on_an_inverted_term_structure():
    rows = [(TODAY + timedelta(days), k, vol, 100) for days, vol in ((9, 0.9), (37, 0.2)) for k in range(80, 121, 5)]
    market = aggswap.read_market(pd.DataFrame(rows, columns=["expiry", "strike", "vol", "forward"]), as_of=TODAY)
    (row,) = aggswap.moments(market, expiry=MATURITY, interpolate=True)
    assert row.log_variance == pytest.approx(0.25 * 0.81 * 9 / 365 + 0.75 * 0.04 * 37 / 365, rel=0.01)


def test_a_zero_curve_discounts_as_quantlibs_does(tmp_path):
    (tmp_path / "curve.csv").write_text("tenor,rate %\n1W,4\n60D,6\n")
    nodes = [ql.Date(14, 1, 2026) + days for days in (0, 7, 60)]
    curve = ql.DiscountCurve(nodes, [1, np.exp(-0.04 * 7 / 365), np.exp(-0.06 * 60 / 365)], ql.Actual365Fixed())
    assert only_moments(one_chain(), rate=tmp_path / "curve.csv").slice.discount == pytest.approx(
        curve.discount(30 / 365)
    )
