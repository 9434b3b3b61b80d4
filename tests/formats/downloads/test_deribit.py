"""Against a server on the loopback address. Nothing here calls Deribit."""

import json
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import pytest

import aggswap
from aggswap.formats.downloads import web
from tests.local_deribit import FIRST_DAY, serving


@pytest.fixture
def deribit(monkeypatch):
    monkeypatch.setattr(web, "PAUSES", (0.0, 0.0))
    monkeypatch.setattr(web, "TIME_OUT", 0.5)
    with serving() as server:
        yield server


@pytest.fixture
def download(cli, deribit):
    return lambda *more: cli("download", "btc", "--url", deribit.url, *more)


def test_two_commands_give_a_quote_and_the_archive_keeps_what_was_sent(download, deribit, cli):
    saved = download("--out", "chains", "--json").json
    assert deribit.requests[0] == "/api/v2/public/get_book_summary_by_currency?currency=BTC&kind=option"
    assert (saved["day"], saved["quoted_at"]) == ("2026-01-14", "2026-01-14T08:05:00+00:00")
    assert json.loads(Path(saved["chain"]).read_text())["result"] == deribit.options()
    assert len(pd.read_csv(saved["closes"])) == saved["new_closes"] == 25  # three pages
    run = cli("quote", "log_variance", "--market", "chains", "--json")
    assert run.json["fair_rate"] * 365 / 30 == pytest.approx(0.5**2, rel=0.03)
    assert "passed over" not in run.err


def test_tickets_carry_deribits_symbols_and_its_fee_in_coin(download, deribit):
    download()
    terms = aggswap.quote("third_moment", "chains").struck
    lines = [line for line in aggswap.hedge(terms, "chains").lines if line.instrument != "forward"]
    assert {line.symbol for line in lines} <= {option["instrument_name"] for option in deribit.options()}
    fees = [line.quantity * min(0.0003, 0.125 * line.price) for line in lines]
    assert [line.fee_in_coin for line in lines] == pytest.approx(fees)
    assert [line.fee for line in lines] == pytest.approx([100_000 * fee for fee in fees], rel=1e-3)
    assert {min(0.0003, 0.125 * line.price) == 0.0003 for line in lines} == {True, False}
    given = aggswap.hedge(terms, "chains", policy=aggswap.HedgePolicy(fee=2.0)).lines[0]
    assert given.fee == pytest.approx(2 * given.quantity)


def test_a_desk_runs_on_its_daily_downloads_through_a_weekend_to_settlement(download, deribit, cli):
    cli("init")
    download()
    draft = aggswap.quote("log_variance", "chains").struck.amended(maturity="2026-01-19", inception=None, grid=None)
    aggswap.quote(draft.amended(strike="fair"), "chains", write="trades/short.toml")
    for days in range(6):
        deribit.day = FIRST_DAY + timedelta(days)
        assert download("--json").json["new_closes"] == (days > 0)
        run = cli("day", "--json")
        assert run.json["date"] == str(deribit.day)
    assert len(pd.read_csv("fixings/short.csv", comment="#")) == 6
    assert aggswap.read_market("chains").dates[-1] == date(2026, 1, 19)


def test_a_worse_chain_never_replaces_a_better_one_and_neither_is_lost(download, deribit):
    path = Path(download("--json").json["chain"])
    good = path.read_bytes()
    deribit.minutes, deribit.every = 30, 2
    run = download("--json")
    assert (run.json["is_saved"], path.read_bytes(), "is kept" in run.err) == (False, good, True)
    deribit.every = 1
    assert download("--json").json["is_saved"]
    assert path.read_bytes() != good
    assert good in [file.read_bytes() for file in Path("chains/.set-aside").iterdir()]


def test_a_rate_limit_that_passes_is_waited_out(download, deribit):
    deribit.faults = [(429, '{"error": {"code": 10028, "message": "too_many_requests"}}'), (503, "")]
    assert download().code == 0


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ((429, ""), "rate limit"),
        ((400, '{"error": {"code": 10028}}'), "rate limit"),
        ((400, '{"error": {"code": -32602, "message": "Invalid params"}}'), "Invalid params"),
        ((502, "<html>"), "server error 502"),
        ((200, "<html>"), "not the JSON"),
        ((200, '{"result": []}'), "empty chain"),
        ((200, '{"result": {}}'), "no list of options"),
        ((200, '{"result": [{"a": 1}]}'), "cannot be read as a chain"),
        ("silence", "timed out"),
    ],
)
def test_a_failure_is_named_and_saves_nothing(fault, said, download, deribit):
    deribit.faults = [fault] * 3
    run = download()
    assert (run.code, said in run.err, Path("chains").exists()) == (2, True, False)


def test_the_chain_is_kept_if_only_the_closes_fail(download, deribit):
    deribit.faults = [None, None, *[(500, "")] * 3]
    run = download("--json")
    assert (run.json["closes"], "the closes were not" in run.err) == (None, True)
    assert Path(run.json["chain"]).exists()


@pytest.mark.parametrize("arguments", [("../BTC",), ("BTC", "--url", "deribit"), ("SPX", "--url", "http://127.0.0.1")])
def test_a_wrong_ticker_or_address_is_refused_before_anything_is_asked(arguments, cli):
    assert cli("download", *arguments).code == 2
