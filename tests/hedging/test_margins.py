"""Margin, against QuantLib's Black formula and the margin-estimator package."""

from decimal import Decimal

import numpy as np
import pytest
import QuantLib as ql

import aggswap
from aggswap.market.exchanges.listings import LISTINGS
from tests.helpers import (
    FLAT,
    MATURITY,
    NARROW,
    NEAR,
    TODAY,
    crash,
    crash_market,
    sample,
    sample_market,
    sample_terms,
    swap,
)


def worst_loss(hedge, lowest, highest):
    """Each option is repriced at its own implied volatility."""
    slices = {part.expiry_slice.expiry: part.expiry_slice for part in hedge.expiry_hedges}

    def gain(position, move):
        own = slices[max(slices) if position.instrument == "future" else position.expiry]
        if position.instrument == "forward":
            return own.discount * own.forward * move
        if position.instrument == "future":
            return hedge.expiry_hedges[0].trader.basis * own.forward * move
        option = (getattr(ql.Option, position.instrument.title()), position.strike)
        mark = float(own.marks(np.array([position.strike]))[0])
        deviation = ql.blackFormulaImpliedStdDev(*option, own.forward, mark, 1.0, 0.0, 0.1, 1e-12, 200)
        return own.discount * (ql.blackFormula(*option, own.forward * (1 + move), deviation) - mark)

    moves = np.linspace(lowest, highest, 10)
    return max(-sum(p.quantity * p.multiplier * gain(p, move) for p in hedge.positions) for move in moves)


@pytest.mark.parametrize(
    ("terms", "policy"),
    [(swap(fixing="listed"), {}), (swap(side="long"), {"forward": "future"}), (sample_terms("calendar_spread"), {})],
    ids=["short", "long with futures", "two expiries"],
)
def test_portfolio_margin_is_the_worst_of_ten_moves(terms, policy):
    hedge = aggswap.hedge(terms, sample_market(), policy=aggswap.HedgePolicy(**policy))
    assert hedge.to_dict()["initial_margin"] == pytest.approx(worst_loss(hedge, -0.08, 0.06), rel=1e-5)


def test_the_range_of_moves_follows_the_class_and_long_options_pay_the_minimum():
    stock = {**LISTINGS["SPXW"].model_dump(), "margin_class": "stock"}
    for underlying, move in (("RUTW", 0.1), (stock, 0.15)):
        hedge = aggswap.hedge(swap(underlying=underlying), FLAT)
        assert hedge.initial_margin == pytest.approx(worst_loss(hedge, -move, move), rel=1e-5)
    bought = aggswap.hedge(swap("log_variance"), FLAT)
    assert bought.initial_margin == 37.5 * sum(line.quantity for line in bought.lines if line.instrument != "forward")


def test_the_strategy_based_rule_agrees_with_margin_estimator():
    from margin_estimator import ETFType, Option, OptionType, Underlying, calculate_margin

    index = Underlying(price=Decimal(5000), etf_type=ETFType.BROAD)
    for side in ("long", "short"):
        policy = aggswap.HedgePolicy(margin_rule="strategy", costs=False)
        hedge = aggswap.hedge(swap(side=side, fixing="listed", grid=NARROW), sample_market(), policy=policy)
        expected = 0.0
        for line in (line for line in hedge.lines if line.side == "sell" and line.instrument != "forward"):
            kind = OptionType.CALL if line.instrument == "call" else OptionType.PUT
            terms = {"price": Decimal(f"{line.price:.2f}"), "strike": Decimal(line.strike), "type": kind}
            option = Option(expiration=MATURITY, quantity=-line.quantity, **terms)
            expected += float(calculate_margin([option], index).margin_requirement)
        assert hedge.initial_margin == pytest.approx(expected, rel=1e-4)


def test_a_backtests_margin_is_that_of_the_desks_hedge_on_each_day(tmp_path):
    struck = aggswap.quote(swap(fixing="listed"), crash_market()).struck
    run = aggswap.backtest(struck, crash_market(), closes=crash()[1])
    aggswap.fix(struck, crash_market(), through=NEAR, fixings=tmp_path / "f.csv")
    held = [line.position for day, lines in run.trades.items() if day < NEAR for line in lines]
    later = aggswap.hedge(
        struck, aggswap.read_market(crash()[0], rate=0.05, as_of=NEAR), fixings=tmp_path / "f.csv", positions=held
    )
    assert run.daily["margin"][NEAR] == pytest.approx(later.initial_margin)
    assert run.to_dict()["initial_margin"] == pytest.approx(aggswap.hedge(struck, crash_market()).initial_margin)
    assert run.to_dict()["peak_margin"] == run.daily["margin"].max() > 2 * run.initial_margin
    assert run.daily["margin"][MATURITY] == 0


def test_a_funding_spread_is_charged_in_the_quote_and_paid_in_the_backtests():
    terms, policy = swap(fixing="listed"), aggswap.HedgePolicy(funding_spread=0.02)
    free, funded = (aggswap.backtest(terms, sample_market(), closes=sample()[1], policy=p) for p in (None, policy))
    years = np.diff([(day - TODAY).days for day in funded.daily.index]) / 365
    paid = 0.02 * funded.daily["margin"][:-1] @ years
    assert (free.hedge_pnl - funded.hedge_pnl, -funded.attribution["funding"]) == pytest.approx((paid, paid))
    assert abs(funded.attribution["unexplained"]) < 0.01
    assert "funding" not in aggswap.quote(terms, sample_market()).charges
    on_a_chain = aggswap.quote(terms, sample_market(), policy=policy)
    assert on_a_chain.to_dict()["amount"] * on_a_chain.charges["funding"] == pytest.approx(paid, rel=0.3)
    weekly = terms.amended(monitoring="weekly", grid=NARROW)
    quote = aggswap.quote(weekly, FLAT, policy=policy)
    simulated = aggswap.backtest(weekly, FLAT, policy=policy, paths=300, seed=4).attribution["funding"]
    assert quote.to_dict()["amount"] * quote.charges["funding"] == pytest.approx(-simulated, rel=0.1)


def test_a_roll_gives_its_return_on_the_peak_of_its_overlapping_margins():
    roll = aggswap.roll(swap(maturity="1m", fixing="listed"), sample_market(), closes=sample()[1], every="2w")
    drafts = [swap(trade_date=each.trade_date, maturity=each.maturity, fixing="listed") for each in roll.swaps]
    total = sum(
        aggswap.backtest(draft, sample_market(), closes=sample()[1])
        .daily["margin"]
        .reindex(roll.cumulative.index, fill_value=0)
        for draft in drafts
    )
    assert roll.peak_margin == pytest.approx(total.max())
    assert roll.to_dict()["return_on_peak_margin"] == pytest.approx(roll.dealer.total / total.max())


def test_a_listing_with_no_rule_says_so():
    terms = swap(underlying="OESX")
    hedge = aggswap.hedge(terms, FLAT)
    assert hedge.to_dict()["initial_margin"] is None
    stressed = aggswap.quote(terms, FLAT, stress=True)
    assert stressed.stress[0].peak_margin is None
    assert all("No margin rule is known for OESX" in " ".join(r.summary().split()) for r in (hedge, stressed))
    with pytest.raises(aggswap.AggswapError, match="margin_class"):
        aggswap.quote(terms, FLAT, policy=aggswap.HedgePolicy(funding_spread=0.01))
