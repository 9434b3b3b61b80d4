from datetime import date, timedelta

import numpy as np
import pytest

import aggswap
from aggswap.formats.vendors.synthetic import synthetic_history
from aggswap.market.grids import Grid
from tests.helpers import FLAT, HESTON, SPX_SETTLEMENTS, real, spx_swap, swap


def test_a_known_premium_is_recovered_with_an_honest_standard_error():
    pricing = FLAT.model_copy(update={"strikes": Grid(lowest=2000, highest=10_000, step=100)})
    expiries = [date(2026, 2, 11) + timedelta(28 * n) for n in range(9)]
    chains, closes = synthetic_history(pricing, expiries, real=FLAT.model_copy(update={"volatility": 0.15}), longest=45)
    result = aggswap.premia(aggswap.read_market(chains, rate=0.05), settlement=closes)
    row = result.estimates.loc["log_variance"]
    assert row.implied == pytest.approx(0.04, rel=0.01)
    assert abs(row.premium - (0.15**2 - 0.04)) < 3 * row.stderr
    # Daily variance estimates have deviation σ² √2, and weekends make them less even. Overlap adds no information.
    assert 0.9 < row.stderr / (0.15**2 * np.sqrt(2 / len(closes))) < 1.9
    assert row.stderr > 2 * result.swaps.query("moment == 'log_variance'").premium.sem()
    assert result.correlations.loc["log_variance", "second_moment"] > 0.99


def test_each_rolled_swap_is_the_backtests():
    swaps = aggswap.premia(real("spx-2019"), settlement=SPX_SETTLEMENTS).to_frame()
    first = swaps[(swaps.start == date(2019, 4, 25)) & (swaps.moment == "third_moment")].iloc[0]
    result = aggswap.backtest(
        spx_swap(maturity=first.expiry, side="long", notional=1), real("spx-2019"), settlement=SPX_SETTLEMENTS
    )
    assert first.premium == pytest.approx(result.swap_pnl, rel=1e-7)


def test_theorem_3s_holdings_are_the_best_under_black_scholes_but_not_under_heston():
    terms = swap("log_variance", maturity=date(2026, 4, 14))
    flat, heston = (aggswap.efficiency(terms, model, paths=4000) for model in (FLAT, HESTON))
    assert flat.minimum_variance == pytest.approx(flat.first_order, abs=0.005)
    # The remaining log variance moves with variance, whose slope on the log forward is rho sigma.
    assert (heston.minimum_variance - heston.first_order)[0] == pytest.approx(
        0.42 * (1 - np.exp(-1.5 * 89 / 365)) / 1.5, rel=0.1
    )
    spreads = [row["std"] for row in heston.estimators.values()]
    assert spreads == sorted(spreads)
    assert spreads[0] < 0.85 * spreads[1]
    assert all(abs(row["mean"] - heston.fair_rate) < 3.5 * row["mean_stderr"] for row in heston.estimators.values())
