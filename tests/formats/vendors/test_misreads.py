"""Files that could be read as something that they are not. Unless a test says otherwise, volatility is a flat 20%."""

import json
import re
import shlex
from datetime import date, timedelta
from math import exp, log, sqrt
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import aggswap
from tests.helpers import CASES, TODAY, shared

CHAINS = CASES / "chains"
RATES = CASES / "rates"


def volatilities(result):
    return [100 * sqrt(row["log_variance"] / row["years"]) for row in result.json]


def black_chain(days, strikes, volatility=0.2, forward=5000.0, rate=0.04):
    rows = []
    for strike in strikes:
        for kind, option in (("call", ql.Option.Call), ("put", ql.Option.Put)):
            price = ql.blackFormula(
                option, float(strike), forward, volatility * sqrt(days / 365), exp(-rate * days / 365)
            )
            rows.append((TODAY, TODAY + timedelta(days), kind, strike, 0.995 * price, 1.005 * price))
    return pd.DataFrame(rows, columns=["quote_date", "expiry", "type", "strike", "bid", "ask"])


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("vol_bid_ask_with_type.csv", [20]),
        ("vol_bid_ask_20260114.csv", [20]),
        ("thetadata_quote_0935.csv", [20]),
        ("ndx_morning.csv", [16.79]),
        ("american_cash_dividend.csv --rate 0.045 --dividends american_cash_dividend.dividends.csv", [15]),
        ("american_negative_rate.csv --style american --rate -0.006", [30]),
        ("vsurfd_put_call_gap.csv", [50]),
        ("vol_grid_20260114.csv --forward-price 5000", [20, 20, 20]),
        ("fx_by_delta.csv", [8]),
        ("fx_rr_bf.csv", [8, 8]),
        ("otm_only_two_expiries.csv", [20, 20]),
        ("otm_only_two_expiries.csv --forward-price 5000 --expiry 2026-02-13", [20]),
        ("calls_only_two_expiries.csv --forward-price 5016.47 --expiry 2026-02-13", [20]),
        ("calls_no_type.csv --forward-price 5000", [20]),
        ("call_put_last.csv --as-of 2026-01-14 --expiry 2026-02-13", [20]),
        ("type_in_chinese.csv", [20]),
        ("okx.json", [50]),
        ("deribit_mark_iv.csv", [50]),
        ("underlying_codes.csv --column underlying=us_code", [20, 20]),
    ],
)
def test_a_file_gives_the_volatility_that_it_was_made_with(arguments, expected, cli, monkeypatch):
    monkeypatch.chdir(CHAINS)
    result = cli("moments", "--json", "--rate", 0.04, "--market", *arguments.split())
    assert volatilities(result) == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("first_page.json", "only part of the chain"),
        ("american_cash_dividend.csv", "--dividends"),
        ("vol_grid_20260114.csv", "Give it with --forward-price."),
        ("calls_no_type.csv", "Give it with --forward-price."),
        ("calls_only_two_expiries.csv --forward-price 5016.47", "--forward-price and its --expiry"),
        ("call_put_last.csv", "--as-of.*--expiry"),
        ("underlying_codes.csv", "--column underlying=us_code"),
    ],
)
def test_a_file_that_lacks_something_names_the_way_in(arguments, said, cli, monkeypatch):
    monkeypatch.chdir(CHAINS)
    assert re.search(said, cli("moments", "--rate", 0.045, "--market", *arguments.split()).err)


def test_a_reply_is_whole_once_its_last_page_is_beside_it(cli):
    reply = json.loads((CHAINS / "first_page.json").read_text())
    Path("pages").mkdir()
    Path("pages/1.json").write_text(json.dumps({**reply, "results": reply["results"][::2]}))
    Path("pages/2.json").write_text(json.dumps({"results": reply["results"][1::2]}))
    result = cli("moments", "--market", "pages", "--rate", 0.04)
    assert (result.code, "only part" in result.err) == (0, False)


def test_a_thin_expiry_takes_the_unit_of_its_file():
    full = black_chain(60, range(3000, 8000, 100), volatility=0.6, rate=0)
    thin = black_chain(21, range(4000, 6300, 250), volatility=0.6, rate=0)
    is_outside = (thin.strike >= 5000) == (thin.type == "call")
    in_coin = pd.concat([full, thin[is_outside | (thin.strike == 5000)]])
    in_coin[["bid", "ask"]] /= 5000
    rows = aggswap.moments(aggswap.read_market(in_coin, rate=0.0))
    assert [sqrt(row.log_variance / row.slice.years) for row in rows] == pytest.approx([0.6, 0.6], rel=0.01)


@pytest.mark.parametrize("columns", [None, {"type": "[OPTION_RIGHT]"}])
def test_a_bitcoin_history_has_every_day_at_a_bitcoins_volatility(columns):
    market = aggswap.read_market(shared("data/deribit/optionsdx"), rate=0.04, columns=columns)
    frame = aggswap.series(market, days=[14, 30]).to_frame()
    assert frame.date.nunique() == 31
    assert np.sqrt(frame.log_variance * 365 / frame.days).between(0.5, 1.1).all()


@pytest.mark.parametrize(("own", "warns"), [(0.2, False), (20, False), (0.22, False), (0.6, True), (8, True)])
def test_a_file_whose_own_volatilities_are_far_from_ours_gets_a_warning(own, warns, recwarn):
    aggswap.moments(aggswap.read_market(black_chain(30, range(4000, 6000, 50)).assign(iv=own), rate=0.04))
    assert any("the file's own is" in str(each.message) for each in recwarn) == warns


def test_a_narrow_chain_of_prices_is_not_taken_for_volatilities():
    (row,) = aggswap.moments(aggswap.read_market(black_chain(90, range(4900, 5125, 25)), rate=0.04))
    assert sqrt(row.log_variance / row.slice.years) == pytest.approx(0.2, rel=0.03)


@pytest.mark.parametrize("labels", [("Kauf", "Verkauf"), (1, 0), (0, 1), (1, -1), ("コール", "プット")])
def test_types_in_any_language_or_coding_are_known_by_their_prices(labels, cli):
    chain = black_chain(30, range(4000, 6000, 50))
    chain["type"] = chain.type.map(dict(zip(("call", "put"), labels, strict=True)))
    chain.rename(columns={"type": "Art", "strike": "Basis", "bid": "Geld", "ask": "Brief"}).to_csv("c.csv", index=False)
    flags = shlex.split(cli("moments", "--market", "c.csv").err.split("suggest: ")[1])
    assert volatilities(cli("moments", "--market", "c.csv", "--json", *flags)) == pytest.approx([20], rel=0.002)


def test_one_damaged_type_among_good_ones_is_still_refused():
    chain = black_chain(30, range(4000, 6000, 50))
    chain.loc[7, "type"] = "X"
    with pytest.raises(aggswap.AggswapError, match="line 9: type is 'X'"):
        aggswap.read_market(chain)


def test_columns_are_not_suggested_if_they_would_not_read_the_file(cli):
    chain = black_chain(30, range(4000, 6000, 50)).assign(type=lambda frame: np.arange(len(frame)) // 40)
    chain.rename(columns={"type": "Art", "bid": "Geld", "ask": "Brief"}).to_csv("c.csv", index=False)
    result = cli("moments", "--market", "c.csv")
    assert (result.code, "suggest" in result.err) == (2, False)


def test_any_root_that_a_file_marks_as_morning_settled_expires_at_the_open():
    chain = black_chain(2, range(4800, 5200, 10)).assign(root="DJX", am_settlement=1)
    (row,) = aggswap.moments(aggswap.read_market(chain, rate=0.04))
    assert row.slice.years * 365 * 24 == pytest.approx(48 - 6.5)


@pytest.mark.parametrize(("file", "rate"), [("small_per_cent.csv", 0.00121), ("decimal_sofr.csv", 0.0436)])
def test_parity_shows_whether_small_rates_are_per_cent(file, rate):
    chain = black_chain(30, range(4000, 6000, 50), rate=rate)
    (row,) = aggswap.moments(aggswap.read_market(chain, rate=RATES / file))
    assert -log(row.slice.discount) / row.slice.years == pytest.approx(rate, rel=0.01)


@pytest.mark.parametrize(("unit", "rate"), [("%", 0.000436), ("decimal", 0.0436)])
def test_small_rates_that_parity_cannot_settle_are_asked_about(unit, rate):
    with pytest.raises(aggswap.AggswapError, match="Head the column 'sofr %' or 'sofr decimal'"):
        aggswap.read_market(CHAINS / "fx_by_delta.csv", rate=RATES / "decimal_sofr.csv")
    headed = pd.read_csv(RATES / "decimal_sofr.csv").rename(columns={"sofr": f"sofr {unit}"})
    (row,) = aggswap.moments(aggswap.read_market(CHAINS / "fx_by_delta.csv", rate=headed))
    assert -log(row.slice.discount) / row.slice.years == pytest.approx(rate, rel=0.01)


def test_a_split_in_the_closes_is_refused_only_by_a_swap_that_spans_it():
    terms = aggswap.read_termsheet(RATES / "stock_variance.toml")
    closes = RATES / "closes_split_3for2.csv"
    with pytest.raises(aggswap.AggswapError, match=r"on 2026-01-29 .* factor of 1\.5"):
        aggswap.value(terms, closes=closes)
    assert abs(aggswap.value(terms.amended(maturity=date(2026, 1, 28)), closes=closes).present_value) < 20_000
    adjusted = pd.read_csv(closes).drop(columns="Close")
    assert aggswap.value(terms, closes=adjusted).present_value == pytest.approx(-12_526, abs=100)
