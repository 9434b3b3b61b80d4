from datetime import date

import numpy as np
import pytest

import aggswap
from aggswap.contracts.legs.return_sums import expected_power_sum
from aggswap.contracts.units import Units
from aggswap.market.models.dynamics import Dynamics
from tests.helpers import BATES, FLAT, HESTON, MATURITY, NEAR, TODAY, sample, sample_market, swap


@pytest.mark.parametrize(
    ("steps", "strike"), [(4, 0.018022387908), (12, 0.017766619331), (52, 0.017632019481), (252, 0.017595691290)]
)
def test_discrete_heston_strikes_match_the_published_ones(steps, strike):
    heston = Dynamics(0.010201, 6.21, 0.019, 0.31, -0.7)
    found = expected_power_sum(heston, 2, tuple(np.linspace(0, 1, steps + 1)), drift=0.0319)
    assert found == pytest.approx((strike, 0.017585938693), rel=1e-9)


def test_vega_notional_pays_the_textbook_amounts():
    units = Units.of_variance(252 / 21)
    amount = units.money_per_raw(100_000, units.raw(16))
    assert [amount * (units.raw(vol) - units.raw(16)) for vol in (20, 12)] == pytest.approx([450_000, -350_000])


def closes():
    return np.array([price for day, price in sample()[1].items() if day <= MATURITY])


def paid(contract, prices=None, **terms):
    terms = swap(contract, side="long", vega_notional=1e5, strike_vol=16, **terms)
    return aggswap.backtest(terms, sample_market(), settlement=prices or sample()[1], frictionless=True).swap_pnl


def test_realised_variance_is_divided_by_expected_returns_and_a_disrupted_day_is_spanned():
    def expected(prices):
        return 3125 * (100**2 * 252 * (np.diff(np.log(prices)) ** 2).sum() / 21 - 16**2)

    assert paid("conventional_variance") == pytest.approx(expected(closes()))
    assert paid("conventional_variance", disrupted_days=[date(2026, 1, 16)]) == pytest.approx(
        expected(np.delete(closes(), 2))
    )


def test_gamma_corridor_and_conditional_legs_follow_their_definitions():
    prices = closes()
    squares = 100**2 * 252 / 21 * np.diff(np.log(prices)) ** 2
    assert paid("gamma") == pytest.approx(3125 * (squares @ prices[1:] / prices[0] - 256))
    barriers = {"lower_barrier": float(np.sort(prices)[5]), "upper_barrier": float(np.sort(prices)[16])}
    inside = (prices >= barriers["lower_barrier"]) & (prices <= barriers["upper_barrier"])
    for test, counted in (("previous", inside[:-1]), ("latest", inside[1:]), ("both", inside[:-1] & inside[1:])):
        assert paid("conventional_corridor", barrier_test=test, **barriers) == pytest.approx(
            3125 * (squares @ counted - 256)
        )
        conditional = 3125 * (squares @ counted - 256 * counted.sum() / 21)
        assert paid("conditional_variance", barrier_test=test, **barriers) == pytest.approx(conditional)


def test_a_cap_binds_in_a_crash_and_volatility_pays_in_points():
    crash = sample()[1] | {MATURITY: 3000.0}
    assert paid("conventional_variance", crash, cap=2.5) == pytest.approx(3125 * (40**2 - 16**2))
    assert paid("volatility", crash, cap=2.5) == pytest.approx(1e5 * (40 - 16))
    realised = 100 * np.sqrt(252 / 21 * (np.diff(np.log(closes())) ** 2).sum())
    assert paid("volatility") == pytest.approx(1e5 * (realised - 16))


def test_jump_and_monitoring_errors_are_separate_lines_under_a_model():
    terms = swap("conventional_variance", vega_notional=1e5)
    assert list(aggswap.quote(terms, sample_market()).build_up) == ["replication"]
    lines = aggswap.quote(terms, sample_market(), model=BATES).build_up
    iota = 0.3 * 30 / 365 * (0.12**2 + 0.15**2 - 2 * (np.exp(-0.12 + 0.15**2 / 2) - 1 + 0.12))
    assert lines["jumps"] == pytest.approx(iota, rel=1e-9)
    assert aggswap.quote(terms, HESTON).build_up["jumps"] == pytest.approx(0, abs=1e-15)
    gaps = np.diff([(day - TODAY).days / 365 for day in sample()[1] if day <= MATURITY])
    assert aggswap.quote(terms, FLAT).build_up["discrete_monitoring"] == pytest.approx(
        ((0.01 * gaps) ** 2).sum(), rel=1e-6
    )


@pytest.mark.parametrize(
    "terms",
    [
        {"contract": "conventional_variance", "vega_notional": 1, "cap": 2.5},
        {"contract": "volatility", "vega_notional": 1},
        {"contract": "conventional_third_moment"},
        {"contract": "third_moment", "start_date": NEAR},
        {"contract": "second_moment", "start_date": NEAR},
    ],
    ids=lambda terms: terms["contract"],
)
def test_what_is_not_model_free_says_so_and_has_a_price_under_a_model(terms):
    with pytest.raises(aggswap.AggswapError, match=r"needs a model.*`model`"):
        aggswap.quote(swap(**terms), sample_market())
    quote = aggswap.quote(swap(**terms), sample_market(), model=BATES)
    assert quote.fair_rate == pytest.approx(aggswap.quote(swap(**terms), BATES).fair_rate, rel=0.01)
    assert (quote.stderr > 0) == (terms["contract"] != "conventional_third_moment")


def test_a_volatility_swap_under_black_scholes_has_the_chi_distributions_mean():
    from scipy.stats import chi

    wednesdays = [date(2026, 1, 21), date(2026, 1, 28), date(2026, 2, 4)]
    terms = swap("volatility", vega_notional=1, maturity=date(2026, 2, 11), monitoring=wednesdays)
    quote = aggswap.quote(terms, FLAT)
    assert abs(quote.fair_rate - 0.2 * (7 / 365) ** 0.5 * chi.mean(4)) < 3 * quote.stderr < 1e-3 * quote.fair_rate


def test_a_conditional_swap_is_estimated_from_one_smile():
    terms = swap("conditional_variance", vega_notional=1, lower_barrier=4700, upper_barrier=5300)
    with pytest.warns(aggswap.AggswapWarning, match="days in range"):
        quote = aggswap.quote(terms, sample_market())
    assert quote.fair_rate == pytest.approx(aggswap.quote(terms, BATES).fair_rate, rel=0.25)


@pytest.mark.parametrize("contract", ["log_variance", "second_moment", "conventional_variance"])
def test_a_forward_start_on_a_flat_20_per_cent_smile_is_20(contract):
    quote = aggswap.quote(swap(contract, vega_notional=1e5, start_date=NEAR), FLAT)
    assert quote.fair_rate == pytest.approx(0.04 * 14 / 365, rel=1e-4)
    if contract != "conventional_variance":  # which annualises by trading days
        assert quote.quoted(quote.fair_rate) == pytest.approx(20)
