"""A conventional swap pays on the official closes, whatever option files there are."""

from datetime import date
from math import exp

import numpy as np
import pandas as pd
import pytest

import aggswap
from tests.helpers import FLAT, MATURITY, NEAR, TODAY, chains_on, real, sample, sample_market, shared, spx_swap, swap

GAP = date(2026, 1, 21)


def variance_swap(contract="conventional_variance", **terms):
    return swap(contract, side="long", vega_notional=1e5, strike_vol=20, **terms)


def by_hand(closes):
    returns = np.diff(np.log([closes[day] for day in sorted(closes) if TODAY <= day <= MATURITY]))
    return 1e5 / 40 * (1e4 * 252 / 21 * returns @ returns - 400)


def without(day):
    chains = sample()[0]
    return aggswap.read_market(chains[chains.quote_date != day], rate=0.05)


@pytest.mark.parametrize(
    ("contract", "maturity", "barriers", "paid"),
    [
        ("conventional_variance", date(2019, 5, 31), {}, -24_079),
        ("conditional_variance", date(2019, 6, 28), {"lower_barrier": 1000, "upper_barrier": 9000}, -114_097),
    ],
)
def test_2019_swaps_pay_on_every_close(contract, maturity, barriers, paid):
    terms = spx_swap(contract, maturity, side="long", vega_notional=1e5, strike_vol=14, **barriers)
    closes = shared("data/closes/SPX_2019.csv")
    result = aggswap.backtest(terms, real("spx-2019", rate=0.024), closes=closes)
    assert result.swap_pnl == pytest.approx(paid, abs=1)
    assert date(2019, 5, 10) in result.untraded_days
    assert abs(result.attribution["unexplained"]) < 0.01
    assert aggswap.value(terms, closes=closes).settlement_amount == pytest.approx(result.swap_pnl)


def test_a_day_on_which_only_the_clearing_house_shuts_is_observed():
    dates = {"trade_date": date(2026, 2, 10), "maturity": date(2026, 2, 24)}
    terms = swap("conventional_variance", underlying="NIFTY", vega_notional=1e7, **dates)
    result = aggswap.backtest(terms, real("nifty/2026-02", rate=0.06), settlement=25424.65)
    assert 100 * np.sqrt(result.floating_leg * 252 / 10) == pytest.approx(13.00, abs=0.005)


def test_a_day_with_a_close_and_no_chain_is_observed_and_not_traded():
    closes = sample()[1]
    result = aggswap.backtest(variance_swap(), without(GAP), closes=closes)
    assert (result.untraded_days, result.disrupted_days) == ((GAP,), {})
    assert result.swap_pnl == pytest.approx(by_hand(closes))


def test_a_blank_close_is_a_disrupted_day_and_a_missing_one_is_refused(tmp_path):
    closes = {day: level for day, level in sample()[1].items() if day != GAP}
    with pytest.raises(aggswap.AggswapError, match=r"no close for 2026-01-21.*blank close"):
        aggswap.backtest(variance_swap(), sample_market(), closes=closes)
    pd.Series({**closes, GAP: None}, name="close").rename_axis("date").to_csv(tmp_path / "closes.csv")
    result = aggswap.backtest(variance_swap(), sample_market(), closes=tmp_path / "closes.csv")
    assert list(result.disrupted_days) == [GAP]
    assert result.swap_pnl == pytest.approx(by_hand(closes))
    assert aggswap.value(variance_swap(), closes=tmp_path / "closes.csv").present_value == pytest.approx(
        by_hand(closes)
    )


def test_levels_from_the_chains_are_not_used_without_a_word(tmp_path):
    with pytest.warns(aggswap.AggswapWarning, match="not official closes"):
        aggswap.backtest(variance_swap(), sample_market(), settlement=5000)
    with pytest.warns(aggswap.AggswapWarning, match="not official closes"):
        aggswap.fix(variance_swap(), sample_market(), fixings=tmp_path / "f.csv", as_of=TODAY)
    with pytest.raises(aggswap.AggswapError, match=r"spot is 5000 on 2026-01-14, but the closes has 5010"):
        aggswap.value(variance_swap(), sample_market(), fixings=tmp_path / "f.csv", closes={TODAY: 5010.0}, as_of=GAP)


def test_a_gamma_swaps_weights_start_from_the_first_close():
    closes = {day: 1.01 * level for day, level in sample()[1].items()}
    levels = np.array([closes[day] for day in sorted(closes) if day <= MATURITY])
    result = aggswap.backtest(variance_swap("gamma"), sample_market(), closes=closes)
    assert result.floating_leg == pytest.approx(levels[1:] / levels[0] @ np.diff(np.log(levels)) ** 2)


def test_a_conditional_swap_that_stays_in_range_is_the_plain_swap_through_disrupted_days():
    gaps = {"disrupted_days": [date(2026, 1, 27), date(2026, 1, 28)], "vega_notional": 1e5}
    plain = swap("conventional_variance", **gaps)
    conditional = swap("conditional_variance", lower_barrier=1000, upper_barrier=9000, **gaps)
    first, second = (aggswap.backtest(terms, FLAT, paths=200) for terms in (plain, conditional))
    assert second.floating == pytest.approx(first.floating)
    assert second.fair_rate == pytest.approx(first.fair_rate, rel=1e-3)
    unmodelled = [aggswap.quote(terms, sample_market()).fair_rate for terms in (plain, conditional)]
    assert unmodelled[1] == pytest.approx(unmodelled[0], rel=1e-4)


def test_a_morning_settled_swap_that_is_settled_on_a_close_says_so():
    morning = aggswap.read_market(sample()[0].assign(root="SPX"), rate=0.05)
    with pytest.warns(aggswap.AggswapWarning, match="SPX settles at 09:30, but 2026-02-13"):
        aggswap.backtest(swap(underlying="SPX"), morning, closes=sample()[1])
    with pytest.warns(aggswap.AggswapWarning, match="SPX settles at 09:30"):
        aggswap.premia(morning, closes=sample()[1], tenor=20)


def test_the_value_is_discounted_from_the_payment_date():
    values = [aggswap.value(variance_swap(payment_lag=lag).amended(strike_vol=10), FLAT) for lag in (0, 10)]
    assert values[1].live.swap.payment_date == date(2026, 3, 2)
    assert values[1].present_value / values[0].present_value == pytest.approx(exp(-0.05 * 17 / 365))


@pytest.mark.parametrize(
    "terms",
    [{}, {"monitoring": "weekly"}, {"contract": "gamma"}, {"start_date": NEAR}],
    ids=["daily", "weekly", "gamma", "forward start"],
)
def test_a_trade_booked_late_needs_only_its_terms_the_closes_and_todays_chain(terms, tmp_path):
    day, closes, draft = date(2026, 2, 5), sample()[1], variance_swap(**terms)
    struck = aggswap.quote(draft, sample_market()).struck
    for past in (past for past in struck.swap().dates if past <= day):
        aggswap.fix(struck, sample_market(), fixings=tmp_path / "f.csv", as_of=past, closes=closes)
    today = aggswap.read_market(chains_on(day), rate=0.05)
    kept = {"swap": struck, "market": today, "fixings": tmp_path / "f.csv"}
    late = {"swap": draft, "market": today, "closes": closes}
    assert aggswap.value(**late).present_value == pytest.approx(aggswap.value(**kept).present_value, rel=1e-9)
    risks = [aggswap.risk(**given, frictionless=True).greeks for given in (kept, late)]
    for greek in ("delta", "gamma", "vega"):
        assert risks[1][greek].swap == pytest.approx(risks[0][greek].swap, rel=1e-4, abs=1)
        assert risks[1][greek].hedge == pytest.approx(risks[0][greek].hedge, abs=0.02 * risks[0]["vega"].swap)
