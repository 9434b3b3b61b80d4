import re
from datetime import date

import numpy as np
import pytest
from scipy.optimize import minimize

import aggswap
from aggswap.hedging.bands import worthwhile_trades
from aggswap.pricing.positions import netted
from aggswap.theory.interpolants import butterfly_probabilities
from tests.helpers import BATES, MATURITY, PAPER, payoff_of, real, sample_market, spx_swap, swap


@pytest.mark.parametrize("order", [2, 3, 4])
def test_tickets_pay_the_net_european_payoff_at_every_strike(order):
    terms = swap("central_moment", order=order, quoted_as="raw", notional=1e9, grid=BATES.strikes)
    (row,) = aggswap.moments(BATES, expiry=MATURITY)
    levels = BATES.strikes.values()
    y = np.log(levels / row.slice.forward) + row.log_variance / 2
    wanted = 1e9 * (y**order - order * {2: 0, 3: row.m2, 4: row.m3}[order] * y)
    positions = aggswap.hedge(terms, BATES, frictionless=True).positions
    assert np.ptp([payoff_of(positions, level) for level in levels] - wanted) < 1e-4


def test_static_and_dynamic_legs_are_the_papers():
    hedge = aggswap.hedge(swap(quoted_as="raw", notional=1e9), BATES)
    strip, (log, square) = hedge.static_strip(), hedge.dynamic_holdings().itertuples()
    y = np.log(strip.moneyness)
    assert strip.weight.tolist() == pytest.approx((3 * y * (2 - y) / strip.moneyness**2).tolist())
    assert strip.lots.tolist() == pytest.approx(
        (1e9 * strip.weight * 50 / 5012.344**2 / 100).tolist(), rel=0.02, abs=0.02
    )
    assert (log.b, square.b) == pytest.approx((6 * log.price**2 - 3 * square.price, -3 * log.price))
    assert log.until == date(2026, 1, 15)


@pytest.mark.parametrize("contract", PAPER)
def test_real_tickets_could_be_sent(contract):
    market, terms = real("spx-2019", rate=0.024), spx_swap(contract)
    hedge, chain = aggswap.hedge(terms, market), market.chains[date(2019, 4, 25), "SPXW", date(2019, 6, 28)]
    *options, forward = hedge.lines
    assert forward.instrument == "forward"
    for line in options:
        (row,) = np.flatnonzero((chain.strikes == line.strike) & (chain.calls == (line.instrument == "call")))
        assert re.fullmatch(rf"SPXW  190628{line.instrument[0].upper()}0{line.strike:.0f}000", line.symbol)
        assert (line.strike > forward.price) == (line.instrument == "call")
        assert isinstance(line.quantity, int)
        assert line.quantity > 0
        assert line.price == (chain.ask if line.side == "buy" else chain.bid)[row] > 0
        assert round(line.price * 100) % (5 if line.price < 3 else 10) == 0
        assert line.premium == pytest.approx(line.position.quantity * 100 * line.price)


def test_many_small_weights_are_not_rounded_away():
    terms = swap("log_variance", vega_notional=2000)
    exact, whole = (aggswap.hedge(terms, sample_market(), frictionless=f).lines[:-1] for f in (True, False))
    assert max(line.quantity for line in exact[40:]) < 0.5
    assert sum(line.quantity for line in whole) == pytest.approx(sum(line.quantity for line in exact), abs=1)


def test_a_hedge_in_place_needs_no_trade_and_opposite_swaps_net_to_none():
    first = aggswap.hedge(swap(), sample_market())
    assert aggswap.hedge(swap(), sample_market(), positions=first.positions).lines == ()
    assert aggswap.hedge({"a": swap(), "b": swap(side="long")}, sample_market()).lines == ()
    book = {"a": swap(), "b": swap("log_variance", side="long")}
    apart = netted(p for terms in book.values() for p in aggswap.hedge(terms, BATES, frictionless=True).positions)
    together = aggswap.hedge(book, BATES, frictionless=True).positions
    assert [p.quantity for p in together] == pytest.approx([p.quantity for p in apart])


def test_nothing_is_sold_at_a_zero_bid():
    with pytest.warns(aggswap.AggswapWarning, match="zero bid"):
        hedge = aggswap.hedge(swap(grid=BATES.strikes), sample_market())
    assert min(line.price for line in hedge.lines) >= 0.05


@pytest.mark.parametrize("contract", PAPER)
def test_twenty_chosen_lines_halve_the_error_of_twenty_even_ones(contract):
    terms, market = spx_swap(contract, fixing="listed"), real("spx-2019", rate=0.024)
    hedge = aggswap.hedge(terms, market, policy=aggswap.HedgePolicy(max_lines=20))
    assert len(hedge.lines) <= 20
    assert all(line.price > 0 and line.quantity == int(line.quantity) for line in hedge.lines)
    assert hedge.tracking_error <= 0.5 * hedge.even_tracking_error
    levels, probabilities = hedge.expiry_hedges[0].expiry_slice.smile.rule
    full = aggswap.hedge(terms, market, frictionless=True).positions
    miss = np.array([payoff_of(hedge.positions, level) - payoff_of(full, level) for level in levels])
    assert np.sqrt(np.cov(miss, aweights=probabilities, ddof=0)) == pytest.approx(hedge.tracking_error, rel=0.1)


def test_futures_are_tailed_and_carry_their_basis():
    terms = swap(holdings="zero", notional=1e8, underlying="SPXW")
    units = aggswap.hedge(terms, BATES).positions[-1].quantity
    line = aggswap.hedge(terms, BATES, policy=aggswap.HedgePolicy(forward="future")).lines[-1]
    assert (line.instrument, line.symbol, line.multiplier) == ("future", "ESH26", 50)
    assert line.price == pytest.approx(5000 * np.exp(0.03 * 65 / 365), abs=0.25)
    assert line.position.quantity == pytest.approx(units * np.exp(-0.05 * 30 / 365 - 0.03 * 35 / 365) / 50, abs=0.51)


def test_a_combination_pays_what_the_forward_does():
    plain = aggswap.hedge(swap(), sample_market()).positions
    combined = aggswap.hedge(swap(), sample_market(), policy=aggswap.HedgePolicy(forward="combination")).positions
    assert {p.instrument for p in combined} == {"call", "put"}
    gaps = [payoff_of(combined, level) - payoff_of(plain, level) for level in (3000, 4000, 6000)]
    assert gaps[1] - gaps[0] == pytest.approx((gaps[2] - gaps[1]) / 2)
    assert abs(gaps[1] - gaps[0]) <= 50 * 1000


def test_the_bands_descent_reaches_the_optimum_of_a_literal_version():
    strikes, smile = np.arange(3000.0, 6501, 250), aggswap.moments(BATES, expiry=MATURITY)[0].slice.smile
    marks, gap, price = smile.otm(strikes), np.r_[0, np.linspace(9, 1, len(strikes) - 2), 0], np.full(len(strikes), 2e4)
    probabilities = butterfly_probabilities(strikes, smile.forward, marks).clip(0)
    payoffs = np.maximum(strikes[:, None] - strikes, 0)
    covariance = np.cov(np.column_stack([payoffs, strikes]).T, aweights=probabilities, ddof=0)
    risk = covariance[:-1, :-1] - np.outer(covariance[-1, :-1], covariance[-1, :-1]) / covariance[-1, -1]

    def objective(trades):
        return ((gap - trades) @ risk @ (gap - trades) / 2 + price @ trades) / 1e5

    best = minimize(objective, gap / 2, bounds=[(0, 3 * g) for g in gap]).fun
    found = worthwhile_trades(gap[None], marks[None], strikes, np.array([smile.forward]), price[None], price[None])[0]
    assert objective(found) < 1.1 * best < 0.8 * min(objective(gap), objective(0 * gap))
    assert not worthwhile_trades(
        gap[None] / 1e3, marks[None], strikes, np.array([smile.forward]), price[None], price[None]
    ).any()
