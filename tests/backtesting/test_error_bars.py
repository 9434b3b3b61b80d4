import numpy as np
import pytest

import aggswap
from aggswap.market.models.paths import JumpRichPaths
from tests.helpers import BATES, HESTON, sample, sample_market, sample_terms, swap


def test_the_weights_of_jump_rich_paths_give_the_models_moments():
    paths = JumpRichPaths(BATES.dynamics, 100_000, np.random.default_rng(1), 0.1)
    for _ in range(4):
        paths.advance(0.025)
    exact = BATES.dynamics.log_moments(8, 0.0, 0.1, BATES.v0)
    assert [np.mean(paths.weights * paths.log_forward**n) for n in (0, 2, 4)] == pytest.approx(exact[:5:2], rel=0.04)


@pytest.mark.parametrize("contract", ["third_moment", "fourth_moment"])
def test_a_sample_that_has_missed_the_jumps_still_covers_the_fair_rate(contract):
    runs = [aggswap.backtest(swap(contract, monitoring="weekly"), BATES, paths=100, seed=n) for n in range(10)]
    misses = np.array([abs(run.floating.mean() - run.fair_rate) for run in runs])
    assert (misses < 1.96 * np.array([run.to_dict()["floating_stderr"] for run in runs])).sum() >= 9
    assert (misses < 1.96 * np.array([run.floating.std() / 10 for run in runs])).sum() < 7


def test_the_implied_error_of_premia_is_that_of_the_models_jumps():
    result = aggswap.premia(sample_market(), closes=sample()[1], tenor=20)
    row = result.estimates.loc["second_moment"]
    days = (result.swaps.expiry.max() - result.swaps.start.min()).days
    fourth_power_of_a_jump = 0.12**4 + 6 * 0.12**2 * 0.15**2 + 3 * 0.15**4
    assert row.implied_stderr == pytest.approx(np.sqrt(0.3 * fourth_power_of_a_jump * 365 / days), rel=0.35)
    assert row.stderr == pytest.approx(np.hypot(row.sample_stderr, row.implied_stderr))


@pytest.mark.parametrize("model", [HESTON, BATES], ids=["heston", "bates"])
@pytest.mark.parametrize(
    "name", ["capped_variance", "volatility", "conditional_variance", "conventional_fourth_moment", "capped_fourth"]
)
def test_a_hedge_leaves_less_risk_than_none(name, model):
    terms = swap("fourth_moment", cap=400) if name == "capped_fourth" else sample_terms(name)
    run = aggswap.backtest(terms, model, paths=2000, frictionless=name == "capped_fourth")
    assert run.hedged["std"] < run.unhedged["std"]
    assert abs(run.attribution["unexplained"]) < 0.01


@pytest.mark.parametrize("name", ["volatility", "conditional_variance"])
def test_the_scaled_hedge_is_the_same_in_tickets_and_in_the_backtest(name):
    terms = aggswap.quote(sample_terms(name), sample_market(), model=BATES).struck
    run = aggswap.backtest(terms, sample_market(), closes=sample()[1], model=BATES)
    assert run.trades[terms.trade_date] == aggswap.hedge(terms, sample_market(), model=BATES).lines
