"""Values and greeks against `value` on bumped model files, and against paths continued from mid-life."""

from dataclasses import replace
from datetime import date, timedelta
from math import exp, isnan

import numpy as np
import pytest

import aggswap
from aggswap.market.models.paths import Paths
from aggswap.market.models.price_tables import PathSmile
from tests.helpers import BATES, FLAT, HESTON, SAMPLES, TODAY, fewer_paths, fixed_until, moved, sample_terms, swap

MID_LIFE = date(2026, 2, 3)


def seasoned(terms, model, day, fixings):
    """A struck trade, and the model on ``day``. Only on the trade date is that day's fixing recorded."""
    struck = aggswap.quote(terms, model, policy=aggswap.HedgePolicy().frictionless()).struck
    spot = fixed_until(struck, model, day, fixings)
    if day == TODAY:
        aggswap.fix(struck, model, fixings=fixings)
    return struck, moved(model, day, spot)


@pytest.fixture
def _fewer_paths():
    with fewer_paths(20_000):
        yield


@pytest.mark.usefixtures("_fewer_paths")
@pytest.mark.parametrize("day", [TODAY, MID_LIFE], ids=["new", "seasoned"])
@pytest.mark.parametrize("name", SAMPLES)
def test_greeks_and_scenarios_are_changes_in_value(name, day, tmp_path):
    fixings = tmp_path / "f.csv"
    struck, model = seasoned(sample_terms(name), FLAT, day, fixings)

    def value(spot=0.0, volatility=0.0, rate=0.0):
        market = moved(model, day, model.spot * (1 + spot), volatility=0.2 + volatility, rate=0.05 + rate)
        return aggswap.value(struck, market, fixings=fixings).present_value

    risk = aggswap.risk(struck, model, fixings=fixings, positions=[])
    base = aggswap.value(struck, model, fixings=fixings)
    h = 1.0 if base.estimate.stderr else 0.02
    up, down = value(spot=h / 100), value(spot=-h / 100)
    expected = {
        "delta": (up - down) / (2 * h),
        "gamma": (up - 2 * base.present_value + down) / h**2,
        "vega": (value(volatility=h / 100) - value(volatility=-h / 100)) / (2 * h),
        "rho": (value(rate=h / 100) - value(rate=-h / 100)) / (2 * h),
    }
    size = base.live.swap.size
    assert {greek: risk.greeks[greek].swap for greek in expected} == pytest.approx(expected, rel=0.01, abs=1e-4 * size)
    for spot, volatility in ((-0.2, 0.1), (0.05, -0.05)):
        change = value(spot, volatility) - base.present_value
        assert risk.scenarios[spot, volatility].swap == pytest.approx(change, rel=0.02, abs=5e-3 * size)


@pytest.mark.usefixtures("_fewer_paths")
@pytest.mark.parametrize("name", ["third_moment", "conventional_variance", "capped_variance", "conditional_variance"])
def test_theta_is_tomorrows_value_at_todays_forward(name, tmp_path):
    fixings = tmp_path / "f.csv"
    struck, model = seasoned(sample_terms(name), FLAT, MID_LIFE, fixings)
    aggswap.fix(struck, model, fixings=fixings)
    tomorrow = moved(model, MID_LIFE + timedelta(1), model.spot * exp(0.03 / 365))
    later, now = (aggswap.value(struck, market, fixings=fixings).present_value for market in (tomorrow, model))
    theta = aggswap.risk(struck, model, fixings=fixings, positions=[]).greeks["theta"].swap
    assert theta == pytest.approx(later - now, rel=1e-3)


def test_a_swap_marked_during_the_day_has_its_accrued_delta(tmp_path):
    fixings = tmp_path / "f.csv"
    struck = aggswap.quote(swap("conventional_variance", vega_notional=1e5, side="long"), BATES).struck
    aggswap.fix(struck, BATES, fixings=fixings)
    risk = aggswap.risk(struck, moved(BATES, date(2026, 1, 15), 4850), fixings=fixings, positions=[])
    (live,) = risk.live_swaps
    by_hand = live.discount * live.swap.amount * 2 * np.log(4850 / 5000) * 0.01
    assert risk.greeks["delta"].swap == pytest.approx(by_hand, rel=1e-3)


def test_a_leg_that_a_model_prices_has_a_vega_and_no_skew():
    terms = swap("second_moment", vega_notional=1e5, start_date=date(2026, 1, 30))
    with pytest.warns(aggswap.AggswapWarning, match="unavailable"):
        risk = aggswap.risk(terms, FLAT)
    assert risk.greeks["vega"].swap == pytest.approx(-1e5 * exp(-0.05 * 35 / 365), rel=1e-4)
    assert isnan(risk.greeks["skew"].swap)
    assert risk.to_dict()["skew"] == {"swap": None, "hedge": 0.0, "total": None}
    assert "n/a" in risk.summary()


def test_a_spot_bump_is_no_return_across_a_barrier():
    assert aggswap.risk(sample_terms("conventional_corridor"), FLAT).greeks["gamma"].swap == pytest.approx(
        -48_800, rel=0.04
    )


def continued(live, model, count=10_000):
    """The floating leg on paths from today to maturity, observed as a backtest would."""
    accrual = live.accrual.copy()
    paths = Paths(model.dynamics, count, np.random.default_rng(5))
    previous = live.day
    for day in (day for day in live.swap.dates if day > live.day):
        paths.advance((day - previous).days / 365)
        previous = day
        spot = model.spot * np.exp(paths.log_forward + model.carry * (day - live.day).days / 365)
        slices = {}
        for expiry, first in live.slices.items():
            if expiry > day and day not in live.swap.disrupted:
                years = (expiry - day).days / 365
                span = first.smile.nodes()[::4]
                smile = PathSmile(model.dynamics, spot * exp(model.carry * years), years, paths.variance, span)
                slices[expiry] = replace(first, smile=smile)
        now = live.swap.observe(day, slices, {day: spot}, spot)
        accrual.add(now)
    return accrual.floating(live.swap.strike)


def on_every_path(live, count=10_000):
    """The same swap, with what it has accrued repeated on each path."""

    def repeated(values):
        return np.multiply.outer(values, np.ones(count))

    def observation(seen):
        return seen._replace(
            spot=seen.spot and repeated(seen.spot),
            forwards={strip: repeated(forward) for strip, forward in seen.forwards.items()},
            values={strip: repeated(values) for strip, values in seen.values.items()},
        )

    accrual = live.accrual.copy()
    accrual.latest = {strip: observation(seen) for strip, seen in accrual.latest.items()}
    accrual.held = {strip: replace(held, units=repeated(held.units)) for strip, held in accrual.held.items()}
    accrual.legs = {
        leg: replace(own, last=observation(own.last), sums=repeated(own.sums), held=accrual.held.get(leg.strips[0]))
        for leg, own in accrual.legs.items()
    }
    return replace(live, accrual=accrual)


@pytest.mark.parametrize("name", SAMPLES)
def test_at_mid_life_the_value_is_the_mean_settlement_of_continued_paths(name, tmp_path):
    terms = sample_terms(name).amended(disrupted_days=[date(2026, 2, 2), date(2026, 2, 9)])
    struck, model = seasoned(terms, HESTON.model_copy(update={"rate": 0.15}), MID_LIFE, tmp_path / "f.csv")
    value = aggswap.value(struck, model, fixings=tmp_path / "f.csv")
    legs = continued(on_every_path(value.live), model)
    assert abs(legs.mean() - value.estimate.total) < 4 * legs.std() / np.sqrt(len(legs))


@pytest.mark.parametrize(
    ("contract", "terms"),
    [
        ("gamma", {}),
        ("conventional_corridor", {"upper_barrier": 5000}),
        ("conditional_variance", {"lower_barrier": 5000}),
    ],
)
def test_with_no_model_a_long_swap_near_its_end_uses_todays_carry(contract, terms):
    maturity, day = date(2026, 12, 18), date(2026, 11, 18)
    model = FLAT.model_copy(update={"rate": 0.1, "strikes": None})
    struck = aggswap.quote(swap(contract, vega_notional=1e5, maturity=maturity, **terms), model).struck
    closes = {past: 5000.0 for past in struck.swap().dates if past <= day}
    value = aggswap.value(struck, moved(model, day, 5000.0), closes=closes)
    unmodelled = replace(value.live.context, dynamics=None)
    estimate = value.live.accrual.expect(unmodelled, value.live.swap.strike)
    legs = continued(on_every_path(value.live, 40_000), moved(model, day, 5000.0), 40_000)
    # The first period is tested on a known close, which options cannot show: that is half of one period in 21.
    assert estimate.total == pytest.approx(legs.mean(), abs=0.004 * 0.04 / 12 * (1 + 8 * bool(terms)))
