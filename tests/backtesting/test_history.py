from datetime import date

import numpy as np
import pandas as pd
import pytest

import aggswap
from aggswap.pricing.moments import SliceMoments
from tests.helpers import (
    BATES,
    MATURITY,
    NEAR,
    PAPER,
    ROOT,
    SAMPLES,
    SPX_SETTLEMENTS,
    TODAY,
    real,
    sample,
    sample_market,
    spx_swap,
    swap,
)


def adds_up(result):
    return sum(result.attribution.values()) == pytest.approx(result.residual, abs=1e-9 * result.live.swap.size)


@pytest.mark.parametrize("maturity", SPX_SETTLEMENTS, ids=str)
@pytest.mark.parametrize("contract", PAPER)
def test_on_real_history_the_listed_hedge_is_exact_and_the_smile_attribution_adds_up(contract, maturity):
    market, settlement = real("spx-2019"), SPX_SETTLEMENTS[maturity]
    exact = aggswap.backtest(
        spx_swap(contract, maturity, fixing="listed"), market, settlement=settlement, frictionless=True
    )
    worth = abs(exact.fair_rate * exact.live.swap.amount)
    assert abs(exact.swap_pnl) > 0.01 * worth
    assert exact.daily.residual.abs().max() < 1e-9 * worth
    traded = aggswap.backtest(spx_swap(contract, maturity), market, settlement=settlement)
    assert adds_up(traded)
    assert abs(traded.attribution["contract"]) < 1e-9 * worth
    assert -0.3 * worth < traded.attribution["trading_costs"] < -0.01 * worth


def test_missing_days_are_disrupted_and_the_holiday_file_is_ignored():
    with pytest.warns(aggswap.AggswapWarning) as caught:
        result = aggswap.backtest(spx_swap(), real("spx-2019", rate=0.024), settlement=2941.76)
    assert [f"{day:%m-%d}" for day in result.disrupted_days] == ["05-10", "05-17", "06-14", "06-17", "06-18"]
    assert result.ignored_days == (date(2019, 5, 27),)
    assert date(2019, 5, 27) not in result.daily.index
    assert all(day in " ".join(str(w.message) for w in caught) for day in ("2019-05-10", "2019-05-27"))


def test_a_maturity_with_no_expiry_is_refused_naming_the_nearest():
    with pytest.raises(
        aggswap.AggswapError, match=r"no SPXW expiry on 2019-06-27. The nearest are 2019-06-21 and 2019-06-28"
    ):
        aggswap.backtest(spx_swap(maturity=date(2019, 6, 27)), real("spx-2019"), settlement=2924.92)


def test_the_hedge_pnl_is_its_tickets_with_interest():
    result, level = aggswap.backtest(swap(), sample_market(), settlement=sample()[1]), sample()[1][MATURITY]
    total = 0.0
    for day, lines in result.trades.items():
        for line in lines:
            paid = {
                "call": max(level - line.strike, 0),
                "put": max(line.strike - level, 0),
                "forward": level - line.price,
            }
            total += line.position.quantity * line.multiplier * paid[line.instrument]
            total -= line.premium * np.exp(0.05 * (MATURITY - day).days / 365)
    assert result.hedge_pnl == pytest.approx(total, rel=1e-9)


def test_the_floating_leg_is_the_papers_sum_over_each_days_moments():
    market, days = sample_market(), [day for day in sample()[1] if day < MATURITY]
    rows = [SliceMoments.of(market.slice(day, MATURITY)) for day in days]
    y = np.array([np.log(r.slice.forward) - r.log_variance / 2 for r in rows] + [np.log(sample()[1][MATURITY])])
    d, v2, v3 = np.diff(y), np.array([r.m2 for r in rows] + [0]), np.array([r.m3 for r in rows] + [0])
    legs = {
        "second_moment": d**2,
        "third_moment": d**3 + 3 * np.diff(v2) * d,
        "fourth_moment": d**4 + 6 * v2[1:] * d**2 + 4 * np.diff(v3) * d,
    }
    for name, terms in legs.items():
        assert aggswap.backtest(swap(name), market, settlement=sample()[1]).floating_leg == pytest.approx(
            terms.sum(), rel=1e-8
        )


def test_nothing_dated_after_a_day_affects_its_trades():
    chains = sample()[0].copy()
    later = chains.quote_date > NEAR
    chains.loc[later, ["bid", "ask"]] *= 1.2
    chains = chains[~later | (chains.strike % 100 == 0)]
    plain, changed = (
        aggswap.backtest(swap(), aggswap.read_market(rows), settlement=level).trades
        for rows, level in ((sample()[0], 5000), (chains, 4000))
    )
    assert [plain[day] == changed[day] for day in plain if day < MATURITY] == [
        day <= NEAR for day in plain if day < MATURITY
    ]


def test_log_variance_trades_options_once_and_new_options_are_out_of_the_money():
    static, dynamic = (aggswap.backtest(swap(name), sample_market(), settlement=sample()[1]) for name in PAPER[::2])
    assert {line.instrument for day, lines in static.trades.items() if day > TODAY for line in lines} == {"forward"}
    for day, lines in dynamic.trades.items():
        assert all((line.strike >= dynamic.daily.forward[day]) == (line.instrument == "call") for line in lines[:-1])


def test_each_attribution_line_answers_to_its_own_cause():
    def lines(terms, policy=None, frictionless=True):
        result = aggswap.backtest(
            terms, sample_market(), settlement=sample()[1], policy=policy, frictionless=frictionless
        )
        assert adds_up(result)
        return {name for name, amount in result.attribution.items() if abs(amount) > 1e-3}

    listed = swap(fixing="listed")
    assert lines(listed) == set()
    assert lines(swap(fixing="listed", strike=-1)) == {"strike"}
    assert lines(swap(fixing="listed", holdings="weekly", monitoring="daily")) == set()
    assert lines(swap()) == {"tails", "strike_spacing"}
    assert lines(swap("conventional_variance")) == {"contract", "tails", "strike_spacing"}
    assert lines(listed, aggswap.HedgePolicy(rebalance="weekly")) == {"rebalancing"}
    assert lines(listed, aggswap.HedgePolicy(costs=False), False) == {"whole_lots"}
    for policy in ({"forward": "future"}, {"forward": "combination"}):
        assert lines(listed, aggswap.HedgePolicy(**policy), False) == {"whole_lots", "trading_costs"}
    for policy in ({"band": 1}, {"max_lines": 6}, {"trade_options": "never"}):
        assert lines(listed, aggswap.HedgePolicy(**policy), False) == {"rebalancing", "whole_lots", "trading_costs"}


def test_strike_spacing_costs_in_proportion_to_the_step_squared():
    def spacing(step):
        terms = swap("simple_variance", quoted_as="raw", grid={"lowest": 3000, "highest": 6400, "step": step})
        return aggswap.backtest(terms, sample_market(), settlement=sample()[1] | {MATURITY: 5000.0}, frictionless=True)

    for step in (50, 100):  # settling on a strike, the strip was dearer than the curve by h² / 6
        result = spacing(step)
        assert result.attribution["strike_spacing"] == pytest.approx(-1e6 * (step / 5012.34) ** 2 / 6, rel=0.01)


@pytest.mark.parametrize("name", SAMPLES)
def test_every_sample_runs_through_quote_hedge_and_history(name):
    terms, market = aggswap.read_termsheet(ROOT / "termsheets" / f"{name}.toml"), sample_market()
    quote = aggswap.quote(terms, market, model=BATES)
    result = aggswap.backtest(terms, market, settlement=sample()[1], model=BATES)
    assert quote.bid_rate <= quote.fair_rate == result.fair_rate <= quote.offer_rate
    assert result.trades[TODAY] == aggswap.hedge(quote.struck, market).lines
    assert result.daily.swap_value.iloc[-1] == pytest.approx(result.swap_pnl)
    assert result.daily.swap_value.notna().all()
    assert adds_up(result)


def test_a_calendar_spread_is_hedged_exactly_and_needs_both_settlements():
    terms = aggswap.read_termsheet(ROOT / "termsheets/calendar_spread.toml")
    result = aggswap.backtest(terms, sample_market(), settlement=sample()[1], frictionless=True)
    assert abs(result.residual) < 1e-9 * abs(result.swap_pnl)
    with pytest.raises(aggswap.AggswapError, match="no settlement price for 2026-01-30"):
        aggswap.backtest(terms, sample_market(), settlement=5000)


def test_other_surfaces_set_the_quote_but_not_the_fixings():
    result = aggswap.compare(
        swap(maturity=NEAR, monitoring="weekly"),
        sample_market(),
        settlement=sample()[1],
        surfaces=["ours", "spline", "svi", "sabr", "heston"],
    )
    table = result.to_frame().set_index("surface")
    assert table.fair_rate.nunique() == 4
    assert "runs away" in table.error["svi"]  # QuantLib's fit to this smile has a call wing that rises
    assert table.failed_fits.sum() == 0
    assert len({run.floating_leg for run in result.backtests.values()}) == 1
    assert table.fair_rate["spline"] == pytest.approx(table.fair_rate["aggswap"], rel=0.1)
    assert all(map(adds_up, result.backtests.values()))


def test_on_real_quotes_svi_opens_the_trade_and_its_runaway_days_are_failed_fits():
    result = aggswap.backtest(spx_swap(), real("spx-2019"), settlement=2941.76, surface="svi")
    assert 0 < len(result.failed_fits) < 40
    assert abs(result.attribution["surface"]) < abs(result.fair_rate * result.live.swap.amount)


def test_a_failed_fit_is_counted_and_the_hedge_stands(monkeypatch):
    from aggswap.errors import UnpriceableError
    from aggswap.market.quantlib.surfaces import SURFACES

    def failing(expiry_slice):
        if expiry_slice.as_of == NEAR:
            raise UnpriceableError("no fit")
        return expiry_slice.smile

    monkeypatch.setitem(SURFACES, "svi", failing)
    result = aggswap.backtest(swap(fixing="listed"), sample_market(), settlement=5000, surface="svi", frictionless=True)
    assert result.failed_fits == (NEAR,)
    assert result.trades[NEAR] == ()
    assert result.attribution["surface"] == pytest.approx(result.residual)


@pytest.mark.parametrize(
    ("path", "root", "first", "last", "settlement"),
    [
        ("nifty/bhavcopy", "NIFTY", date(2026, 2, 24), date(2026, 3, 24), 22912.40),
        ("deribit/daily", "BTC", date(2026, 7, 4), date(2026, 7, 31), 64000.0),
    ],
)
def test_nifty_and_deribit_histories_run(path, root, first, last, settlement):
    terms = swap(underlying=root, trade_date=first, maturity=last, fixing="listed")
    exact = aggswap.backtest(terms, real(path), settlement=settlement, frictionless=True)
    assert abs(exact.residual) < 1e-9 * abs(exact.swap_pnl)
    assert (exact.disrupted_days, exact.ignored_days) == ({}, ())
    traded = aggswap.backtest(terms, real(path), settlement=settlement)
    assert adds_up(traded)
    assert isinstance(traded.to_frame(), pd.DataFrame)
