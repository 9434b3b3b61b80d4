import re
from datetime import date
from itertools import combinations

import numpy as np
import pytest
from scipy.interpolate import make_interp_spline

import aggswap
from aggswap.dealing.grid_search import best_grid, line_losses
from aggswap.pricing.moments import SliceMoments
from tests.helpers import BATES, ROOT, SAMPLES, SPX_SETTLEMENTS, chains_on, real, sample_market, spx_swap, swap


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


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_what_trying_every_grid_finds(seed):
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
    found = best_grid(strikes, 99.0, losses, payoff(strikes), limits.astype(float), 3)
    assert loss(found) == pytest.approx(min(loss(c) for n in (3, 4, 5) for c in combinations(range(len(strikes)), n)))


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
