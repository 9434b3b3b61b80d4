from datetime import date

import pytest

import aggswap
from tests.helpers import BATES, FLAT, MATURITY, real, sample_market, swap


@pytest.mark.parametrize(
    ("file", "rate", "expiry"),
    [("spx_2024-01-05.csv", 0.054, date(2024, 2, 16)), ("spx_2020-03-20.dat", 0.0004, date(2020, 4, 17))],
)
def test_bates_has_the_chains_skewness_and_kurtosis(file, rate, expiry):
    market = real(f"cboe/{file}", rate=rate)
    result = aggswap.calibrate(market, "bates", expiry=expiry, root="SPXW")
    (quoted,) = aggswap.moments(market, expiry=expiry, root="SPXW")
    (modelled,) = aggswap.moments(result.model, expiry=expiry)
    assert modelled.skewness == pytest.approx(quoted.skewness, rel=0.1)
    assert modelled.kurtosis == pytest.approx(quoted.kurtosis, rel=0.25)
    assert f"{quoted.kurtosis:.2f}" in result.summary()


def test_a_parameter_on_its_bound_is_named():
    with pytest.warns(aggswap.AggswapWarning, match="stopped on a bound, at .*rho"):
        aggswap.calibrate(BATES.model_copy(update={"rho": -0.999, "jump_intensity": 0.0}), "heston", expiry=MATURITY)


def test_a_quote_warns_of_a_model_that_is_far_from_the_market(recwarn):
    capped = swap("conventional_variance", vega_notional=1e5, cap=2.5)
    aggswap.quote(capped, sample_market(), model=BATES)
    aggswap.quote(swap(), sample_market(), model=FLAT)
    assert not [warning for warning in recwarn if "far from" in str(warning.message)]
    with pytest.warns(aggswap.AggswapWarning, match=r"far from the market.*skewness 0.00.*skewness -1.4"):
        aggswap.quote(capped, sample_market(), model=FLAT)
