"""The quote, the tickets and the backtest speak of the same money."""

import re
from datetime import date

import numpy as np
import pytest

import aggswap
from aggswap.dealing.rebalancing import STRESS_LOAD, expected_rebalancing
from aggswap.market.exchanges.listings import LISTINGS
from tests.helpers import (
    BATES,
    MATURITY,
    NEAR,
    ROOT,
    SAMPLES,
    chains_on,
    one_chain,
    sample,
    sample_market,
    sample_terms,
    swap,
)

POLICIES = {
    "plain": {},
    "fees and half the spread": {"fee": 1.3, "spread_share": 0.5},
    "futures on few lines": {"fee": 1.3, "forward": "future", "max_lines": 8},
}


@pytest.mark.parametrize("settings", POLICIES.values(), ids=POLICIES)
@pytest.mark.parametrize("name", ["third_moment", "fourth_moment", "calendar_spread", "conventional_variance"])
@pytest.mark.parametrize("market", [BATES, sample_market()], ids=["model", "chain"])
def test_bid_and_offer_are_the_cost_of_each_sides_tickets_to_the_cent(market, name, settings):
    policy = aggswap.HedgePolicy(**settings)
    terms = aggswap.read_termsheet(ROOT / "termsheets" / f"{name}.toml")
    quote = aggswap.quote(terms, market, policy=policy)
    amount = quote.to_dict()["amount"]
    for side, width in (("short", quote.offer_rate - quote.fair_rate), ("long", quote.fair_rate - quote.bid_rate)):
        assert width * amount == pytest.approx(
            aggswap.hedge(terms.amended(side=side), market, policy=policy).cost, abs=0.005
        )


def test_the_tickets_cost_what_they_pay_beyond_the_mids_and_half_the_spread_halves_it():
    terms, chain = swap(fixing="listed", marks="mids"), one_chain().set_index(["type", "strike"])
    whole, half = (aggswap.hedge(terms, sample_market(), policy=aggswap.HedgePolicy(spread_share=s)) for s in (1, 0.5))
    *options, forward = whole.lines
    quotes = [chain.loc[line.instrument, line.strike] for line in options]
    paid = sum(line.quantity * 100 * (q.ask - q.bid) / 2 for line, q in zip(options, quotes, strict=True))
    assert whole.cost == pytest.approx(paid * np.exp(0.05 * 30 / 365), abs=0.25 * forward.quantity)
    assert half.cost == pytest.approx(whole.cost / 2)
    for line, q in zip(half.lines, quotes, strict=False):
        assert line.price == pytest.approx(q.bid + (0.75 if line.side == "buy" else 0.25) * (q.ask - q.bid))
        assert q.bid <= line.limit <= q.ask
        assert round(line.limit * 100) % 5 == 0


def test_a_swap_dealt_at_its_all_in_price_earns_the_charges_and_pays_the_costs(tmp_path):
    policy = aggswap.HedgePolicy(fee=1.3)
    quote = aggswap.quote(swap(fixing="listed"), sample_market(), policy=policy, at="offer", write=tmp_path / "t.toml")
    result = aggswap.backtest(tmp_path / "t.toml", sample_market(), settlement=sample()[1], policy=policy)
    amount = quote.to_dict()["amount"]
    assert result.attribution["strike"] == pytest.approx(amount * sum(quote.charges.values()), abs=50)  # as rounded
    assert result.opening_cost == pytest.approx(amount * quote.charges["spreads"])
    fees = [
        1.3 * line.quantity * np.exp(0.05 * (MATURITY - day).days / 365)
        for day, lines in result.trades.items()
        for line in lines
        if line.instrument != "forward"
    ]
    assert result.attribution["fees"] == pytest.approx(-sum(fees))
    assert abs(result.attribution["unexplained"]) < 0.01


@pytest.mark.parametrize(
    ("terms", "settings"),
    [
        ({}, {}),
        ({"contract": "fourth_moment"}, {}),
        ({"holdings": "weekly"}, {}),
        ({}, {"trade_options": "weekly", "spread_share": 0.5}),
        ({"contract": "log_variance"}, {"forward": "combination"}),
        ({"start_date": NEAR}, {}),
    ],
    ids=str,
)
def test_the_estimate_of_later_trading_is_what_a_simulation_pays(terms, settings):
    policy, terms = aggswap.HedgePolicy(fee=1.3, **settings), swap(fixing="listed", **terms)
    quote = aggswap.quote(terms, BATES, policy=policy)
    run = aggswap.backtest(terms, BATES, policy=policy, paths=1000)
    amount = quote.to_dict()["amount"]
    assert amount * quote.charges["rebalancing"] == pytest.approx(run.rebalancing_cost, rel=0.15)
    assert amount * quote.charges["fees"] == pytest.approx(-run.attribution["fees"], rel=0.15)


def test_the_weekly_saving_is_that_of_quoting_weekly_holdings():
    daily, weekly = (aggswap.quote(swap(fixing="listed", holdings=h), sample_market()) for h in ("observed", "weekly"))
    assert daily.weekly_saving == pytest.approx(daily.charges["rebalancing"] - weekly.charges["rebalancing"])
    assert weekly.weekly_saving is None
    assert 'holdings = "weekly"' in " ".join(daily.summary().split())
    assert "even in sign" in " ".join(daily.summary().split())


def test_each_charge_is_its_own_line_and_only_the_all_in_pair_has_them():
    plain = aggswap.quote(swap(), sample_market())
    assert "No fee was given" in plain.summary()
    terms = swap(underlying={**LISTINGS["SPXW"].model_dump(), "fee": 1.3})
    quote = aggswap.quote(terms, sample_market(), model=BATES, rebalancing_cost=True, tail_reserve=0.5, margin=0.02)
    assert list(quote.charges) == ["spreads", "fees", "rebalancing", "tail_reserve", "margin"]
    assert quote.quoted(quote.charges["margin"]) == pytest.approx(0.02)
    assert quote.charges["tail_reserve"] == pytest.approx(0.5 * quote.tail_share * abs(quote.fair_rate))
    simulated = aggswap.backtest(quote.struck, BATES, paths=4000, seed=5).rebalancing_cost
    assert quote.charges["rebalancing"] * quote.to_dict()["amount"] == pytest.approx(simulated, rel=0.05)
    assert (quote.bid_rate, quote.offer_rate) == (plain.bid_rate, plain.offer_rate)
    assert quote.all_in_offer_rate == pytest.approx(quote.fair_rate + sum(quote.charges.values()))
    with pytest.raises(aggswap.AggswapError, match="`model`"):
        aggswap.quote(swap(), sample_market(), rebalancing_cost=True)


def test_a_conditional_swap_at_its_all_in_offer_is_worth_its_costs():
    terms = swap("conditional_variance", quoted_as="annualised", notional=2e7, lower_barrier=4900)
    quote = aggswap.quote(terms, BATES, at="offer")
    costs = quote.to_dict()["amount"] * (quote.charges["spreads"] + quote.charges["rebalancing"])
    assert aggswap.value(quote.struck, BATES).present_value / quote.live.discount == pytest.approx(costs, rel=0.02)


def test_a_trade_is_struck_at_a_number_and_a_faulty_price_writes_nothing(tmp_path):
    terms = swap("log_variance", vega_notional=1e5)
    assert aggswap.quote(terms, BATES, at=24.5).struck.strike_vol == 24.5
    for price, message in ((0.245, "volatility points"), ("ask", "mid, bid, offer")):
        with pytest.raises(aggswap.AggswapError, match=message):
            aggswap.quote(terms, BATES, at=price, write=tmp_path / "t.toml")
    assert not list(tmp_path.iterdir())


def test_a_tenor_takes_the_nearest_expiry_and_says_which(tmp_path):
    (tmp_path / "draft.toml").write_text(aggswap.new("third_moment").replace("2026-02-13", '"2M"'))
    with pytest.warns(aggswap.AggswapWarning, match='"2m" is taken as the SPXW expiry of 2026-03-13'):
        aggswap.quote(tmp_path / "draft.toml", sample_market(), write=tmp_path / "struck.toml")
    assert aggswap.read_termsheet(tmp_path / "struck.toml").maturity == date(2026, 3, 13)
    ladder = aggswap.quote(swap(), sample_market(), tenors=["2w", "1m"])
    assert [row["maturity"] for row in ladder.to_dict()] == [str(NEAR), str(MATURITY)]
    assert ladder["1m"].all_in_offer_rate == aggswap.quote(swap(), sample_market()).all_in_offer_rate
    assert aggswap.quote(swap(maturity="1m"), BATES).struck.maturity == MATURITY  # the 14th is a Saturday


def test_a_vega_neutral_leg_leaves_the_package_no_vega():
    legs = [{"contract": "third_moment", "weight": 1}, {"contract": "second_moment", "weight": "vega_neutral"}]
    struck = aggswap.quote(swap("package", legs=legs, fixing="listed"), sample_market()).struck
    alone, together = (aggswap.risk(t, sample_market(), positions=[]).greeks["vega"].swap for t in (swap(), struck))
    assert abs(together) < 1e-6 * abs(alone)
    assert struck.legs[1]["weight"] > 0


def test_a_cap_and_a_floor_are_paid_and_priced():
    plain = aggswap.backtest(swap("fourth_moment", fixing="listed"), BATES, paths=20_000, seed=8, frictionless=True)
    terms = swap("fourth_moment", fixing="listed", cap=20, floor=1)
    quote = aggswap.quote(terms, BATES)
    paid = np.clip([quote.quoted(leg) for leg in plain.floating], 1, 20)
    assert quote.quoted(quote.fair_rate) == pytest.approx(paid.mean(), abs=4 * paid.std() / len(paid) ** 0.5)
    assert quote.build_up["cap"] < 0 < quote.build_up["floor"]
    crash = aggswap.backtest(terms.amended(strike=5), sample_market(), settlement=3000)
    assert crash.swap_pnl == pytest.approx(-1e6 * (20 - 5))
    with pytest.raises(aggswap.AggswapError, match="needs a model"):
        aggswap.quote(terms, sample_market())


def test_interpolation_uses_spx_and_spxw_together_and_a_book_keeps_the_mark():
    chains = chains_on()
    mixed = aggswap.read_market(chains.assign(root=np.where(chains.expiry > MATURITY, "SPX", "SPXW")), rate=0.05)
    book = {"between": swap(maturity=date(2026, 2, 25)), "listed": swap()}
    result = aggswap.quote(book, mixed, interpolate=True)
    expected = aggswap.quote(book["between"], sample_market(), interpolate=True).fair_rate
    assert result["between"].fair_rate == pytest.approx(expected, rel=0.01)
    assert result.summary().count("INDICATIVE") == 1


BOUNDED = {
    "capped kurtosis": swap("fourth_moment", fixing="listed", notional=250_000, cap=40),
    "floored skew": swap(fixing="listed", floor=-8),
    "conventional calendar": swap(
        "package",
        quoted_as="annualised",
        notional=2.5e7,
        legs=[
            {"contract": "conventional_variance", "weight": 1},
            {"contract": "conventional_variance", "weight": -1, "maturity": NEAR},
        ],
    ),
}


@pytest.mark.parametrize("name", [*SAMPLES, *BOUNDED])
def test_every_samples_charge_is_near_its_simulated_cost(name):
    policy, terms = aggswap.HedgePolicy(fee=1.3), BOUNDED.get(name) or sample_terms(name)
    quote = aggswap.quote(terms, BATES, policy=policy)
    lines = aggswap.backtest(quote.struck, BATES, policy=policy, paths=300, seed=9).attribution
    charge = quote.to_dict()["amount"] * sum(quote.charges[line] for line in ("spreads", "fees", "rebalancing"))
    assert 0.8 < charge / -(lines["trading_costs"] + lines["fees"]) < 1.3


@pytest.mark.parametrize("name", ["third_moment", "capped_variance", "capped kurtosis", "conventional calendar"])
def test_with_no_model_to_walk_on_the_estimate_is_still_near_the_models_cost(name):
    policy, terms = aggswap.HedgePolicy(fee=1.3), BOUNDED.get(name) or sample_terms(name)
    on_the_model = aggswap.quote(terms, BATES, policy=policy)
    (later,) = expected_rebalancing([on_the_model.hedge], sample_market())
    charge = on_the_model.hedge.cost + later.spreads / STRESS_LOAD
    cost = on_the_model.to_dict()["amount"] * (on_the_model.charges["spreads"] + on_the_model.charges["rebalancing"])
    assert 0.8 < charge / cost < 1.35


def test_the_trade_is_struck_at_the_rounded_price_on_the_clients_page(tmp_path):
    files = {"client": tmp_path / "page.html", "write": tmp_path / "t.toml"}
    for choice in ({}, {"at": "offer"}, {"at": "mid"}):
        quote = aggswap.quote(swap(fixing="listed"), sample_market(), **files, **choice)
        shown = re.search(r"the strike</td><td[^>]*>(\S+) ", files["client"].read_text())[1]
        price = quote.fair_rate if choice.get("at") == "mid" else quote.all_in_offer_rate
        assert aggswap.read_termsheet(files["write"]).strike == float(shown) == round(quote.quoted(price), 4)
