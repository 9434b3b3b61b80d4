import numpy as np
import pytest

import aggswap
from aggswap.contracts.legs.leg import Estimate
from aggswap.contracts.legs.payouts import Bounded, Capped, Conditional, Payout, Volatility, expected_payout
from aggswap.contracts.terms.tenors import tenor_after
from tests.helpers import TODAY

TOTALS = 0.08 * (np.arange(2000) + 0.5) / 2000  # evenly spread, so a bound cuts off a triangle


def expecting(total):
    return Estimate(0.0, 0.0, {"replication": total})


def test_a_conditional_strike_is_geared_by_the_share_of_days_in_range():
    estimate = expected_payout(Conditional(), expecting(0.04), TOTALS, np.full_like(TOTALS, 0.8), "fair")
    assert (estimate.total, estimate.gearing) == pytest.approx((0.04 / 0.8, 1 / 0.8))
    assert expected_payout(Conditional(), expecting(0.04), TOTALS, np.full_like(TOTALS, 0.8), 0.03).gearing == 1


def test_a_floor_and_a_cap_each_have_their_own_line():
    estimate = expected_payout(Bounded(0.02, 0.07), expecting(0.04), TOTALS, np.ones_like(TOTALS), 0.0)
    triangles = {"replication": 0.04, "cap": -(0.01**2) / 2 / 0.08, "floor": 0.02**2 / 2 / 0.08}
    assert estimate.lines == pytest.approx(triangles, rel=1e-6)
    assert Bounded(floor=0.02).model_dependence() == "a floor"


def test_paths_that_hardly_differ_do_not_blow_up_the_control_variate():
    totals = np.full(2000, 0.03) + 1e-18 * np.arange(2000)
    estimate = expected_payout(Capped(Payout(), 2.5), expecting(0.031), totals, np.ones(2000), 0.02)
    assert estimate.total == pytest.approx(0.031)


def test_a_volatility_swap_holds_the_slope_of_the_square_root():
    assert Volatility().hedge_ratio(0.04) == pytest.approx((0.040001**0.5 - 0.039999**0.5) / 2e-6)


def test_only_a_tenor_in_years_is_limited_to_thirty():
    assert tenor_after(TODAY, "36m") == tenor_after(TODAY, "3y")
    with pytest.raises(aggswap.AggswapError, match="up to 30 years"):
        tenor_after(TODAY, "31y")
