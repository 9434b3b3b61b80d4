"""A trade's whole life in memory, against the same life kept in files."""

import inspect
import re
import warnings
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

import aggswap
from tests.helpers import MATURITY, NARROW, TODAY, cash_paid, run_day_by_day, sample, sample_market, swap

LATER = date(2026, 1, 20)
POLICY = aggswap.HedgePolicy(fee=1.3)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def opened(contract="third_moment", **terms):
    draft = swap(contract, fixing="listed", grid=NARROW, **terms)
    return aggswap.quote(draft, sample_market().on(TODAY), at="offer", policy=POLICY).trade


def seasoned(until=LATER, **terms):
    return run_day_by_day(opened(**terms), sample_market(), sample()[1], POLICY, until)


def test_a_whole_life_writes_no_file_and_its_explanation_is_the_cash_paid():
    trade = seasoned(MATURITY)
    backtest = aggswap.backtest(trade, sample_market(), closes=sample()[1], policy=POLICY)
    settlement = aggswap.value(trade).settlement_amount
    assert settlement == pytest.approx(backtest.swap_pnl)
    explained = aggswap.explain(trade, sample_market(), start="2026-01-13", end=MATURITY)
    assert explained.pnl == pytest.approx(settlement + cash_paid(trade, sample()[1]), abs=0.01)
    assert (trade.positions, list(Path().iterdir())) == ((), [])


def test_a_trade_gives_what_its_files_give_and_reads_back_from_them():
    trade, today = seasoned(), sample_market().on("2026-01-21")
    trade = trade.with_fixings(today)
    trade.write("t.toml", fixings="f.csv", positions="p.csv")
    for function in (aggswap.risk, aggswap.hedge, aggswap.unwind):
        expected = function("t.toml", today, fixings="f.csv", positions="p.csv").to_dict()
        assert function(trade, today).to_dict()["as_of"] == expected["as_of"]
        for key in {"delta", "vega", "lines", "present_value"} & expected.keys():
            assert function(trade, today).to_dict()[key] == expected[key]
    again = aggswap.Trade.read("t.toml", fixings="f.csv", positions="p.csv")
    assert (again.fixings.rows, again.fills.fills) == (trade.fixings.rows, trade.fills.fills)


def test_adding_the_same_fixings_or_fills_again_changes_nothing():
    trade = opened()
    tickets = aggswap.hedge(trade, sample_market().on(TODAY))
    once = trade.with_fills(tickets).with_fixings(sample_market(), through=LATER)
    twice = once.with_fills(tickets).with_fixings(sample_market(), through=LATER)
    assert (twice.fills.fills, twice.fixings.rows) == (once.fills.fills, once.fixings.rows)
    assert (len(trade.fills), len(trade.fixings), len(once.fixings)) == (0, 0, 4)


def test_a_past_day_is_valued_and_risked_as_it_then_stood():
    then, now, day = seasoned(date(2026, 1, 15)), seasoned(), sample_market().on("2026-01-15")
    assert aggswap.value(now, day).present_value == aggswap.value(then, day).present_value
    assert aggswap.risk(now, day).greeks == aggswap.risk(then, day).greeks


def test_several_trades_are_a_book_that_behaves_as_a_mapping():
    trades = [seasoned(id="skew"), seasoned(contract="fourth_moment", notional=1e5, id="kurtosis")]
    today = sample_market().on(LATER)
    book = aggswap.value(trades, today)
    assert (list(book), len(book), "skew" in book, book.get("none")) == (["skew", "kurtosis"], 2, True, None)
    assert [each.present_value for each in book.values()] == [aggswap.value(t, today).present_value for t in trades]
    together = aggswap.risk(trades, today).greeks["vega"]
    assert together.hedge == pytest.approx(sum(aggswap.risk(t, today).greeks["vega"].hedge for t in trades))


def test_real_fills_from_a_frame_replace_the_tickets_that_were_taken_as_filled():
    trade = opened()
    tickets = aggswap.hedge(trade, sample_market().on(TODAY))
    options = tickets.to_frame().query("instrument != 'forward'")
    fills = options[["symbol", "side", "quantity"]].assign(price=options.price + 0.05, date=pd.Timestamp(TODAY))
    with pytest.warns(aggswap.AggswapWarning, match="forward's ticket is still taken as filled"):
        filled = trade.with_fills(tickets).with_fills(fills)
    assert filled.positions == tickets.positions
    assert filled.fills.to_frame().price.tolist()[1:] == pytest.approx(fills.price.tolist())


def test_every_table_may_be_a_frame_or_a_series():
    trade, closes = seasoned(), pd.Series(sample()[1]).rename(index=pd.Timestamp)
    today = sample_market().on(LATER)
    expected = aggswap.risk(trade, today).greeks["vega"]
    for fixings in (trade.fixings.to_frame(), trade.fixings.to_frame().drop(columns=["trade", "status"])):
        given = {"fixings": fixings, "positions": trade.fills.to_frame(), "closes": closes.to_frame("Close")}
        assert aggswap.risk(trade.terms, today, **given).greeks["vega"] == pytest.approx(expected)
    assert opened().with_fixings(today, closes=closes).fixings.rows == trade.fixings.rows
    curve = pd.DataFrame({"days": [7, 365], "rate": [0.05, 0.05]})
    dividends = pd.Series({pd.Timestamp("2027-01-05"): 1.0})
    for rate in (curve, 0.05 + 0 * closes):
        market = aggswap.read_market(sample()[0], rate=rate, dividends=dividends, as_of=TODAY)
        assert aggswap.moments(market, expiry=MATURITY)[0].slice.discount == pytest.approx(0.9959, abs=1e-4)


def test_frames_hold_real_dates():
    trade, today = seasoned(), sample_market().on(LATER)
    backtest = aggswap.backtest(trade, sample_market(), closes=sample()[1])
    columns = [
        aggswap.value(trade, today).to_frame().payment_date,
        aggswap.value([trade], today).to_frame().as_of,
        aggswap.hedge(trade.terms, sample_market().on(TODAY)).to_frame().expiry,
        aggswap.moments(today).to_frame().expiry,
        trade.fills.to_frame().date,
        trade.fixings.to_frame().index,
        backtest.to_frame().index,
    ]
    assert all(isinstance(value, date) for column in columns for value in column)


def test_reprs_are_one_line_and_say_what_the_thing_is():
    trade, today = seasoned(), sample_market().on(LATER)
    assert repr(today) == "<Market 'the DataFrame': 40 dates from 2026-01-14 to 2026-03-12, on 2026-01-20>"
    assert repr(trade).startswith("<Trade 'swap': short third_moment on SPXW, 2026-01-14 to 2026-02-13; 4 fixings, ")
    assert repr(aggswap.value(trade, today)).startswith("<Valuation: as_of='2026-01-20', present_value=")
    for thing in (trade.terms, trade.fixings, trade.fills, aggswap.risk(trade, today), aggswap.value([trade], today)):
        assert re.fullmatch(".{10,300}", repr(thing))
    assert "Present value" in str(aggswap.value(trade, today))


def test_an_error_names_the_argument_and_a_warning_points_at_the_caller(cli):
    with pytest.raises(aggswap.AggswapError, match="`fixings`, or a Trade") as refusal:
        aggswap.value(opened(), sample_market().on(LATER))
    assert "--" not in str(refusal.value)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", aggswap.AggswapWarning)
        aggswap.moments(sample_market())
        aggswap.value(seasoned(), sample_market().on("2026-01-21"))
    assert {warning.filename for warning in said} == {__file__}
    assert "`market.on(date)`" in str(said[0].message)
    sample()[0].to_csv("chains.csv", index=False)
    assert "--as-of" in cli("moments", "--market", "chains.csv").err


def test_a_ladder_says_each_warning_once():
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", aggswap.AggswapWarning)
        aggswap.quote(swap(notional=1e8), sample_market(), tenors=["2w", "1m", "2m"])
    assert sum("participation limit" in str(warning.message) for warning in said) == 1


def test_completion_and_signatures_show_a_contracts_own_fields():
    parameters = inspect.signature(aggswap.ThirdMomentSwap).parameters
    assert list(parameters)[:3] == ["underlying", "side", "maturity"]
    assert {"holdings", "crash_guard"} <= {*parameters} & {*dir(aggswap.ThirdMomentSwap)} & {*dir(swap())}
    assert "model_validate_json" not in dir(swap())


def test_a_swap_that_has_not_matured_is_backtested_to_the_last_day_of_the_data():
    chains, closes = sample()
    so_far = aggswap.read_market(chains[chains.quote_date <= LATER], rate=1e-12)
    trade = run_day_by_day(aggswap.quote(swap(fixing="listed"), so_far).trade, so_far, closes, POLICY)
    with pytest.warns(aggswap.AggswapWarning, match="marked on 2026-01-20"):
        result = aggswap.backtest(trade, so_far, policy=POLICY)
    explained = aggswap.explain(trade, so_far, start="2026-01-13", end=LATER)
    assert (result.swap_pnl, result.hedge_pnl) == pytest.approx((explained.swap.pnl, explained.hedge.pnl), abs=0.01)
    assert (result.has_matured, result.attribution["unexplained"]) == (False, pytest.approx(0, abs=1e-4))
    assert "before maturity" in result.summary()
