import time

import numpy as np
import pytest
from scipy.optimize import nnls

import aggswap
from aggswap.market.chains.fitters import FitterChoice, compiled_fitter, plain_fitter
from aggswap.market.compiled.density_loops import CompiledSmile
from aggswap.market.compiled.least_squares import non_negative_solution, triangulate
from aggswap.pricing.moments import STATISTICS, SliceMoments
from tests.helpers import NEAR, TODAY, american_chain, one_chain, real

pytestmark = pytest.mark.filterwarnings("ignore::aggswap.AggswapWarning")


def compare(market, days):
    """The count of slices that both ways price. They must refuse the others in the same words."""
    market = market.on_days(days)
    pairs = []
    for day in market.dates:
        both = (market.survey(day, market.expiries(day), fitter) for fitter in (plain_fitter(), compiled_fitter()))
        pairs += zip(*both, strict=True)
    priced = 0
    for pair in pairs:
        if isinstance(pair[0], aggswap.AggswapError):
            assert str(pair[1]) == str(pair[0])
            continue
        plain, compiled = map(SliceMoments.of, pair)
        assert isinstance(compiled.slice.smile, CompiledSmile)
        assert compiled.slice.set_aside == plain.slice.set_aside
        assert compiled.slice.inside_spread == plain.slice.inside_spread
        np.testing.assert_equal(vars(compiled.slice.quotes), vars(plain.slice.quotes))
        for name in (*STATISTICS, "tail_share"):
            assert getattr(compiled, name) == pytest.approx(getattr(plain, name), rel=1e-7, abs=1e-12)
        priced += 1
    return priced


@pytest.mark.parametrize("path", ["spx-2010-2011", "cboe/spx_2020-03-20.dat", "cboe/spx_2024-01-05.csv"])
def test_real_slices_are_those_of_the_plain_fit(path):
    market = real(path)
    assert compare(market, market.dates[::40]) > 30


@pytest.mark.parametrize("seed", range(12))
def test_a_damaged_chain_is_cleaned_as_the_plain_fit_cleans_it(seed):
    chain = one_chain().sample(frac=1.05, replace=True, random_state=seed).reset_index(drop=True)
    rows = np.random.default_rng(seed).permutation(len(chain))
    chain.loc[rows[:4], ["bid", "ask"]] *= 1.6
    chain.loc[rows[4:8], ["bid", "ask"]] *= 0.6
    chain.loc[rows[8:10], "ask"] = 999_999.0
    chain.loc[rows[10:12], "ask"] = 0.0
    chain.loc[rows[12:15], "bid"] = 0.05
    market = aggswap.read_market(chain, rate=0.05)
    assert compare(market, market.dates) == 1


def test_an_american_chain_is_fitted_alike():
    market = aggswap.read_market(american_chain(91)[0], rate=0.045, style="american")
    assert compare(market, market.dates) == 1


@pytest.mark.parametrize("seed", range(20))
def test_the_least_squares_are_scipys(seed):
    columns = np.random.default_rng(seed).normal(size=(21, 30))
    expected = nnls(columns[:-1].T, columns[-1])[0]
    assert non_negative_solution(triangulate(columns)) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("american", [False, True])
def test_parity_shows_the_same_rate_and_the_same_bend(american):
    market = aggswap.read_market(american_chain(365)[0] if american else one_chain())
    (chain,) = market.chains.values()
    plain, compiled = (fitter.cleaner_type(chain, 1.0) for fitter in (plain_fitter(), compiled_fitter()))
    assert compiled.parity_bends() == plain.parity_bends() == american
    assert compiled.parity_discount() == pytest.approx(plain.parity_discount(), rel=1e-8)


def test_a_long_history_is_compiled_from_its_second_date_and_a_short_one_after_many_slices():
    long, short = FitterChoice(500), FitterChoice(20)
    assert [long.choose(day, 15) for day in (TODAY, TODAY, NEAR)] == [plain_fitter()] * 2 + [compiled_fitter()]
    assert [short.choose(day, 150) for day in (TODAY, NEAR, NEAR)] == [plain_fitter()] * 2 + [compiled_fitter()]


def test_threads_give_their_answers_in_order_and_pass_on_a_failure():
    fitter = plain_fitter()._replace(threads=4)
    assert fitter.map(lambda n: time.sleep(0.001 * (n % 3)) or n * n, range(40)) == [n * n for n in range(40)]
    with pytest.raises(ZeroDivisionError):
        fitter.map(lambda n: 1 / (n - 20), range(40))
