"""A static strip buys its options once, and is fixed from the forward alone."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import aggswap
from aggswap.backtesting.accounts import Account
from aggswap.backtesting.replay import Replay
from aggswap.backtesting.simulation import make_simulator
from aggswap.market.models.model_market import ModelMarket
from aggswap.pricing.drafts import open_draft
from tests.helpers import BATES, MATURITY, NEAR, TODAY, crash, crash_market, real, sample, sample_market, swap

MOMENTS = ["second_moment", "third_moment", "fourth_moment", "neuberger_third_moment", "arithmetic_third_moment"]


@pytest.mark.parametrize("fixing", ["listed", "smile"])
@pytest.mark.parametrize("contract", MOMENTS)
def test_a_static_strip_has_the_papers_fair_rate_and_trades_no_option_after_the_first_day(contract, fixing):
    terms = swap(contract, fixing=fixing, holdings="static")
    run = aggswap.backtest(terms, crash_market(), closes=crash()[1])
    paper = open_draft(terms.amended(holdings="observed"), crash_market())
    assert run.fair_rate == pytest.approx(paper.fair.total, rel=1e-13)
    assert {line.instrument for day, lines in run.trades.items() if day > TODAY for line in lines} == {"forward"}
    assert abs(run.attribution["unexplained"]) < 0.01
    assert fixing == "smile" or abs(run.attribution["contract"]) < 1e-9 * run.live.swap.size


def test_a_third_moments_leg_is_its_payoff_at_maturity_less_its_delta_hedge():
    run = aggswap.backtest(swap(holdings="static"), crash_market(), closes=crash()[1])
    (moments,) = (row for row in aggswap.moments(crash_market_on(TODAY)) if row.slice.expiry == MATURITY)
    forwards = run.daily["forward"].to_numpy()
    x = np.log(forwards / forwards[0]) + moments.log_variance / 2
    slopes = (3 * x**2 - 3 * moments.m2) / forwards
    assert run.floating_leg == pytest.approx(x[-1] ** 3 - 3 * moments.m2 * x[-1] - slopes[:-1] @ np.diff(forwards))


def crash_market_on(day):
    return aggswap.read_market(crash()[0][crash()[0].quote_date == day], rate=0.05)


def test_its_later_fixings_hold_only_the_forward_and_need_only_a_few_quotes(tmp_path):
    struck = aggswap.quote(swap(fixing="listed", marks="mids", holdings="static"), sample_market()).struck
    chains, closes = sample()
    few = chains[(chains.quote_date == TODAY) | ((chains.strike - chains.spot).abs() < 160)]
    aggswap.fix(
        struck, aggswap.read_market(few, rate=0.05), through=MATURITY, closes=closes, fixings=tmp_path / "f.csv"
    )
    rows = pd.read_csv(tmp_path / "f.csv")
    assert rows[["Y", "P2", "A"]].iloc[1:-1].isna().all(axis=None)
    run = aggswap.backtest(struck, sample_market(), closes=closes)
    assert aggswap.value(struck, fixings=tmp_path / "f.csv").settlement_amount == pytest.approx(run.swap_pnl)
    value = aggswap.value(struck, aggswap.read_market(chains, rate=0.05, as_of=NEAR), fixings=tmp_path / "f.csv")
    assert value.present_value / value.live.discount == pytest.approx(run.daily["swap_value"][NEAR])
    assert value.estimate.running == pytest.approx(0, abs=1e-15)


def test_the_desk_gets_only_a_forward_ticket_and_a_warning_if_fills_were_missed(tmp_path):
    struck = aggswap.quote(swap(fixing="listed", holdings="static"), sample_market()).struck
    held = aggswap.hedge(struck, sample_market()).positions
    aggswap.fix(struck, sample_market(), through=NEAR, fixings=tmp_path / "f.csv")
    later = {"market": aggswap.read_market(sample()[0], rate=0.05, as_of=NEAR), "fixings": tmp_path / "f.csv"}
    assert [line.instrument for line in aggswap.hedge(struck, positions=held, **later).lines] == ["forward"]
    with pytest.warns(aggswap.AggswapWarning, match="trade_options=.daily"):
        aggswap.hedge(struck, positions=held[:25] + held[35:], **later)
    made_up = aggswap.hedge(
        struck, positions=held[:25] + held[35:], policy=aggswap.HedgePolicy(trade_options="daily"), **later
    )
    assert len(made_up.lines) > 8


@pytest.mark.parametrize("order", [2, 3, 4])
def test_in_november_2008_its_charge_is_what_it_cost(order):
    terms = swap("central_moment", order=order, underlying="SPX", trade_date="2008-11-03", maturity=date(2008, 11, 21))
    market, policy = real("spx-2008", rate=0.01), aggswap.HedgePolicy(fee=1.3)
    quote = aggswap.quote(terms.amended(fixing="listed", holdings="static"), market, policy=policy)
    run = aggswap.backtest(quote.struck, market, settlement=765, policy=policy)
    cost = -run.attribution["trading_costs"] - run.attribution["fees"]
    assert 0.9 < quote.to_dict()["amount"] * sum(quote.charges.values()) / cost < 1.15
    assert run.floating_leg * (-1) ** order > 0


@pytest.mark.parametrize(
    ("terms", "policy"),
    [
        ({"fixing": "listed"}, {"whole_lots": False, "costs": False}),
        ({"fixing": "listed", "contract": "fourth_moment"}, {"forward": "future", "fee": 2.0}),
        ({"disrupted_days": [date(2026, 1, 21)]}, {"rebalance": "weekly"}),
    ],
    ids=str,
)
def test_a_simulation_that_prices_no_option_matches_one_that_prices_them_all(terms, policy):
    market, policy = ModelMarket(BATES), aggswap.HedgePolicy(**policy)
    simulator = make_simulator(open_draft(swap(holdings="static", **terms), market), market, policy, None, 5)
    plain = Replay(simulator.hedged, 200, account_type=Account)
    for day, slices, spot in simulator.markets(simulator.paths(0, 200)):
        plain.step(day, slices, {day: spot}, spot)
    expected, found = plain.outcome(), simulator.run(0, 200)
    size = simulator.hedged.swap.size
    assert found.swap_pnl == pytest.approx(expected.swap_pnl, abs=1e-9 * size)
    # The delta of what rounding leaves is taken from the first day's smile, which can move a whole future.
    gaps = found.hedge_pnl - expected.hedge_pnl
    assert gaps.std() < (2e-3 if policy.whole_lots else 1e-12) * expected.hedge_pnl.std()
    assert np.abs(found.attribution["unexplained"]).max() < 1e-9 * size
    for name in ("contract", "tails", "strike_spacing"):
        assert found.attribution[name] == pytest.approx(expected.attribution[name], abs=1e-9 * size)
