from collections import Counter
from datetime import date

import numpy as np
import pytest

import aggswap
from aggswap.backtesting.rolls import Performance
from aggswap.market.chains.chain_market import ChainMarket
from tests.helpers import MATURITY, TODAY, sample, sample_market, swap

pytestmark = pytest.mark.filterwarnings("ignore::aggswap.AggswapWarning")
MONTHLY = swap(maturity="1m", trade_date=None, fixing="listed")
POLICY = aggswap.HedgePolicy(fee=1.3)


def rolled(terms=MONTHLY, market=None, **options):
    return aggswap.roll(terms, market or sample_market(), closes=sample()[1], **options)


def test_back_to_back_each_swap_starts_when_the_last_one_ends():
    dates = [(own.trade_date, own.maturity) for own in rolled().swaps]
    assert dates == [(TODAY, MATURITY), (MATURITY, date(2026, 3, 13))]


def test_each_swap_is_its_own_backtest_and_the_totals_agree():
    roll = rolled(every="2w", policy=POLICY)
    assert len(roll.swaps) > 3
    for own in roll.swaps:
        terms = MONTHLY.amended(trade_date=own.trade_date, maturity=own.maturity)
        market = aggswap.read_market(sample()[0], rate=0.05)
        alone = aggswap.backtest(terms, market, closes=sample()[1], policy=POLICY)
        for name in ("fair_rate", "floating_leg", "swap_pnl", "hedge_pnl", "residual", "attribution"):
            assert getattr(own, name) == getattr(alone, name)
    assert list(roll.cumulative.iloc[-1]) == pytest.approx([roll.client.total, roll.dealer.total], abs=0.01)
    assert sum(roll.attribution.values()) == pytest.approx(roll.dealer.total, abs=0.01)


def test_a_structured_swap_is_struck_at_the_offer_that_structure_gives():
    first = rolled(structure=True, max_strikes=10, at="all-in", policy=POLICY).swaps[0]
    deal = aggswap.structure(swap(fixing="listed"), sample_market(), max_strikes=10, policy=POLICY)
    assert first.fair_rate == pytest.approx(deal.fair_rate, rel=1e-9)
    assert deal.quoted(first.strike) == pytest.approx(round(deal.quoted(deal.all_in_offer_rate), 4), rel=1e-9)


def test_each_smile_is_fitted_once_however_many_swaps_use_it(monkeypatch):
    fits = Counter()
    fit = ChainMarket._fit

    def counted(market, day, expiry, *others):
        fits[day, expiry] += 1
        return fit(market, day, expiry, *others)

    monkeypatch.setattr(ChainMarket, "_fit", counted)
    assert len(rolled(every="1w").swaps) > 6
    assert set(fits.values()) == {1}


def test_performance_by_hand():
    figures = Performance.of(np.array([3.0, -2.0]), np.array([1.0, 4.0, -1.0, 1.0]), 1.0)
    assert figures[:5] == (1.0, 0.5, 0.5, -2.0, 5.0)
    assert figures.sharpe_ratio == pytest.approx(2 * 0.25 / (38.75 / 3) ** 0.5)


def test_a_termsheet_with_a_date_for_its_maturity_is_refused():
    with pytest.raises(aggswap.AggswapError, match="a draft with a tenor"):
        rolled(swap())


def test_workers_and_a_cluster_give_identical_results():
    distributed = pytest.importorskip("distributed")

    def results(**options):
        premia = aggswap.premia(sample_market(), closes=sample()[1], tenor=20, **options)
        return [result.to_dict() for result in (rolled(**options), aggswap.series(sample_market(), **options), premia)]

    expected = results()
    assert results(workers=2) == expected
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        assert results(scheduler=cluster.scheduler_address) == expected


def test_a_life_far_from_the_tenor_is_warned_of():
    with pytest.warns(aggswap.AggswapWarning, match="over twice 1w.*from 2026-01-14 to 2026-01-30"):
        rolled(MONTHLY.amended(maturity="1w"))


def test_a_root_that_the_history_lacks_is_named():
    with pytest.raises(aggswap.AggswapError, match="no RUT options"):
        rolled(MONTHLY.amended(underlying="RUT"))
