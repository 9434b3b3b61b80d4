"""Threads, code pages, damaged caches and small memories."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
import QuantLib as ql
from threadpoolctl import threadpool_info

import aggswap
from aggswap.market.exchanges.listings import listing_for
from tests.helpers import BATES, NARROW, NEAR, ROOT, sample, sample_market, shared, swap


def test_calls_from_several_threads_give_the_serial_results_and_leave_global_settings_alone():
    def calls(market):
        days = [market.on(day) for day in market.dates[:3]]
        terms = swap(trade_date=None, fixing="listed", grid=NARROW)
        return [
            *(lambda day=day: aggswap.calibrate(day, model="heston", expiry=NEAR).to_dict() for day in days),
            *(lambda day=day: aggswap.quote(terms, day).to_dict() for day in days),
            *(lambda day=day: aggswap.moments(day, expiry=NEAR).to_html() for day in days[:2]),
            *(lambda: aggswap.backtest(terms, market, settlement=5000.0).to_dict() for _ in range(2)),
        ]

    def settings():
        threads = [pool["num_threads"] for pool in threadpool_info()]
        return ql.Settings.instance().evaluationDate, dict(matplotlib.rcParams), threads

    serial = [call() for call in calls(sample_market())]
    before = settings()
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    try:
        with ThreadPoolExecutor(5) as pool:
            threaded = list(pool.map(lambda call: call(), calls(aggswap.read_market(sample()[0], rate=0.05))))
    finally:
        sys.setswitchinterval(interval)
    assert threaded == serial
    assert settings() == before


def test_piped_output_is_utf8_with_single_line_ends_under_a_windows_code_page():
    """The stream is set up as Windows does it."""
    program = (
        "import sys; sys.stdout.reconfigure(encoding='cp1252', newline='\\r\\n'); import aggswap.cli as c; c.main()"
    )
    hedge = ["hedge", ROOT / "termsheets/log_variance.toml", "--market", ROOT / "examples/markets/heston.toml"]
    table, tickets = (
        subprocess.run([sys.executable, "-c", program, *hedge, *more], capture_output=True, check=True).stdout
        for more in ([], ["--format", "csv"])
    )
    assert "γ(k)" in table.decode("utf-8")
    assert b"\r\r" not in tickets
    assert len(tickets.splitlines()) == tickets.count(b"\n") > 10


def test_a_damaged_cache_of_machine_code_is_rebuilt(tmp_path, monkeypatch):
    import numba

    from aggswap.arrays import kernel

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def doubled(x):
        return 2 * x

    def is_loaded_from_disk():
        compiled = kernel(doubled)
        assert compiled(21) == 42
        return bool(compiled.stats.cache_hits)

    assert (is_loaded_from_disk(), is_loaded_from_disk()) == (False, True)
    for pattern in ("*.nbi", "*.nbc"):
        for damage in (lambda data: b"", lambda data: data[:-60], lambda data: data[:40] + bytes(200) + data[240:]):
            (path,) = tmp_path.rglob(pattern)
            path.write_bytes(damage(path.read_bytes()))
            assert (is_loaded_from_disk(), is_loaded_from_disk()) == (False, True)


def test_machine_code_is_rebuilt_when_a_constant_in_another_module_changes(monkeypatch):
    from aggswap.machine_code import _what_it_uses
    from aggswap.market.compiled.fit_loops import _fit

    before = list(_what_it_uses(_fit.py_func, set()))
    monkeypatch.setattr("aggswap.market.smiles.tuning.LEAN", 5.0)
    assert list(_what_it_uses(_fit.py_func, set())) != before


def test_more_paths_than_the_memory_holds_are_refused(monkeypatch):
    from aggswap.backtesting import memory

    assert memory.free_memory() > 1e8
    monkeypatch.setattr(memory, "free_memory", lambda: 10**9)
    with pytest.raises(aggswap.AggswapError, match=r"need about 4.3 GB.*1.0 GB is free. Lower `paths` to 8,700,000"):
        aggswap.backtest(swap(), BATES, paths=50_000_000)


@pytest.mark.parametrize(
    ("day", "expiry", "lot"),
    [
        ("2021-03-01", "2021-03-25", 75),
        ("2022-06-01", "2022-06-30", 50),
        ("2024-06-03", "2024-06-27", 25),
        ("2024-12-02", "2024-12-26", 25),
        ("2025-06-02", "2025-06-26", 75),
        ("2025-12-10", "2026-01-27", 65),
    ],
)
def test_niftys_lot_goes_by_the_contract(day, expiry, lot):
    assert swap(underlying="NIFTY", trade_date=day, maturity=expiry).listing.multiplier == lot


def test_niftys_lots_are_those_of_a_bhavcopy_that_has_two_sizes():
    rows = pd.read_csv(shared("data/nifty/2025-01/2025-01-02.csv.gz"), parse_dates=["XpryDt"])
    stated = dict(zip(rows.XpryDt.dt.date, rows.NewBrdLotQty, strict=True))
    assert {expiry: listing_for("NIFTY", date(2025, 1, 2), expiry).multiplier for expiry in stated} == stated


def test_a_basket_names_eurexs_options_and_futures_by_their_index_and_its_fills_are_read_back(cli):
    Path("t.toml").write_text(aggswap.termsheet_text(swap("log_variance", underlying="OESX", grid=NARROW)))
    market = ROOT / "examples/markets/heston.toml"
    assert (
        cli("hedge", "t.toml", "--market", market, "--forward", "future", "--format", "ibkr", "--out", "b.csv").code
        == 0
    )
    basket = pd.read_csv("b.csv")
    assert set(zip(basket.Symbol, basket.SecType, basket.TradingClass, strict=True)) == {
        ("ESTX50", "OPT", "OESX"),
        ("ESTX50", "FUT", "FESX"),
    }
    Path("fills.csv").write_text(
        "Symbol,AssetClass,Expiry,Buy/Sell,Quantity,TradePrice,TradeDate\nESTX50,FUT,20260320,BUY,2,5010,20260114\n"
    )
    (held,) = aggswap.fill("fills.csv", positions="held.csv").positions
    assert (held.root, held.expiry, held.quantity, held.multiplier) == ("FESX", date(2026, 3, 20), 2, 10)
