"""The one pass over a block of paths, against the trader and the ledger that a history uses."""

from datetime import date

import numpy as np
import pytest

import aggswap
from aggswap.backtesting.accounts import Account
from aggswap.backtesting.fused_accounts import FusedAccount
from aggswap.backtesting.replay import Replay
from aggswap.backtesting.simulation import make_simulator
from aggswap.backtesting.simulator import CHUNK
from aggswap.market.models.model_market import ModelMarket
from aggswap.pricing.drafts import open_draft
from aggswap.theory.interpolants import Interpolants
from tests.helpers import BATES, HESTON, NEAR, sample_terms, swap

pytestmark = pytest.mark.filterwarnings("ignore::aggswap.AggswapWarning")


def check_against_the_plain_account(terms, model=BATES, **policy):
    market = ModelMarket(model)
    simulator = make_simulator(open_draft(terms, market), market, aggswap.HedgePolicy(**policy), None, 5)
    replays = [Replay(simulator.hedged, 150, account_type=kind) for kind in (Account, FusedAccount)]
    for day, slices, spot in simulator.markets(simulator.paths(0, 150)):
        for replay in replays:
            replay.step(day, slices, {day: spot}, spot)
    plain, fused = (replay.outcome() for replay in replays)
    tolerance = 1e-8 * plain.hedge_pnl.std()
    assert tolerance > 0
    assert fused.hedge_pnl == pytest.approx(plain.hedge_pnl, abs=tolerance)
    assert fused.opening_cost == pytest.approx(plain.opening_cost, abs=tolerance)
    for name, line in plain.attribution.items():
        assert fused.attribution[name] == pytest.approx(line, abs=tolerance), name
    assert np.abs(fused.attribution["unexplained"]).max() < tolerance


@pytest.mark.parametrize(
    "policy",
    [
        {},
        {"fee": 1.3, "spread_share": 0.4},
        {"whole_lots": False},
        {"costs": False},
        {"costs": False, "whole_lots": False},
        {"forward": "future", "fee": 2.0},
        {"trade_options": "weekly"},
        {"rebalance": "never"},
    ],
    ids=str,
)
def test_every_policy_gives_the_plain_accounts_money_on_each_path(policy):
    check_against_the_plain_account(swap("fourth_moment", fixing="listed"), **policy)


@pytest.mark.parametrize("name", ["calendar_spread", "forward_variance", "capped_variance", "package", "gamma"])
def test_the_fused_account_matches_the_ledger_for_swaps_of_several_strips_and_of_late_starts(name):
    check_against_the_plain_account(sample_terms(name))


def test_the_fused_account_matches_the_ledger_on_a_grid_with_strikes_that_the_model_does_not_list():
    model = aggswap.Heston(**HESTON.model_dump() | {"strikes": {"lowest": 4000, "highest": 6000, "step": 100}})
    check_against_the_plain_account(swap(grid={"lowest": 3500, "highest": 6500, "step": 50}), model)


def test_the_fused_account_matches_the_ledger_across_a_disrupted_day():
    check_against_the_plain_account(swap(maturity=NEAR, disrupted_days=[date(2026, 1, 21)]))


def test_the_fused_account_matches_the_ledger_on_an_exchange_that_trades_tenths_of_a_lot():
    check_against_the_plain_account(swap(underlying="BTC", maturity=NEAR), fee=5.0)


def test_a_simulation_pays_deribits_own_fee_which_the_fused_account_cannot_work_out():
    terms = swap(underlying="BTC", maturity=NEAR)
    charged, free = (aggswap.backtest(terms, BATES, paths=100, policy=aggswap.HedgePolicy(fee=f)) for f in (None, 0.0))
    assert charged.residual.mean() < free.residual.mean()
    assert charged.attribution["fees"] == pytest.approx(charged.residual.mean() - free.residual.mean())


def test_a_path_does_not_depend_on_how_many_are_asked_for():
    terms = swap(fixing="listed", monitoring="weekly")
    few, many = (aggswap.backtest(terms, HESTON, paths=paths, seed=3) for paths in (CHUNK, 10 * CHUNK + 1))
    assert many.residual[:CHUNK] == pytest.approx(few.residual, abs=1e-3)
    assert len(np.unique(many.floating)) == 10 * CHUNK + 1


def test_baskets_are_priced_on_many_paths_as_on_one():
    generator = np.random.default_rng(0)
    strikes = np.sort(generator.uniform(50, 150, 30))
    baskets = Interpolants(strikes, np.array([np.log(strikes), strikes**2]))
    forwards = generator.uniform(20, 200, 700)
    marks = np.asfortranarray(generator.uniform(0, 3, (700, 30)))
    one_by_one = [baskets.price(forward, own) for forward, own in zip(forwards, marks, strict=True)]
    assert pytest.approx(np.array(one_by_one), rel=1e-12) == baskets.price(forwards, marks).T
