"""Nothing that is recorded is lost, and nothing is recorded that cannot be right."""

import csv
import os
import signal
import subprocess
import sys
from datetime import date
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import aggswap
from tests.helpers import BATES, FLAT, MATURITY, TODAY, chains_on, moved, sample, sample_market, swap

NEXT = date(2026, 1, 15)
OPENING = ("trade.toml", "--market", "14.csv", "--rate", 0.05)
LIVE = ("trade.toml", "--market", "15.csv", "--rate", 0.05, "--fixings", "f.csv")


@pytest.fixture
def desk(cli):
    """A folder with a struck trade, two days' chains and the first fixing."""
    for day in (TODAY, NEXT):
        chains_on(day).to_csv(f"{day.day}.csv", index=False)
    aggswap.quote(swap(fixing="listed"), sample_market(), write="trade.toml")
    assert cli("fix", *OPENING, "--fixings", "f.csv").code == 0
    return cli


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.suffix != ".lock"}


@pytest.mark.parametrize("target", ["f.csv", "trade.toml", "15.csv", "14.csv", "p.csv", "rates.csv"])
@pytest.mark.parametrize("flag", ["--out", "--report", "--write-positions"])
def test_an_output_replaces_no_input_and_no_record_of_another_kind(desk, flag, target):
    desk("hedge", *OPENING, "--write-positions", "p.csv")
    Path("rates.csv").write_text("days,rate\n30,0.05\n")
    before = contents()
    run = desk("hedge", *LIVE, "--rate", "rates.csv", flag, target)
    if (flag, target) != ("--write-positions", "p.csv"):
        assert (run.code, contents()) == (2, before)
        assert "Write to another file" in run.err


def test_a_struck_termsheet_that_is_written_over_is_kept_under_a_number(desk):
    first = Path("trade.toml").read_bytes()
    for strike in (-1.2, -1.3):
        with pytest.warns(aggswap.AggswapWarning, match=r"kept as trade.toml.\d"):
            aggswap.quote(swap(strike=strike), sample_market(), write="trade.toml")
    assert Path("trade.toml.1").read_bytes() == first
    assert [aggswap.read_termsheet(name).strike for name in ("trade.toml.2", "trade.toml")] == [-1.2, -1.3]


def test_a_tenfold_slip_is_refused_until_confirmed_and_a_crash_is_not(tmp_path):
    struck = aggswap.quote(swap(), FLAT).struck
    files = {"fixings": tmp_path / "f.csv"}
    aggswap.fix(struck, FLAT, **files)
    slip = moved(FLAT, NEXT, 499.0, strikes=None)
    for function in (aggswap.value, aggswap.hedge, aggswap.risk, aggswap.unwind, aggswap.fix):
        with pytest.raises(aggswap.AggswapError, match=r"2026-01-15 is 500.*was 5012.*accept_move=True"):
            function(struck, slip, **files)
    with pytest.raises(aggswap.AggswapError, match="past the limit"):
        aggswap.backtest(struck, sample_market(), settlement=900)
    assert aggswap.value(struck, moved(FLAT, NEXT, 3950.0), **files).accrued < 0
    assert aggswap.fix(struck, slip, accept_move=True, **files).action == "recorded"
    with pytest.warns(aggswap.AggswapWarning, match=r"f.csv: the level of 2026-01-15"):
        aggswap.value(struck, slip, **files)


def test_a_bad_day_in_bitcoin_goes_through():
    terms = swap("conventional_variance", underlying="BTC", maturity=date(2026, 1, 16), vega_notional=1, strike_vol=50)
    closes = {TODAY: 100_000.0, NEXT: 52_000.0, date(2026, 1, 16): 60_000.0}
    assert aggswap.value(terms, closes=closes).settlement_amount < 0
    with pytest.raises(aggswap.AggswapError, match="past the limit"):
        aggswap.value(terms, closes={**closes, NEXT: 10_000.0})


def test_a_close_far_from_the_days_chain_is_refused(tmp_path):
    terms = swap("conventional_variance", vega_notional=1e5)
    with pytest.raises(aggswap.AggswapError, match=r"close of 2026-01-14 is 500, but the chain's forward is 5012"):
        aggswap.fix(terms, sample_market(), fixings=tmp_path / "f.csv", as_of=TODAY, closes={TODAY: 500.0})
    assert not (tmp_path / "f.csv").exists()


@pytest.mark.parametrize(
    ("terms", "advice"),
    [(swap(strike=1.458), "its sign"), (swap("log_variance", vega_notional=1e5, strike_vol=484), "write 22")],
)
def test_a_strike_of_the_wrong_sign_or_unit_gets_a_warning(terms, advice):
    for function in (aggswap.quote, aggswap.value):
        with pytest.warns(aggswap.AggswapWarning, match=advice):
            function(terms, BATES)


def test_a_chain_with_no_root_says_which_is_assumed():
    with pytest.warns(aggswap.AggswapWarning, match="names no root.*XSP"):
        aggswap.quote(swap(underlying="XSP"), aggswap.read_market(chains_on().drop(columns="root"), rate=0.05))


@pytest.mark.parametrize("contract", ["third_moment", "fourth_moment", "log_variance", "conventional_variance"])
def test_rounding_is_accepted_only_where_it_leaves_the_settlement(contract, tmp_path):
    struck = aggswap.quote(swap(contract), sample_market()).struck
    path = tmp_path / "f.csv"
    given = {"fixings": path, "closes": sample()[1]}
    aggswap.fix(struck, sample_market(), through=MATURITY, **given)
    exact = aggswap.value(struck, fixings=path).settlement_amount
    table = pd.read_csv(path)
    table.to_csv(path, index=False, float_format="%.10g")
    assert aggswap.value(struck, fixings=path).settlement_amount == pytest.approx(exact, abs=20)
    assert aggswap.fix(struck, sample_market(), as_of=NEXT, **given).action == "unchanged"
    table.to_csv(path, index=False, float_format="%.4f")
    if contract != "conventional_variance":  # which pays on closes, and those have two decimals
        with pytest.raises(aggswap.AggswapError, match="lost digits"):
            aggswap.value(struck, fixings=path)
        aggswap.fix(struck, sample_market(), through=MATURITY, restate=True, **given)
    assert aggswap.value(struck, fixings=path).settlement_amount == pytest.approx(exact, abs=0.01)


def test_dates_that_could_be_either_way_round_are_read_as_the_schedule_has_them(tmp_path):
    struck = aggswap.quote(swap(trade_date=date(2026, 2, 2)), sample_market()).struck
    aggswap.fix(struck, sample_market(), fixings=tmp_path / "f.csv", through="2026-02-04")
    expected = aggswap.value(struck, sample_market(), fixings=tmp_path / "f.csv").present_value
    for spelling in ("%m/%d/%Y", "%d/%m/%Y"):
        pd.read_csv(tmp_path / "f.csv", parse_dates=["date"]).to_csv(
            tmp_path / "g.csv", index=False, date_format=spelling
        )
        assert aggswap.value(struck, sample_market(), fixings=tmp_path / "g.csv").present_value == pytest.approx(
            expected
        )


@pytest.mark.parametrize("dialect", [{}, {"sep": ";", "decimal": ","}])
@pytest.mark.parametrize("note", ["N/A", "10 m² ½", " -5 lots, 'short' ", "=A1", "1,5"])
def test_notes_and_columns_are_kept_as_typed(desk, note, dialect):
    desk("hedge", *OPENING, "--write-positions", "p.csv")
    for name in ("f.csv", "p.csv"):
        pd.read_csv(name, dtype=str).assign(note=note, Remarks=note).to_csv(name, index=False, **dialect)
    assert desk("fix", *LIVE).code == 0
    assert desk("hedge", *LIVE, "--positions", "p.csv", "--write-positions", "p.csv").code == 0
    assert desk("hedge", *LIVE, "--positions", "p.csv", "--json").json["lines"] == []
    for name in ("f.csv", "p.csv"):
        first = next(csv.DictReader(Path(name).read_text().splitlines(), delimiter=dialect.get("sep", ",")))
        assert first["note"] == first["Remarks"] == note


def test_a_workbook_stays_a_workbook(desk):
    with pd.ExcelWriter("f.xlsx") as writer:
        pd.DataFrame({"mine": ["=1+1"]}).to_excel(writer, sheet_name="Cover", index=False)
        pd.read_csv("f.csv").assign(note="seen").to_excel(writer, sheet_name="Fixings", index=False)
    assert desk("fix", *LIVE[:-1], "f.xlsx").code == desk("fix", *LIVE).code == 0
    book = openpyxl.load_workbook("f.xlsx")
    assert (book["Cover"]["A2"].value, book["Fixings"]["L2"].value, book["Fixings"].max_row) == ("=1+1", "seen", 3)
    values = [desk("value", *LIVE[:-1], name, "--json").json["present_value"] for name in ("f.csv", "f.xlsx")]
    assert values[1] == pytest.approx(values[0])


def test_positions_carry_their_date(desk):
    desk("hedge", *LIVE, "--write-positions", "p.csv")
    for command in ("hedge", "risk", "unwind"):
        assert "positions are of 2026-01-15" in desk(command, *OPENING, "--positions", "p.csv").err


def start(*arguments, before=""):
    program = f"{before}\nfrom aggswap.cli import main\nmain()"
    command = [sys.executable, "-c", program, *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


BOTH = (*LIVE, "--positions", "p.csv", "--write-positions", "p.csv", "--out", "t.csv")
KILL_BEFORE_THE_POSITIONS = """
import os, pathlib
replace = pathlib.Path.replace
pathlib.Path.replace = lambda self, target: os._exit(9) if target.name == "p.csv" else replace(self, target)
"""


def test_a_kill_between_tickets_and_positions_is_undone_by_the_next_run(desk):
    desk("hedge", *OPENING, "--write-positions", "p.csv", "--out", "t.csv")
    before = contents()
    killed = start("hedge", *BOTH, before=KILL_BEFORE_THE_POSITIONS)
    killed.communicate()
    assert (killed.returncode, Path("p.csv").read_bytes()) == (9, before["p.csv"])
    assert "t.csv is undone" in desk("fill", "none.csv", "--positions", "p.csv").err
    assert contents() == before


def test_a_failure_between_tickets_and_positions_leaves_both_as_they_were(desk, monkeypatch):
    desk("hedge", *OPENING, "--write-positions", "p.csv", "--out", "t.csv")
    before = contents()
    replace = Path.replace

    def full(self, target):
        if target.name == "p.csv":
            raise OSError(28, "No space left on device")
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", full)
    run = desk("hedge", *BOTH)
    assert (run.code, contents()) == (2, before)
    assert "No space left" in run.err


def test_two_runs_at_once_trade_once(desk):
    desk("hedge", *OPENING, "--write-positions", "p.csv")
    expected = desk("hedge", *LIVE, "--positions", "p.csv", "--json").json["lines"]
    for run in [start("hedge", *BOTH) for _ in range(2)]:
        run.communicate()
        assert run.returncode == 0
    assert pd.read_csv("t.csv").quantity.tolist() == [line["quantity"] for line in expected]
    assert desk("hedge", *LIVE, "--positions", "p.csv", "--json").json["lines"] == []


def text_if_there(path):
    try:
        return path.read_text()
    except OSError:
        return ""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_a_killed_backtest_leaves_no_workers(desk):
    Path("model.toml").write_text((Path(__file__).parents[2] / "examples/markets/heston.toml").read_text())
    run = start("backtest", "trade.toml", "--market", "model.toml", "--paths", 1_000_000, "--workers", 2)
    assert any("Blocks of paths" in line for line in run.stderr)
    children = [
        status for status in Path("/proc").glob("[0-9]*/status") if f"PPid:\t{run.pid}\n" in text_if_there(status)
    ]
    os.kill(run.pid, signal.SIGKILL)
    run.communicate(timeout=30)  # standard error closes only when every child has gone
    assert len(children) >= 2


def test_a_long_dotted_key_is_refused_unparsed(tmp_path):
    (tmp_path / "t.toml").write_text(aggswap.new("third_moment") + "a." * 20_000 + "a = 1\n")
    with pytest.raises(aggswap.AggswapError, match="dotted key"):
        aggswap.read_termsheet(tmp_path / "t.toml")
