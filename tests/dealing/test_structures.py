import re
from datetime import date
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import make_interp_spline

import aggswap
from aggswap.dealing.designs import Designer
from aggswap.dealing.grid_search import GridSearch, line_losses
from aggswap.errors import collected_warnings
from aggswap.pricing.moments import SliceMoments
from tests.helpers import BATES, ROOT, SAMPLES, SPX_SETTLEMENTS, chains_on, real, sample, sample_market, spx_swap, swap


def line_through(grid, payoff, levels):
    """The interpolant of ``payoff`` on ``grid``, continued past the ends."""
    return make_interp_spline(grid, payoff(np.asarray(grid)), k=1)(levels)


@pytest.mark.parametrize(
    ("root", "maturity", "order", "notional", "published"),
    [
        ("SPX", date(2019, 6, 21), 3, 250_000, 0.96),
        ("SPX", date(2019, 6, 21), 4, 25_000, 0.95),
        ("SPXW", date(2019, 6, 28), 3, 250_000, 0.82),
        ("SPXW", date(2019, 6, 28), 4, 25_000, 0.60),
    ],
)
def test_on_real_quotes_twenty_strikes_capture_the_swap_and_hedge_it_exactly(
    root, maturity, order, notional, published
):
    market = real("spx-2019", rate=0.024)
    result = aggswap.structure(
        spx_swap("central_moment", maturity, order=order, underlying=root, notional=notional), market
    )
    assert result.captured > published - 0.03
    assert len(result.strikes) <= 22
    assert result.max_participation <= 0.25 < result.full.max_participation
    assert (result.suggestion and result.suggestion[:2]) == (None if root == "SPX" else ("SPX", date(2019, 6, 21)))

    row = SliceMoments.of(market.slice(date(2019, 4, 25), maturity, root))
    levels, probabilities = row.slice.smile.rule

    def net_hedge(level):
        y = np.log(level / row.slice.forward) + row.log_variance / 2
        return y**order - order * (row.m2 if order == 3 else row.m3) * y

    gap = line_through(result.strikes, net_hedge, levels) - line_through(row.slice.strikes, net_hedge, levels)
    size = line_through(row.slice.strikes, lambda level: np.abs(np.log(level / row.slice.forward)) ** order, levels)
    assert result.captured == pytest.approx(1 - np.abs(gap) @ probabilities / (size @ probabilities), abs=0.003)

    exact = aggswap.backtest(result.draft, market, settlement=SPX_SETTLEMENTS[maturity], frictionless=True)
    assert abs(exact.residual) < 1e-9 * abs(exact.fair_rate * exact.live.swap.amount)
    traded = {line.strike for lines in exact.trades.values() for line in lines if line.instrument != "forward"}
    assert traded <= set(result.strikes[1:-1])


@pytest.mark.parametrize("thrift", [0, 1])
@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_what_trying_every_grid_finds(seed, thrift):
    generator = np.random.default_rng(seed)
    strikes, payoff = np.arange(70.0, 121, 5), lambda level: 1e5 * np.log(level / 100) ** 3
    probabilities, limits = generator.dirichlet(np.ones(len(strikes))), generator.integers(0, 60, len(strikes))

    def loss(nodes):
        grid = strikes[list(nodes)]
        lots = np.diff(np.diff(payoff(grid)) / np.diff(grid))
        if not grid[0] < 99 < grid[-1] or (np.abs(lots) > limits[list(nodes[1:-1])]).any():
            return np.inf
        return np.abs(line_through(grid, payoff, strikes) - payoff(strikes)) @ probabilities

    losses = line_losses(strikes, payoff(strikes)[None], strikes, probabilities)
    costs = thrift * generator.uniform(0, 1, len(strikes))

    def score(nodes):
        grid = strikes[list(nodes)]
        return loss(nodes) + np.abs(np.diff(np.diff(payoff(grid)) / np.diff(grid))) @ costs[list(nodes[1:-1])]

    found = GridSearch(strikes, 99.0, losses, payoff(strikes), 3).best(limits.astype(float), costs)
    for most in (2, 3):
        best = min(score(c) for n in range(3, most + 3) for c in combinations(range(len(strikes)), n))
        assert (score(found[most - 1].nodes), found[most - 1].score) == pytest.approx((best, best))


def test_capacity_is_where_captured_falls_through_nine_tenths():
    capacity = aggswap.structure(swap(), sample_market()).capacity
    at, above = (aggswap.structure(swap(notional=n * capacity), sample_market()).captured for n in (1, 1.03))
    assert above < 0.9 <= at


@pytest.mark.parametrize("name", SAMPLES)
def test_every_sample_is_structured_and_its_draft_gives_the_same_quote(name, tmp_path):
    path = ROOT / "termsheets" / f"{name}.toml"
    market = aggswap.read_market(chains_on().drop(columns="open_interest"), rate=0.05)
    model = BATES if "volatility" in name or "cap" in name or name.startswith("conventional") else None
    result = aggswap.structure(path, market, max_strikes=12, model=model, write=tmp_path / "draft.toml")
    assert result.capacity is None
    assert 0.85 < result.captured < 1
    assert all(len(grid) <= 14 for grid in result.grids.values())
    assert re.findall("#.*", (tmp_path / "draft.toml").read_text()) == re.findall("#.*", path.read_text())
    lines = aggswap.hedge(tmp_path / "draft.toml", market, model=model).lines
    assert lines == result.hedge.lines
    assert all(line.strike in result.grids[line.expiry][1:-1] for line in lines if line.instrument != "forward")


@pytest.mark.parametrize("name", ["forward_variance", "calendar_spread", "package"])
def test_contracts_of_several_strips_keep_to_the_limit(name):
    result = aggswap.structure(ROOT / "termsheets" / f"{name}.toml", sample_market(), participation=0.05)
    assert result.max_participation <= 0.05 < result.full.max_participation


def test_a_limit_that_no_grid_meets_names_a_strike_and_a_notional_that_fits(tmp_path):
    with pytest.raises(aggswap.AggswapError, match=r"binds is the 2026-02-13 \d+ (put|call)") as error:
        aggswap.structure(swap(notional=1e11), sample_market(), write=tmp_path / "draft.toml")
    assert not list(tmp_path.iterdir())
    fits = float(re.search(r"A notional of ([\d,]+) would fit", str(error.value))[1].replace(",", ""))
    assert aggswap.structure(swap(notional=fits), sample_market()).captured >= 0.9


@pytest.mark.parametrize("contract", ["third_moment", "fourth_moment"])
def test_more_strikes_never_capture_less(contract):
    market = real("spx-spy-2026/SPX/2026-07-23.csv.gz", rate=0.04)
    terms = swap(contract, trade_date="2026-07-23", maturity="2026-08-21", notional=1e5)
    captured = [Designer(terms, market, None, n, aggswap.HedgePolicy()).captured_at(1e5) for n in (5, 8, 12, 20)]
    assert captured == sorted(captured)
    assert captured[0] < captured[-1]


def two_roots():
    """SPX lists the same options as SPXW, with ten times the open interest."""
    own = chains_on()
    return aggswap.read_market(
        pd.concat([own, own.assign(root="SPX", open_interest=10 * own.open_interest)]), rate=0.05
    )


def test_each_design_on_both_roots_has_the_figures_of_its_own_structure():
    market, policy = two_roots(), aggswap.HedgePolicy(fee=1.3)
    result = aggswap.structure(swap(notional=2e7), market, max_strikes=10, policy=policy)
    designs = {(row["root"], row["holdings"]): row for row in result.to_dict()["designs"]}
    assert list(designs) == list(product(("SPXW", "SPX"), ("observed", "weekly", "static")))
    assert designs["SPX", "static"]["capacity"] == pytest.approx(10 * result.capacity, rel=0.05)
    assert result.summary().split("\n\n")[1].lstrip().startswith(f"Capacity is a notional of {result.capacity:,.0f}")
    assert len(result.summary().splitlines()) < 45

    terms = swap(notional=2e7, underlying="SPX", holdings="static")
    own = aggswap.structure(terms, market, max_strikes=10, policy=policy)
    paper = aggswap.quote(terms.amended(holdings="observed"), market, stress=True)
    assert own.draft.holdings == "static"
    names = ("captured", "fair_rate", "charge", "worst_hedge_cost", "crash_share")
    assert {name: designs["SPX", "static"][name] for name in names} == pytest.approx(
        {
            "captured": own.captured,
            "fair_rate": own.fair_rate,
            "charge": sum(own.charges.values()),
            "worst_hedge_cost": max(row.hedge_cost for row in own.stress),
            "crash_share": sum(r.floating_leg for r in own.stress[5:]) / sum(r.floating_leg for r in paper.stress[5:]),
        },
        rel=1e-4,
    )


def test_a_limit_on_the_charge_buys_a_cheaper_grid_or_says_what_would_meet_it():
    def share(quote):
        return sum(quote.charges.values()) / abs(quote.fair_rate)

    terms = swap("fourth_moment", notional=2e4, holdings="static")
    best = aggswap.structure(terms, sample_market(), max_strikes=10)
    limit = 0.7 * share(best)
    cheaper = aggswap.structure(terms, sample_market(), max_strikes=10, max_charge=limit)
    assert 0.7 * limit < share(cheaper) <= limit
    assert 0.5 < cheaper.captured < best.captured
    assert all(row.charge_share <= limit for row in cheaper.designs)
    with pytest.raises(aggswap.AggswapError, match="Raise `max_charge`"):
        aggswap.structure(swap(), sample_market(), max_strikes=6, max_charge=0.0001)
    with pytest.raises(aggswap.AggswapError, match=r"0\.15 for 15%"):
        aggswap.structure(terms, sample_market(), max_charge=15)


@pytest.mark.parametrize("terms", [swap(), swap("log_variance", vega_notional=1e9, side="long")], ids=["skew", "vega"])
def test_a_crash_loss_sizes_the_notional_by_the_worst_stress(terms, tmp_path):
    result = aggswap.structure(terms, sample_market(), max_strikes=10, crash_loss=5e6, write=tmp_path / "draft.toml")
    assert aggswap.read_termsheet(tmp_path / "draft.toml").amounts().notional == result.to_dict()["notional"]
    stress = aggswap.quote(tmp_path / "draft.toml", sample_market(), stress=True).stress
    assert 0.98 * 5e6 < -min(min(row.client_pnl, row.residual) for row in stress) <= 5e6


def test_only_a_new_trade_on_every_strike_is_told_to_structure():
    def warnings_of(terms):
        policy = aggswap.HedgePolicy(participation=0.01)
        with collected_warnings() as said:
            aggswap.quote(terms, sample_market(), policy=policy)
            aggswap.backtest(terms, sample_market(), settlement=sample()[1], policy=policy)
        return [message for message in said if "participation limit" in message]

    deal = aggswap.structure(swap(), sample_market(), max_strikes=10)
    assert ["aggswap structure" in message for message in warnings_of(deal.draft)] == [False, False]
    assert ["aggswap structure" in message for message in warnings_of(swap(fixing="listed"))] == [True, True]
