"""The stress paths, and the tickets followed along them."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pytest

import aggswap
from aggswap.backtesting.walks import open_days
from aggswap.dealing.illustrations import client_termsheet
from aggswap.dealing.stress import Stress, horizon_of
from aggswap.dealing.stress_paths import CRASHES, Crash, crash_path
from tests.helpers import BATES, NEAR, SAMPLES, real, sample_market, sample_terms, shared, swap

POLICY = aggswap.HedgePolicy(fee=1.3)


def vix():
    return pd.read_csv(shared("data/closes/VIX_History.csv"), parse_dates=["DATE"]).set_index("DATE").CLOSE


def test_the_crashes_have_the_real_vix_and_the_real_falls():
    eves = {
        "October 2008": "2008-09-26",
        "February 2018": "2018-02-01",
        "March 2020": "2020-02-19",
        "April 2025": "2025-04-02",
    }
    crashes = {crash.name: crash for crash in CRASHES}
    for name, eve in eves.items():
        assert crashes[name].vix == pytest.approx(vix()[eve:][: len(crashes[name].moves) + 1].tolist(), abs=0.51)
    closes = pd.read_csv(shared("data/closes/SPX_2008.csv"), index_col="date").close["2008-09-26":"2008-10-13"]
    assert crashes["October 2008"].moves == pytest.approx((100 * closes.pct_change()[1:]).tolist(), abs=0.051)
    assert np.prod(1 + np.array(crashes["March 2020"].moves) / 100) == pytest.approx(1 - 0.34, abs=0.005)


@pytest.mark.parametrize("order", [2, 3, 4])
@pytest.mark.parametrize(
    ("folder", "start", "end", "settlement"),
    [("spx-2008", "2008-11-03", "2008-11-21", 765.0), ("spx-2010-2011", "2011-07-18", "2011-08-19", 1123.53)],
)
def test_a_real_crash_replayed_from_its_first_chain_costs_about_what_it_did(folder, start, end, settlement, order):
    market = real(folder, rate=0.005)
    terms = swap("central_moment", order=order, underlying="SPX", trade_date=start, maturity=end, fixing="listed")
    quote = aggswap.quote(terms, market, policy=POLICY)
    run = aggswap.backtest(quote.struck, market, settlement=settlement, policy=POLICY)
    days = open_days(quote.live.swap)
    forwards = run.daily["forward"].reindex(days).ffill()
    crash = Crash("Own", tuple(100 * forwards.pct_change()[1:]), tuple(vix()[pd.to_datetime(days)]))
    (replayed,) = Stress(quote.live, [crash_path(crash, horizon_of(quote.live))]).follow(quote.hedge)
    assert 1 / 1.5 < replayed.hedge_cost / -(run.attribution["trading_costs"] + run.attribution["fees"]) < 1.5


@pytest.mark.parametrize("name", SAMPLES)
def test_the_desk_and_the_client_see_the_same_payoffs_and_every_cost_is_positive(name):
    quote = aggswap.quote(sample_terms(name), sample_market(), model=BATES, policy=POLICY, stress=True)
    assert client_termsheet(quote.live).to_dict() == [
        pytest.approx({key: row[key] for key in ("path", "floating_leg", "client_pnl")})
        for row in quote.to_dict()["stress"]
    ]
    assert len(quote.stress) == 10
    assert all(row.hedge_cost > quote.hedge.cost for row in quote.stress)
    assert all(row.peak_margin >= quote.hedge.initial_margin * (1 - 1e-9) for row in quote.stress)


@pytest.mark.parametrize("holdings", ["observed", "static"])
def test_an_exact_hedge_leaves_the_dealer_the_charge_less_the_cost(holdings):
    terms, policy = swap(fixing="listed", holdings=holdings), aggswap.HedgePolicy(costs=False, whole_lots=False)
    exact = aggswap.quote(terms, sample_market(), policy=policy, at=-1.25, stress=True)
    charge = 1e6 * (-1.25 - exact.quoted(exact.fair_rate))
    assert [row.residual for row in exact.stress] == pytest.approx([charge] * 10, rel=1e-9)
    assert [row.client_pnl for row in exact.stress] == pytest.approx(
        [1e6 * (exact.quoted(row.floating_leg) + 1.25) for row in exact.stress]
    )
    assert all(row.floating_leg < 0 for row in exact.stress[5:])


def test_spreads_widen_in_a_crash_which_a_static_strip_does_not_feel():
    def costs(holdings):
        terms = swap(trade_date="2019-04-25", maturity="2019-05-31", fixing="listed", holdings=holdings)
        quote = aggswap.quote(terms, real("spx-2019", rate=0.024), policy=POLICY, stress=True)
        charge = quote.to_dict()["amount"] * sum(quote.charges.values())
        return {row.path.name: row.hedge_cost / charge for row in quote.stress}

    daily, static = costs("observed"), costs("static")
    assert daily["Quiet"] < 1 < 4 < daily["February 2018"]
    assert static["February 2018"] < 1.5


def test_a_short_swap_gets_a_crashs_worst_days_and_a_forward_start_gets_it_after_its_start():
    short = aggswap.quote(swap(maturity=date(2026, 1, 16)), BATES, stress=True).stress[5].path
    assert np.expm1(short.returns) == pytest.approx([-0.052, -0.205])
    later = aggswap.quote(swap("log_variance", start_date=NEAR), BATES, stress=True).stress[5].path
    assert np.expm1(later.returns[11:15]) == pytest.approx([-0.03, -0.023, -0.052, -0.205])


def test_a_leg_with_the_wrong_sign_in_a_real_crash_is_warned_of():
    terms = swap(fixing="listed", crash_guard=False, grid={"lowest": 4500, "highest": 5500, "step": 50})
    with pytest.warns(aggswap.AggswapWarning, match="October 1987.*other sign"):
        aggswap.quote(terms, sample_market(), stress=True)


def test_the_desks_page_has_the_stress_without_being_asked(cli, tmp_path):
    (tmp_path / "t.toml").write_text(aggswap.new("third_moment"))
    (tmp_path / "m.toml").write_text(
        'format = 1\nmodel = "black_scholes"\nas_of = 2026-01-14\nspot = 5000\nvolatility = 0.2'
    )
    assert "stress" not in cli("quote", "t.toml", "--market", "m.toml", "--json").json
    rows = cli("quote", "t.toml", "--market", "m.toml", "--json", "--stress").json["stress"]
    assert list(rows[0]) == ["path", "floating_leg", "client_pnl", "hedge_cost", "residual", "peak_margin"]
    cli("quote", "t.toml", "--market", "m.toml", "--report", "desk.html")
    assert re.search(rf"April 2025.*{round(rows[-1]['peak_margin']):,}", (tmp_path / "desk.html").read_text())
