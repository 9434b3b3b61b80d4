from datetime import date, timedelta

import numpy as np
import pytest

import aggswap
from tests.helpers import TODAY, american_chain, one_chain, only_moments, swap

QUARTERLY = {TODAY + timedelta(20 + 91 * n): 4.0 for n in range(9)}


@pytest.mark.parametrize(
    ("days", "payout"),
    [(730, {}), (365, {"dividend_yield": 0.06}), (180, {"dividends": QUARTERLY})],
    ids=["none", "yield", "cash"],
)
def test_an_american_chain_gives_its_european_twins_volatility_and_forward(days, payout, tmp_path):
    american, european = american_chain(days, **payout)
    (tmp_path / "dividends.csv").write_text("Date,Dividends\n" + "".join(f"{d},{c}\n" for d, c in QUARTERLY.items()))
    given = {"rate": 0.045, "dividends": tmp_path / "dividends.csv" if "dividends" in payout else None}
    equivalent = only_moments(european, rate=0.045)
    assert not equivalent.slice.is_american
    for chain in (american, american.drop(columns="spot")):
        with pytest.warns(aggswap.AggswapWarning, match="parity bends"):
            row = only_moments(chain, **given)
        volatilities = 100 * np.sqrt(np.array([row.log_variance, equivalent.log_variance]) * 365 / days)
        assert volatilities[0] == pytest.approx(volatilities[1], abs=0.05)
        assert row.slice.forward == pytest.approx(equivalent.slice.forward, rel=3e-4)


def test_the_style_comes_from_the_user_then_a_column_then_the_listing():
    american, _ = american_chain(30)
    assert only_moments(american.assign(root="SPY")).slice.is_american
    assert only_moments(american.assign(root="XSP", style="A")).slice.is_american
    assert not only_moments(american.assign(style="A"), style="european").slice.is_american


def test_tickets_on_american_options_say_so_and_a_structure_is_marked_on_the_smile():
    market = aggswap.read_market(american_chain(30)[0].assign(root="SPY"), rate=0.045)
    terms = swap("log_variance", underlying="SPY", vega_notional=1e5)
    with pytest.warns(aggswap.AggswapWarning, match="Early assignment is not modelled"):
        aggswap.hedge(terms, market)
    assert aggswap.structure(terms, market, max_strikes=8).draft.marks == "smile"


def test_a_trade_struck_with_the_first_fit_keeps_its_fixings_and_its_calendar(tmp_path):
    chain = one_chain()
    wide = aggswap.read_market(chain.assign(ask=chain.ask + 0.5), rate=0.05)
    new, old = (aggswap.quote(swap(tails={"fit": fit}), wide).struck for fit in (None, 1))
    assert "fit = 2" in aggswap.termsheet_text(new)
    rows = [aggswap.fix(terms, wide, fixings=tmp_path / f"{i}.csv").row for i, terms in enumerate((new, old))]
    assert rows[0]["A"] != pytest.approx(rows[1]["A"], rel=1e-5)
    for unmarked in (old.amended(tails={}), swap()):
        assert aggswap.fix(unmarked, wide, fixings=tmp_path / "1.csv").action == "unchanged"
    nifty = {"underlying": "NIFTY", "trade_date": date(2026, 2, 10), "maturity": date(2026, 2, 24)}
    assert [date(2026, 2, 19) in terms.swap().dates for terms in (new.amended(**nifty), old.amended(**nifty))] == [
        True,
        False,
    ]


def test_exchange_terms_reach_the_tickets():
    june = aggswap.read_market(one_chain().assign(expiry=date(2026, 4, 17)), rate=0.05)
    futures = aggswap.hedge(swap(maturity="2026-04-17"), june, policy=aggswap.HedgePolicy(forward="future"))
    assert ",ES,FUT,20260618," in aggswap.ticket_text(futures, "ibkr")
    coins = aggswap.read_market(one_chain().assign(root="BTC"), rate=0.05)
    lots = [line.quantity for line in aggswap.hedge(swap(underlying="BTC", notional=100), coins).lines[:-1]]
    assert {round(10 * lot, 9) % 1 for lot in lots} == {0}
    assert any(lot % 1 for lot in lots)
