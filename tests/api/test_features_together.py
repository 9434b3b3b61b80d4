"""Numbers that were wrong where two features meet."""

from datetime import date

import pytest

import aggswap
from tests.calculation_agent import sections
from tests.helpers import CASES, FLAT, MATURITY, ROOT, TODAY, sample, sample_market, swap

VALUES = CASES / "values"


def test_a_strike_off_the_market_is_valued_at_that_strike_when_the_leg_depends_on_it():
    market = ROOT / "examples/markets/black_scholes.toml"
    quote = aggswap.quote(VALUES / "conditional_off_market.toml", market)
    assert round(quote.present_value) == round(aggswap.value(quote.trade, market).present_value) == 153_243
    run = aggswap.backtest(quote.struck, market, paths=100)
    assert run.attribution["strike"] * quote.live.discount == pytest.approx(quote.present_value)


def test_the_fair_strike_of_a_capped_conditional_swap_is_not_zero():
    terms = swap("conditional_variance", vega_notional=1e5, lower_barrier=4500, expected_n=70)
    capped, uncapped = (aggswap.quote(each, FLAT).fair_rate for each in (terms.amended(cap=2.5), terms))
    assert capped == pytest.approx(uncapped, rel=1e-3)


def explained(fixings, start, end):
    files = {"fixings": VALUES / "mids" / fixings, "positions": VALUES / "mids/p.csv"}
    return aggswap.explain(VALUES / "mids/t.toml", sample_market(), start=start, end=end, **files)


def test_options_marked_at_mids_expire_at_their_intrinsic_value():
    last_day = explained("f.csv", "2026-02-12", MATURITY)
    assert (round(last_day.hedge.pnl), round(last_day.lines["unexplained"])) == (-28_219, 0)


def test_a_fixing_that_is_far_from_its_chain_is_named(recwarn):
    assert round(explained("f.csv", "2026-01-20", "2026-01-22").pnl) == -3_583
    assert not recwarn
    with pytest.warns(aggswap.AggswapWarning, match="f_bad.csv: the fixing of 2026-01-21"):
        assert abs(explained("f_bad.csv", "2026-01-20", "2026-01-22").lines["unexplained"]) > 10_000


def test_days_that_are_fixed_and_have_no_chain_are_explained_from_their_fixings():
    chains, _ = sample()
    end = date(2026, 1, 22)
    trade = aggswap.quote(swap(fixing="listed"), sample_market()).trade.with_fixings(sample_market(), through=end)
    ends_only = aggswap.read_market(chains[chains.quote_date.isin([TODAY, end])], rate=0.05)
    short, full = (aggswap.explain(trade, market, start=TODAY, end=end) for market in (ends_only, sample_market()))
    assert (short.pnl, short.lines["unexplained"]) == pytest.approx((full.pnl, 0), abs=0.01)


def test_a_forward_starts_first_options_settle_at_the_close_with_or_without_fixings():
    folder = VALUES / "forward_start"
    given = {"positions": folder / "p.csv", "start": "2026-01-29", "end": "2026-01-30"}
    for record in ({"closes": sample()[1]}, {"fixings": folder / "f.csv"}):
        assert round(aggswap.explain(folder / "struck.toml", sample_market(), **given, **record).hedge.pnl) == -92_411


def test_a_gamma_swap_keeps_its_first_close_through_an_unwind(tmp_path):
    given = {"closes": sample()[1], "fraction": 0.5, "write": tmp_path / "left.toml"}
    for _ in range(2):
        aggswap.unwind(VALUES / "gamma.toml", sample_market().on("2026-01-28"), **given)
    left = aggswap.read_termsheet(tmp_path / "left.toml")
    assert (left.vega_notional, len(left.unwinds)) == (50_000, 1)
    assert dict(sections(aggswap.confirm(left).to_html())["What it pays"][1])["P₀"].endswith(" 5000.0")


def test_swaps_with_no_daily_value_have_no_drawdown_or_sharpe_ratio():
    capped, plain = (
        aggswap.roll(VALUES / f"roll_{name}.toml", sample_market(), closes=sample()[1]) for name in ("capped", "plain")
    )
    assert capped.client.total == pytest.approx(plain.client.total)
    assert (round(plain.client.max_drawdown), round(plain.client.sharpe_ratio, 2)) == (998_805, 0.18)
    assert capped.client[-2:] == capped.dealer[-2:] == (None, None)
    assert "Largest drawdown" not in capped.summary()


def test_each_row_of_a_ladder_counts_its_own_returns():
    with pytest.warns(aggswap.AggswapWarning, match="expected_n"):
        ladder = aggswap.quote(VALUES / "expected_n.toml", sample_market(), tenors=["2w", "1m", "2m"])
    assert [round(row.quoted(row.fair_rate), 2) for row in ladder.values()] == [22.47, 22.26, 22.41]


def test_a_calendar_that_ends_is_reported_until_the_holidays_are_given(recwarn):
    model = FLAT.model_copy(update={"as_of": date(2060, 1, 5)})
    terms = swap("conventional_variance", underlying="NIFTY", trade_date=model.as_of, maturity="2060-02-05")
    with pytest.warns(aggswap.AggswapWarning, match=r"NSE calendar ends before 2060.*holidays = \["):
        before = aggswap.quote(terms, model).struck.expected_n
    assert aggswap.quote(terms.amended(holidays=["2060-01-14"]), model).struck.expected_n == before - 1
    assert not [warning for warning in recwarn if "calendar" in str(warning.message)]
