import os
import signal
import subprocess
import sys
import threading
from datetime import date

import numpy as np
import pandas as pd
import pytest

import aggswap
from aggswap.backtesting.simulation import make_simulator
from aggswap.backtesting.statistics import summarise
from aggswap.market.models.model_market import ModelMarket
from aggswap.pricing.drafts import open_draft
from tests.helpers import BATES, FLAT, HESTON, MATURITY, NEAR, PAPER, ROOT, swap

IRREGULAR = [date(2026, 1, 15), date(2026, 1, 16), date(2026, 2, 9)]


def unbiased(result):
    row = result.to_dict()
    return abs(row["floating_mean"] - row["fair_rate"]) < 3.5 * np.hypot(
        row["floating_stderr"], row["fair_rate_stderr"]
    )


@pytest.mark.parametrize("monitoring", ["daily", "weekly", IRREGULAR], ids=["daily", "weekly", "irregular"])
@pytest.mark.parametrize("model", [HESTON, BATES], ids=["heston", "bates"])
@pytest.mark.parametrize("contract", PAPER)
def test_listed_legs_are_unbiased_and_hedged_exactly_on_every_path(contract, model, monitoring):
    result = aggswap.backtest(
        swap(contract, fixing="listed", monitoring=monitoring), model, paths=12_000, seed=1, frictionless=True
    )
    assert unbiased(result)
    assert np.abs(result.residual).max() < 1e-6 * result.swap_pnl.std()


@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "termsheets").glob("*.toml")))
def test_every_sample_is_fairly_priced_in_simulation(name):
    result = aggswap.backtest(ROOT / "termsheets" / f"{name}.toml", HESTON, paths=10_000, seed=2)
    assert unbiased(result)
    assert sum(result.attribution.values()) == pytest.approx(result.residual.mean(), abs=1e-6)


@pytest.mark.parametrize(
    "terms",
    [
        {"contract": "third_moment"},
        {"contract": "fourth_moment", "holdings": "zero"},
        {"contract": "third_moment", "start_date": NEAR},
        {"contract": "conventional_variance", "start_date": NEAR},
        {"contract": "conventional_corridor", "lower_barrier": 4900, "monitoring": "weekly"},
        {"contract": "custom", "claims": [np.sqrt], "a": lambda u: u[0] ** 4, "monitoring": "weekly"},
    ],
    ids=lambda terms: terms["contract"],
)
def test_smile_legs_are_unbiased_with_jumps(terms):
    assert unbiased(aggswap.backtest(swap(**terms), BATES, paths=20_000, seed=3, frictionless=True))


@pytest.mark.parametrize("contract", ["log_variance", "third_moment"])
def test_a_path_written_out_as_chains_gives_the_same_pnl(contract, tmp_path):
    model = BATES.model_copy(update={"spread": BATES.spread.model_copy(update={"absolute": 2e-4, "relative": 2e-4})})
    terms = swap(
        contract,
        fixing="listed",
        underlying={"root": "SIM", "tick": 1e-6},
        grid={"lowest": 3500, "highest": 5600, "step": 50},
    )
    simulated, strikes = aggswap.backtest(terms, model, paths=2, seed=4), model.strikes.values()
    market = ModelMarket(model)
    simulator = make_simulator(open_draft(terms, market), market, aggswap.HedgePolicy(), None, 4)
    for day, slices, spot in simulator.markets(simulator.paths(0, 2)):
        settlement, rows = spot[1], []
        for expiry_slice in slices.values():
            for kind in ("call", "put"):
                bid, ask = expiry_slice.quotes.bid_ask(strikes, np.full((2, len(strikes)), kind == "call"))
                rows.append(
                    pd.DataFrame(
                        {
                            "quote_date": day,
                            "expiry": MATURITY,
                            "type": kind,
                            "strike": strikes,
                            "bid": bid[1],
                            "ask": ask[1],
                        }
                    )
                )
            pd.concat(rows).to_csv(tmp_path / f"{day}.csv", index=False)
    history = aggswap.backtest(terms, aggswap.read_market(tmp_path, rate=0.05), settlement=settlement)
    assert history.swap_pnl == pytest.approx(simulated.swap_pnl[1], rel=2e-4)
    assert history.hedge_pnl == pytest.approx(simulated.hedge_pnl[1], rel=2e-3)


@pytest.mark.parametrize("sigma", [0.0, 1e-4])
def test_merton_is_bates_with_a_still_variance(sigma):
    result = aggswap.backtest(
        swap(fixing="listed"), BATES.model_copy(update={"sigma": sigma}), paths=20_000, frictionless=True
    )
    assert unbiased(result)
    assert np.abs(result.residual).max() < 1e-6 * result.swap_pnl.std()


def test_a_world_unlike_the_pricing_model_moves_the_swap_but_not_the_hedged_book():
    world = FLAT.model_copy(update={"volatility": 0.3})
    result = aggswap.backtest(swap("log_variance", fixing="listed"), FLAT, world=world, paths=5000, frictionless=True)
    assert result.floating.mean() / result.fair_rate == pytest.approx(0.09 / 0.04, rel=0.02)
    assert np.abs(result.residual).max() < 1e-4


@pytest.mark.parametrize(("contract", "band"), [("third_moment", 1.0), ("fourth_moment", 4.0)])
def test_a_band_halves_the_cost_of_rebalancing_for_little_risk(contract, band):
    terms = swap(contract, fixing="listed", maturity=date(2026, 4, 16))
    plain, banded = (run for _, run in aggswap.sweep(terms, BATES, "band", [0.0, band], paths=2000).runs)
    assert banded.rebalancing_cost < 0.5 * plain.rebalancing_cost
    assert banded.residual.std() < 0.08 * banded.swap_pnl.std()


def test_forward_only_rebalancing_lies_between_daily_and_weekly():
    def spread(**policy):
        terms = swap("fourth_moment", fixing="listed")
        return aggswap.backtest(
            terms, HESTON, paths=2000, frictionless=True, policy=aggswap.HedgePolicy(**policy)
        ).residual.std()

    assert spread() < 1e-3 < spread(trade_options="weekly") < 0.8 * spread(rebalance="weekly")


def test_a_sweep_reaches_terms_models_and_worlds():
    def rows(setting, values):
        return aggswap.sweep(swap("log_variance"), HESTON, setting, values, paths=500, frictionless=True).to_frame()

    assert rows("strikes.step", [25, 100, 250]).residual_std.is_monotonic_increasing
    assert rows("notional", [1, 2]).swap_pnl_std.pct_change()[1] == pytest.approx(1)
    table = rows("world.v0", [0.04, 0.16])
    assert table.fair_rate.nunique() == 1
    assert table.floating_mean[1] > 3 * table.floating_mean[0]
    with pytest.raises(aggswap.AggswapError, match="Did you mean band"):
        rows("bnad", [1])


def test_statistics_match_the_normal_distributions():
    row = summarise(np.random.default_rng(0).normal(size=200_000))
    for name, exact in (
        ("mean", 0),
        ("std", 1),
        ("q05", -1.644854),
        ("shortfall_05", -2.062713),
        ("shortfall_01", -2.665214),
    ):
        assert abs(row[name] - exact) < 3 * row[f"{name}_stderr"] < 0.05
    assert row["std_stderr"] == pytest.approx(400_000**-0.5, rel=0.02)


def test_results_are_identical_on_one_worker_and_on_several():
    terms = swap("custom", claims=[np.log], a=lambda u: u[0] ** 2, fixing="listed")
    one, two = (aggswap.backtest(terms, BATES, paths=10_500, seed=9, workers=n) for n in (1, 2))
    assert one.to_dict() == two.to_dict()
    assert one.to_dict() != aggswap.backtest(terms, BATES, paths=10_500, seed=10).to_dict()


def test_results_are_identical_on_a_cluster_that_loses_a_worker():
    distributed = pytest.importorskip("distributed")
    expected = aggswap.backtest(swap(), BATES, paths=80_000, seed=9).to_dict()
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        pids, killed, finished = client.run(os.getpid), [], threading.Event()

        def kill_midway():
            while not finished.wait(0.02):
                busy = [worker for worker, tasks in client.processing().items() if tasks]
                if (
                    busy
                    and cluster.scheduler.n_tasks
                    and sum(
                        g.states["memory"] + g.states["forgotten"] for g in list(cluster.scheduler.task_groups.values())
                    )
                    > 2
                ):
                    os.kill(pids[busy[0]], signal.SIGKILL)
                    killed.append(busy[0])
                    return

        killer = threading.Thread(target=kill_midway)
        killer.start()
        try:
            found = aggswap.backtest(swap(), BATES, paths=80_000, seed=9, scheduler=cluster.scheduler_address).to_dict()
        finally:
            finished.set()
            killer.join()
    assert killed
    assert found == expected


@pytest.mark.parametrize("workers", [1, 2])
def test_progress_is_shown_and_ctrl_c_stops_cleanly(workers):
    arguments = ["backtest", ROOT / "termsheets/third_moment.toml", "--market", ROOT / "examples/markets/heston.toml"]
    command = [sys.executable, "-m", "aggswap", *arguments, "--paths", "5000000", "--workers", str(workers), "--json"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            # A progress line comes only once a block is back, so the run is under way when it is interrupted.
            assert any("Blocks of paths" in line for line in process.stderr)
            os.killpg(process.pid, signal.SIGINT)
            out, err = process.communicate(timeout=300)
        finally:
            process.kill()
    assert (process.returncode, out) == (130, "")
    assert "Traceback" not in err
