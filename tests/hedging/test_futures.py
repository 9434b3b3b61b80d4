"""Futures have their own expiry. They outlive the options that they hedge, are rolled, and are closed."""

from datetime import date

import pytest

import aggswap
from aggswap.pricing.positions import Position
from tests.helpers import CASES, FLAT, MATURITY, NARROW, NEAR, TODAY, run_day_by_day, sample, sample_market, swap

MARCH, JUNE = date(2026, 3, 20), date(2026, 6, 18)
POLICY = aggswap.HedgePolicy(forward="future")


def futures(things):
    return {(each.root, each.expiry): each.quantity for each in things if each.instrument == "future"}


def traded(hedge):
    return futures(line.position for line in hedge.lines)


def test_futures_outlive_the_options_that_they_hedged():
    folder = CASES / "life/future"
    given = {"fixings": folder / "f.csv", "positions": folder / "p_0129.csv", "policy": POLICY}
    hedge = aggswap.hedge(folder / "t.toml", sample_market().on(NEAR), **given)
    assert (futures(hedge.before.positions), traded(hedge)) == ({("ES", MARCH): 5}, {("ES", MARCH): -145})
    assert futures(hedge.positions) == {("ES", MARCH): -140}


def test_two_expiries_share_one_ticket_and_the_futures_are_closed_at_maturity():
    draft = swap("log_variance", vega_notional=1e5, start_date=NEAR, fixing="listed", grid=NARROW)
    trade = aggswap.quote(draft, sample_market()).trade
    opening = aggswap.hedge(trade, sample_market().on(TODAY), policy=POLICY)
    assert [line.symbol for line in opening.lines if line.instrument == "future"] == ["ESH26"]
    assert abs(aggswap.risk(trade.with_fills(opening), sample_market().on(TODAY)).greeks["delta"].total) < 50 * 50
    trade = run_day_by_day(trade, sample_market(), sample()[1], POLICY, date(2026, 2, 12))
    trade = trade.with_fixings(sample_market(), closes=sample()[1])
    last = aggswap.hedge(trade, sample_market().on(MATURITY))
    assert traded(last) == {("ES", MARCH): -futures(trade.positions)["ES", MARCH]}
    assert (last.positions, last.lines[0].price) == ((), pytest.approx(sample()[1][MATURITY] * 1.0029, rel=5e-4))


@pytest.mark.parametrize(("day", "is_rolled"), [(date(2026, 3, 12), False), (date(2026, 3, 13), True)])
def test_a_future_that_expires_before_the_swap_is_rolled_in_its_last_week(day, is_rolled):
    model = FLAT.model_copy(update={"as_of": day})
    terms = swap(trade_date=day, maturity=date(2026, 4, 17))
    needed = traded(aggswap.hedge(terms, model, policy=POLICY))["ES", JUNE]
    hedge = aggswap.hedge(terms, model, positions=[Position("ES", MARCH, "future", None, 30, 50)], policy=POLICY)
    expected = {("ES", JUNE): needed, ("ES", MARCH): -30} if is_rolled else {("ES", JUNE): needed - 30}
    assert traded(hedge) == pytest.approx(expected, abs=0 if is_rolled else 1)


def test_micro_futures_count_at_their_own_size():
    needed = traded(aggswap.hedge(swap(), FLAT, policy=POLICY))["ES", MARCH]
    hedge = aggswap.hedge(swap(), FLAT, positions=[Position("MES", MARCH, "future", None, 100, 5)], policy=POLICY)
    assert traded(hedge) == {("ES", MARCH): needed - 10}


def test_a_listing_may_have_a_micro_as_its_own_future():
    terms = swap(underlying={"root": "XSPX", "future": {"root": "MES", "multiplier": 5}})
    opening = aggswap.hedge(terms, FLAT, policy=POLICY)
    assert list(traded(opening)) == [("MES", MARCH)]
    assert aggswap.hedge(terms, FLAT, positions=opening.positions, policy=POLICY).lines == ()


def test_futures_that_may_hedge_another_swap_are_not_traded():
    market = sample_market().on(TODAY)
    others = aggswap.hedge(swap(maturity=NEAR), market, policy=POLICY).positions
    with pytest.warns(aggswap.AggswapWarning, match="may hedge other swaps too"):
        assert traded(aggswap.hedge(swap(), market, positions=others, policy=POLICY)) == {}
