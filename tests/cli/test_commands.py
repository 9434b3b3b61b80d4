import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.helpers import ROOT, one_chain, sample

TERMS, MODEL = ROOT / "termsheets/third_moment.toml", ROOT / "examples/markets/bates.toml"
CHAINS = ("--market", "chains.csv", "--rate", "0.05")


@pytest.fixture(autouse=True)
def _chains(cli):
    sample()[0].to_csv("chains.csv", index=False)


@pytest.mark.parametrize(
    ("arguments", "keys"),
    [
        (("quote", TERMS, *CHAINS), "fair_rate bid_rate offer_rate all_in_bid_rate all_in_offer_rate tail_share"),
        (("quote", TERMS, *CHAINS, "--tenors", "2w,1m", "--fee", 1.3), "tenor maturity all_in_offer_rate"),
        (
            ("structure", TERMS, *CHAINS, "--max-strikes", 8),
            "all_in_bid_rate strikes captured capacity max_participation",
        ),
        (("hedge", TERMS, *CHAINS, "--format", "ibkr", "--out", "basket.csv"), "lines"),
        (("fix", TERMS, *CHAINS, "--fixings", "f.csv", "--as-of", "2026-01-14"), "date forward Y P2"),
        (("value", TERMS, *CHAINS), "present_value accrued remaining"),
        (("unwind", TERMS, *CHAINS, "--fraction", 0.5), "present_value all_in_value lines"),
        (("explain", TERMS, *CHAINS, "--from", "2026-01-13", "--to", "2026-01-14"), "pnl lines"),
        (("risk", TERMS, *CHAINS), "delta gamma vega skew theta rho vega_by_strike scenarios"),
        (
            ("backtest", TERMS, *CHAINS, "--settlement", 5000),
            "fair_rate floating_leg swap_pnl hedge_pnl residual attribution",
        ),
        (
            (
                "backtest",
                TERMS,
                "--market",
                MODEL,
                "--paths",
                100,
                "--seed",
                1,
                "--strikes",
                "3000:6000:100",
                "--spread",
                "0.1:0",
            ),
            "paths fair_rate floating_mean floating_stderr swap_pnl_std residual_mean residual_std attribution",
        ),
        (("index", *CHAINS, "--as-of", "2026-01-14"), "vix skew"),
        (("calibrate", *CHAINS, "--as-of", "2026-01-14", "--out", "fit.toml"), "v0 kappa theta sigma rho rms_error"),
        (("premia", *CHAINS), "estimates correlations swaps"),
        (
            ("moments", *CHAINS),
            "root expiry years forward discount log_variance entropy_variance m2 m3 m4 "
            "skewness kurtosis tail_share inside_spread",
        ),
        (("moments", "--market", MODEL, "--expiry", "2026-03-02"), "m4 ranges set_aside"),
        (
            ("compare", TERMS, *CHAINS, "--settlement", 5000, "--surface", "sabr"),
            "surface fair_rate residual costs failed_fits",
        ),
        (("sweep", TERMS, "--market", MODEL, "--paths", 100, "--set", "monitoring=daily,weekly"), "value residual_std"),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
def test_each_command_prints_its_json_keys_a_table_and_a_page(cli, arguments, keys):
    found = cli(*arguments, "--json", "--report", "page.html").json
    assert set(keys.split()) <= set(found[0] if isinstance(found, list) else found)
    assert "data:image/svg+xml" in Path("page.html").read_text()
    assert len(cli(*arguments).out.splitlines()) > 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("quote", "absent.toml", *CHAINS), "absent.toml: cannot be read"),
        (("quote", TERMS), "--market is missing"),
        (("quote", MODEL, "--market", TERMS), "This is a model file"),
        (("quote", TERMS, "--market", TERMS), "This is a termsheet"),
        (("quote", TERMS, "--market", "chains.csv", "--rate", 5), "Did you mean 0.05?"),
        (("quote", TERMS, "--market", "chains.csv", "--rate", "nan"), "rate is nan"),
        (("quote", TERMS, *CHAINS, "--as-of", "14/01/2026"), "year-month-day"),
        (("quote", TERMS, *CHAINS, "--write", "no/such/folder.toml"), "cannot be written"),
        (("moments", *CHAINS, "--as-of", "2026-01-19"), "The nearest are 2026-01-16 and 2026-01-20"),
        (("moments", *CHAINS, "--root", "SPWX"), "Did you mean SPXW?"),
        (("moments", "--market", MODEL, "--expiry", "2025-01-01"), "has expired"),
        (("hedge", TERMS, *CHAINS, "--as-of", "2026-01-15"), "--fixings"),
        (("hedge", TERMS, *CHAINS, "--format", "xml"), "not a ticket format"),
        (("quote", TERMS, *CHAINS, "--participation", 25), "such as 0.25"),
        (("quote", TERMS, *CHAINS, "--spread-share", 50), "from 0 to 1"),
        (("quote", TERMS, *CHAINS, "--tenors", "3 months"), "such as 2w,1m"),
        (("structure", TERMS, *CHAINS, "--max-strikes", 0), "from 1 to 100"),
        (("hedge", TERMS, *CHAINS, "--max-lines", 0), "at least 2"),
        (("backtest", TERMS, *CHAINS), "--settlement"),
        (("backtest", TERMS, *CHAINS, "--settlement", -1), "above zero"),
        (("backtest", TERMS, *CHAINS, "--settlement", 50), "the underlying's level"),
        (("backtest", TERMS, *CHAINS, "--paths", 10), "--paths does not apply"),
        (("backtest", TERMS, "--market", MODEL, "--paths", 0), "--paths must be"),
        (("backtest", TERMS, "--market", MODEL, "--rebalance", "dayly"), "Did you mean daily?"),
        (("sweep", TERMS, "--market", MODEL, "--set", "band=x"), "must be a number"),
        (("index", "--market", MODEL), "need bids and asks"),
        (("new", "thrid_moment"), "Did you mean third_moment?"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_exits_2_with_its_cause(cli, arguments, message):
    run = cli(*arguments)
    assert (run.code, run.out) == (2, "")
    assert message in " ".join(run.err.split())


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (("backtest", "--help"), "numpy QuantLib"),
        (("new", "third_moment"), "numpy QuantLib"),
        (("quote", TERMS, "--market", "day.csv"), "pandas numba matplotlib jinja2 joblib"),
    ],
    ids=["help", "new", "quote"],
)
def test_a_command_imports_only_what_it_needs(arguments, unwanted):
    one_chain().to_csv("day.csv", index=False)
    command = [sys.executable, "-X", "importtime", "-m", "aggswap", *arguments]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & set(unwanted.split())


def test_a_built_wheel_runs_the_demo_from_any_folder(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT],
        check=True,
        capture_output=True,
    )
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    script = "import sys; sys.path.insert(0, 'site'); import aggswap.cli as c; assert 'site' in c.__file__; c.main()"
    run = subprocess.run([sys.executable, "-c", script, "demo"], capture_output=True, text=True, check=True)
    assert "synthetic" in run.stdout.splitlines()[0]
    assert len(run.stdout.splitlines()) < 50
    assert Path(run.stdout.split()[-1]).read_text().lstrip().startswith("<!doctype html>")
