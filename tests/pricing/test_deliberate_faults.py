"""Each check must trip when the thing that it checks is broken on purpose."""

from datetime import date

import pytest

import aggswap
from aggswap.backtesting.ledger import Ledger
from aggswap.contracts.accruals import Accrual
from aggswap.contracts.legs.aggregating import AggregatingLeg
from aggswap.contracts.legs.return_sums import ReturnSum
from aggswap.pricing import explanations, position_values
from aggswap.pricing.netting import Exposure, NettedStrips
from tests.helpers import MATURITY, NARROW, TODAY, run_day_by_day, sample, sample_market, swap

END = date(2026, 1, 21)
SKEW = swap(fixing="listed", grid=NARROW)
VARIANCE = swap("conventional_variance", vega_notional=1e5, grid=NARROW)


def scaled(owner, name, change):
    def break_it(monkeypatch):
        sound = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *arguments: change(sound(*arguments)))

    return break_it


ACCRUAL_DOUBLED = scaled(AggregatingLeg, "_period", lambda period: 2 * period)
RETURNS_DOUBLED = scaled(ReturnSum, "terms", lambda terms: 2 * terms)
HOLDINGS_HALVED = scaled(Accrual, "hedge_holdings", lambda held: {strip: units / 2 for strip, units in held.items()})
TICKETS_HALVED = scaled(NettedStrips, "exposure", lambda wanted: Exposure(wanted.options / 2, wanted.slope / 2))
LEDGERS_OPTIONS_DOUBLED = scaled(Ledger, "option_value", lambda value: 2 * value + 100)
OPTION_VALUES_DOUBLED = scaled(position_values, "options_value", lambda value: 2 * value)
CASH_DOUBLED = scaled(explanations, "cash_flow", lambda cash: 2 * cash)


@pytest.mark.parametrize(
    ("terms", "fault"),
    [
        (SKEW, ACCRUAL_DOUBLED),
        (VARIANCE, RETURNS_DOUBLED),
        (SKEW, HOLDINGS_HALVED),
        (SKEW, TICKETS_HALVED),
        (VARIANCE, TICKETS_HALVED),
        (SKEW, LEDGERS_OPTIONS_DOUBLED),
    ],
    ids=["accrual", "returns", "holdings", "tickets", "conventional tickets", "option values"],
)
def test_a_fault_is_unexplained_in_a_backtest(terms, fault, monkeypatch):
    def unexplained():
        return aggswap.backtest(terms, sample_market(), closes=sample()[1]).attribution["unexplained"]

    assert abs(unexplained()) < 0.01
    fault(monkeypatch)
    assert abs(unexplained()) > 1000


@pytest.mark.parametrize(
    ("terms", "fault"),
    [(SKEW, ACCRUAL_DOUBLED), (VARIANCE, RETURNS_DOUBLED), (SKEW, OPTION_VALUES_DOUBLED), (SKEW, CASH_DOUBLED)],
    ids=["accrual", "returns", "option values", "cash"],
)
def test_a_fault_is_unexplained_in_explain(terms, fault, monkeypatch):
    trade = run_day_by_day(aggswap.quote(terms, sample_market()).trade, sample_market(), sample()[1], until=END)

    def unexplained():
        return aggswap.explain(trade, sample_market(), start=TODAY, end=END).lines["unexplained"]

    assert abs(unexplained()) < 0.01
    fault(monkeypatch)
    assert abs(unexplained()) > 1000


@pytest.mark.parametrize("holdings", ["observed", "weekly", "static"])
def test_each_cause_nets_to_nothing_under_an_exact_hedge_and_not_under_half_of_one(holdings, monkeypatch):
    terms = SKEW.amended(holdings=holdings, payment_lag=0)
    policy = aggswap.HedgePolicy(whole_lots=False, costs=False)

    def worst_cause():
        trade = run_day_by_day(aggswap.quote(terms, sample_market()).trade, sample_market(), sample()[1], policy)
        explained = aggswap.explain(trade, sample_market(), start=TODAY, end=MATURITY)
        causes = ("realised", "spot", "volatility", "skew")
        return max(abs(explained.lines[name]) for name in causes) / max(abs(explained.swap.lines[n]) for n in causes)

    assert worst_cause() < 1e-6
    HOLDINGS_HALVED(monkeypatch)
    assert worst_cause() > 0.4
