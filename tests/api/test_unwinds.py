"""An unwind is a dated event with its cash."""

import shutil
from datetime import date
from pathlib import Path

import pytest

import aggswap
from tests.helpers import CASES, MATURITY, NARROW, TODAY, cash_paid, run_day_by_day, sample, sample_market, swap

FIRST, SECOND = date(2026, 1, 20), date(2026, 1, 28)
PERIOD = {"start": "2026-01-16", "end": "2026-01-21"}


def lived(trade, until, policy=None):
    history = sample_market()
    for day in (day for day in history.dates if (trade.fills.as_of or date.min) < day <= until):
        trade = trade.with_fixings(history.on(day), through=day, closes=sample()[1])
        trade = trade.with_fills(aggswap.hedge(trade, history.on(day), policy=policy))
    return trade


def opened(contract="third_moment", **terms):
    return aggswap.quote(swap(contract, fixing="listed", grid=NARROW, **terms), sample_market()).trade


@pytest.mark.parametrize("vehicle", ["forward", "future"])
@pytest.mark.parametrize("last_fraction", [0.5, 1.0])
@pytest.mark.parametrize("terms", [{}, {"holdings": "static"}, {"contract": "log_variance", "vega_notional": 1e5}])
def test_over_a_whole_life_with_unwinds_the_explanation_is_the_cash_paid(terms, last_fraction, vehicle):
    policy = aggswap.HedgePolicy(fee=1.3, forward=vehicle)
    whole = opened(**terms).with_fixings(sample_market(), closes=sample()[1])
    trade = lived(opened(**terms), FIRST, policy)
    trade = aggswap.unwind(trade, sample_market().on(FIRST), fraction=0.25, cash=-4321.0, policy=policy).trade
    second = aggswap.unwind(
        lived(trade, SECOND, policy), sample_market().on(SECOND), fraction=last_fraction, policy=policy
    )
    trade = lived(second.trade, MATURITY, policy)

    left = 0.75 * (1 - last_fraction)
    for day, share in (("2026-01-16", 1), (FIRST, 0.75), ("2026-01-27", 0.75), (SECOND, left), ("2026-02-05", left)):
        values = [aggswap.value(each, sample_market().on(day)).present_value for each in (trade, whole)]
        assert values[0] == pytest.approx(share * values[1])
    assert second.cash == pytest.approx(second.present_value, abs=0.01)
    paid = -4321 + second.cash + left * aggswap.value(whole).settlement_amount + cash_paid(trade, sample()[1])
    explained = aggswap.explain(trade, sample_market(), start="2026-01-13", end=MATURITY, closes=sample()[1])
    assert (explained.pnl, trade.positions) == (pytest.approx(paid, abs=0.01), ())
    at_mid = 0.25 * aggswap.value(whole, sample_market().on(FIRST)).present_value
    assert explained.lines["unwinds"] == pytest.approx(-4321 - at_mid, abs=0.02)


def test_files_that_record_no_unwind_get_a_warning_and_are_right_once_it_is_recorded(tmp_path):
    folder = shutil.copytree(CASES / "life/unwind", tmp_path / "unwind")
    given = {"fixings": folder / "f.csv", "positions": folder / "p.csv"}
    for name in ("t.toml", "left.toml"):
        with pytest.warns(aggswap.AggswapWarning, match="If part of a trade was unwound"):
            aggswap.explain(folder / name, sample_market(), **PERIOD, **given)
    today = sample_market().on(FIRST)
    aggswap.unwind(folder / "t.toml", today, fixings=folder / "f.csv", fraction=0.5, write=folder / "t.toml")
    assert aggswap.read_termsheet(folder / "t.toml").notional == 500_000
    assert aggswap.explain(folder / "t.toml", sample_market(), **PERIOD, **given).pnl == pytest.approx(-18727, abs=1)


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.suffix != ".lock"}


@pytest.mark.parametrize("target", [("--write", "t.toml"), ("--write", "left.toml"), ()])
def test_an_unwind_that_fails_or_is_repeated_changes_nothing(cli, target):
    sample()[0].to_csv("chains.csv", index=False)
    run_day_by_day(opened(), sample_market(), sample()[1], until=FIRST).write(
        "t.toml", fixings="f.csv", positions="p.csv"
    )
    unwind = ("unwind", "t.toml", "--market", "chains.csv", "--rate", 0.05, "--as-of", FIRST, "--fixings", "f.csv")
    unwind += ("--fraction", 0.5, "--positions", "p.csv", "--write-positions", "p.csv", "--json", *target)
    before = contents()
    assert (cli(*unwind, "--out", "absent/u.csv").code, contents()) == (2, before)
    first = cli(*unwind, "--out", "u.csv").json
    after = contents()
    assert after["p.csv"] != before["p.csv"]
    assert (cli(*unwind, "--out", "u.csv").json, contents()) == (first, after)
    if target:
        held = cli("fill", "u.csv", "--positions", "p.csv", "--json").json["positions"]
        filled = contents()
        assert (cli(*unwind, "--out", "u.csv").json["lines"], contents()) == ([], filled)
        half = aggswap.hedge(aggswap.read_termsheet(target[1]), sample_market().on(FIRST), fixings="f.csv").positions
        for wanted in half[:-1]:
            lots = sum(p["quantity"] for p in held if p["strike"] == wanted.strike)
            assert lots == pytest.approx(wanted.quantity, abs=2)


def test_an_unwind_cannot_come_before_the_last_one_or_after_the_end():
    trade = opened().with_fixings(sample_market(), through=SECOND)
    half = aggswap.unwind(trade, sample_market().on(FIRST), fraction=0.5).trade
    with pytest.raises(aggswap.AggswapError, match="has an unwind of 2026-01-20"):
        aggswap.unwind(half, sample_market().on(TODAY))
    closed = aggswap.unwind(half, sample_market().on(FIRST)).trade
    with pytest.raises(aggswap.AggswapError, match="nothing is left to close"):
        aggswap.unwind(closed, sample_market().on(SECOND))
    with pytest.raises(aggswap.AggswapError, match="leaves a notional of 500000"):
        half.terms.amended(notional=7e5)
    assert "was unwound on 2026-01-20" in aggswap.value(closed, sample_market().on(SECOND)).summary()
