"""Listed contracts keep their sign in a crash, and keep their fair rate and their exact hedge."""

import re

import numpy as np
import pandas as pd
import pytest

import aggswap
from aggswap.errors import collected_warnings
from tests.helpers import (
    BATES,
    FLAT,
    MATURITY,
    NARROW,
    NEAR,
    crash,
    crash_market,
    moved,
    real,
    sample,
    sample_market,
    shared,
    swap,
)
from tests.wild_paths import DAYS, wrong_share

LEGS = [{"contract": "third_moment", "weight": 1}, {"contract": "log_variance", "weight": 2, "maturity": NEAR}]
CONTRACTS = {
    "log variance": {"contract": "log_variance"},
    "weekly corridor": {"contract": "corridor_variance", "upper_barrier": 5100, "holdings": "weekly"},
    "second": {"contract": "second_moment"},
    "weekly third": {"holdings": "weekly", "disrupted_days": ["2026-01-26"]},
    "fourth": {"contract": "fourth_moment", "marks": "mids"},
    "Neuberger": {"contract": "neuberger_third_moment"},
    "geometric": {"contract": "neuberger_geometric", "quoted_as": "raw", "c5": 1, "c7": 0.5, "c8": 1},
    "arithmetic": {"contract": "arithmetic_third_moment"},
    "custom": {"contract": "custom", "claims": [lambda k: k, np.log], "a": lambda u: u[0] * u[1]},
    "package": {"contract": "package", "legs": LEGS},
    "forward variance": {"contract": "log_variance", "start_date": NEAR, "start_grid": NARROW},
}


def listed(**terms):
    return swap(**{"fixing": "listed", "grid": NARROW, **terms})


@pytest.mark.parametrize("terms", CONTRACTS.values(), ids=CONTRACTS)
def test_the_guard_keeps_the_fair_rate_and_the_hedge_stays_exact_while_it_is_in_force(terms):
    guarded, unguarded = (
        aggswap.backtest(listed(**terms, **more), crash_market(), closes=crash()[1], frictionless=True)
        for more in ({}, {"crash_guard": False})
    )
    assert len(guarded.guarded_days) > 5
    assert guarded.fair_rate == pytest.approx(unguarded.fair_rate, rel=1e-13)
    assert guarded.floating_leg != pytest.approx(unguarded.floating_leg, rel=1e-3)
    # A forward start is a calendar spread, which is exact only if the two forwards move in proportion.
    tolerance = 2e-3 if "start_date" in terms else 1e-9
    assert abs(guarded.residual) < tolerance * guarded.live.swap.size
    assert np.abs(guarded.daily["residual"]).max() < tolerance * guarded.live.swap.size
    first, second = guarded.guarded_days[-2:]
    assert {line.instrument for line in guarded.trades[second]} <= {"forward"}, first


@pytest.mark.parametrize("terms", [{}, {"start_date": NEAR}, {"holdings": "static"}], ids=str)
def test_the_mean_leg_is_the_fair_rate_on_a_grid_that_most_paths_freeze(terms):
    run = aggswap.backtest(listed(**terms), BATES, paths=10_000, seed=2, frictionless=True)
    error = np.hypot(run.headline()["floating_stderr"], run.fair_rate_stderr)
    assert abs(run.floating.mean() - run.fair_rate) < 3 * error
    assert "start_date" in terms or np.abs(run.residual).max() < 1e-9 * run.live.swap.size


@pytest.mark.parametrize("grid", [(4500, 5500, 50), (4000, 5800, 200), (3200, 6200, 50)], ids=str)
@pytest.mark.parametrize(
    "contract", ["log_variance", "second_moment", "fourth_moment", "third_moment", "neuberger_third_moment"]
)
def test_on_wild_paths_the_leg_keeps_its_sign(contract, grid):
    assert wrong_share(contract, *grid) <= 0.02
    assert grid[0] < 4000 or wrong_share(contract, *grid, crash_guard=False) > 0.1


def test_a_steady_fall_through_the_grid_pays_the_variance_realised_inside_it(tmp_path):
    model = FLAT.model_copy(update={"dividend_yield": FLAT.rate})
    terms = listed(contract="log_variance", quoted_as="annualised", grid={"lowest": 4500, "highest": 5500, "step": 50})
    struck = aggswap.quote(terms, model).struck
    levels = 5000 * 0.987 ** np.arange(len(DAYS))
    for day, level in zip(DAYS, levels, strict=True):
        aggswap.fix(struck, moved(model, day, level), fixings=tmp_path / "f.csv", settlement={day: level})
        if day == NEAR:
            value = aggswap.value(struck, moved(model, day, level), fixings=tmp_path / "f.csv")
    inside = np.sum(np.diff(np.log(np.maximum(levels, 4550))) ** 2)
    assert aggswap.value(struck, fixings=tmp_path / "f.csv").accrued == pytest.approx(inside, rel=0.2)
    assert value.accrued == pytest.approx(inside, rel=0.2)
    assert 0 < value.remaining < inside / 4


def test_in_a_calm_month_the_guard_changes_nothing():
    guarded, unguarded = (
        aggswap.backtest(swap(fixing="listed", crash_guard=guard), sample_market(), closes=sample()[1])
        for guard in (True, False)
    )
    assert (guarded.swap_pnl, guarded.hedge_pnl) == (unguarded.swap_pnl, unguarded.hedge_pnl)


def test_niftys_fall_pays_the_short_side_and_the_struck_trade_settles_as_it_did():
    market = real("nifty/bhavcopy", rate=0.055)
    struck = aggswap.read_termsheet(shared("cases/crash/nifty_skew.toml"))
    with pytest.warns(aggswap.AggswapWarning, match="no crash guard"):
        as_struck = aggswap.backtest(struck, market, settlement=22912.40)
    as_a_draft = aggswap.backtest(struck.amended(inception=None), market, settlement=22912.40)
    legs = [run.live.swap.units.quoted(run.floating_leg) for run in (as_struck, as_a_draft)]
    assert legs == pytest.approx([6.18, -1.06], abs=0.01)


def test_striking_records_the_guard_and_a_struck_termsheet_without_it_has_none(tmp_path):
    for terms in (listed(), listed(contract="package", legs=LEGS)):
        aggswap.quote(terms, crash_market(), write=tmp_path / "t.toml")
        text = (tmp_path / "t.toml").read_text()
        assert text.count("crash_guard = true") == 1
        (tmp_path / "old.toml").write_text(text.replace("crash_guard = true", ""))
        runs = [aggswap.backtest(tmp_path / n, crash_market(), closes=crash()[1]) for n in ("t.toml", "old.toml")]
        assert [bool(run.guarded_days) for run in runs] == [True, False]
    assert "crash_guard" not in aggswap.termsheet_text(aggswap.quote(swap(), crash_market()).struck)
    with pytest.raises(aggswap.AggswapError, match='fixing = "listed"'):
        swap(crash_guard=True)


def test_a_draft_whose_fixings_record_no_guard_goes_on_without_one(tmp_path):
    draft, files = listed(strike=-1), {"fixings": tmp_path / "f.csv", "closes": crash()[1]}
    aggswap.fix(draft.amended(crash_guard=False), crash_market(), through=NEAR, **files)
    aggswap.fix(draft, crash_market(), through=MATURITY, **files)
    unguarded = aggswap.backtest(draft.amended(crash_guard=False), crash_market(), closes=crash()[1])
    assert aggswap.value(draft, crash_market(), **files).settlement_amount == pytest.approx(unguarded.swap_pnl)


def test_the_fixings_value_and_explain_name_the_days_of_the_guard_or_warn_of_its_absence(tmp_path):
    grid = {"lowest": 4000, "highest": 5800, "step": 100}
    for guard in (True, False):
        struck = aggswap.quote(listed(grid=grid, crash_guard=guard), crash_market()).struck
        files = {"fixings": tmp_path / f"{guard}.csv", "closes": crash()[1]}
        with collected_warnings() as before:
            aggswap.fix(struck, crash_market(), through="2026-01-21", **files)
        with collected_warnings() as after:
            aggswap.fix(struck, crash_market(), through=MATURITY, **files)
            value = aggswap.value(struck, **files)
        explanation = aggswap.explain(struck, crash_market(), start="2026-01-20", end="2026-01-27", **files)
        assert not before
        if not guard:
            assert [bool(re.search("no crash guard.* on 2026-01-22", text)) for text in after] == [True, True]
            continue
        rows = pd.read_csv(files["fixings"]).iloc[:-1]
        is_near = rows.forward < 4100 * np.exp(2 * np.sqrt((rows.P2 - rows.Y**2).clip(0)))
        assert list(rows.crash_guard) == list(is_near | (rows.P2 <= rows.Y**2))
        days = list(rows.date[rows.crash_guard == 1])
        assert value.to_dict()["crash_guard_days"] == days
        assert explanation.to_dict()["crash_guard"] == [{"swap": "swap", "days": days[:4]}]
        assert "crash guard was in force on 2026-01-22" in " ".join(explanation.summary().split())
        assert abs(explanation.lines["unexplained"]) < 0.01


def test_a_quote_warns_of_a_grid_that_a_guard_cannot_protect_or_freezes_at_once():
    with pytest.warns(aggswap.AggswapWarning, match="in force from the first day"):
        aggswap.quote(listed(grid={"lowest": 4500, "highest": 5500, "step": 50}), sample_market())
    with pytest.warns(aggswap.AggswapWarning, match="Keep start_grid within the grid"):
        aggswap.quote(listed(contract="log_variance", start_date=NEAR), sample_market())
    with pytest.warns(aggswap.AggswapWarning, match="outside 4400 to 5450 on 2026-01-30"):
        aggswap.quote(listed(start_date=NEAR), BATES)
