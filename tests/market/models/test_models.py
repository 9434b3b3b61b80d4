from datetime import timedelta

import numpy as np
import pytest
import QuantLib as ql
from scipy.special import spherical_jn

import aggswap
from aggswap.market.models.dynamics import Dynamics
from aggswap.market.models.fourier import _spherical_bessel, filon_weights, lewis_prices
from aggswap.market.models.model_market import ModelSmile
from aggswap.market.models.paths import Paths
from aggswap.market.models.price_tables import PathSmile
from aggswap.market.smiles.smile import Smile
from tests import reference
from tests.helpers import BATES, FLAT, HESTON, MATURITY, PAPER, TODAY, ql_date, ql_heston, swap


@pytest.mark.parametrize(("kind", "days"), reference.CASES)
def test_model_quotes_equal_the_reference_moments(kind, days):
    case, expiry = reference.exact_moments(kind, days), TODAY + timedelta(days)
    model = getattr(aggswap, kind.title())(as_of=TODAY, **reference.MARKET, **case["parameters"])
    contracts = [*((name, {}) for name in PAPER), ("entropy_variance", {})]
    contracts += [("central_moment", {"order": order}) for order in (5, 6)]
    keys = ("log_variance", "m2", "m3", "m4", "entropy_variance", "m5", "m6")
    for (name, terms), key in zip(contracts, keys, strict=True):
        assert aggswap.quote(swap(name, maturity=expiry, **terms), model).fair_rate == pytest.approx(
            case[key], rel=1e-9, abs=0
        )
    (row,) = aggswap.moments(model, expiry=expiry).to_dict()
    for key in (*keys[:5], "forward", "discount"):
        assert row[key] == pytest.approx(case[key], rel=1e-9, abs=0)


def test_black_scholes_is_normal_even_at_80_per_cent_over_a_year():
    model = FLAT.model_copy(update={"volatility": 0.8})
    (row,) = aggswap.moments(model, expiry=TODAY + timedelta(365))
    assert (row.log_variance, row.m2, row.skewness, row.kurtosis) == pytest.approx((0.64, 0.64, 0, 3), abs=1e-12)
    assert Smile.log_moments(row.slice.smile, 4) == pytest.approx(row.slice.smile.log_moments(4), rel=1e-6)


@pytest.mark.parametrize("days", [1, 7, 91, 730])
@pytest.mark.parametrize("model", [HESTON, BATES], ids=["heston", "bates"])
def test_array_prices_match_quantlib(model, days, quantlib_today):
    years, variances = days / 365, np.array([0.005, 0.04, 0.3])
    forward, strikes = 5000 * np.exp(0.03 * years), 5000 * np.exp(np.linspace(-4, 2.5, 14) * 0.2 * years**0.5)
    tabled = PathSmile(model.dynamics, np.full(3, forward), years, variances, strikes).otm(strikes)
    for variance, row in zip(variances, tabled, strict=True):
        process = ql_heston(model.model_copy(update={"v0": variance}))
        if model is BATES:
            engine = ql.BatesEngine(ql.BatesModel(ql.BatesProcess(*process, 0.3, -0.12, 0.15)), 1e-10, 10**7)
        else:
            engine = ql.AnalyticHestonEngine(ql.HestonModel(ql.HestonProcess(*process)), 1e-11, 10**7)
        expected = []
        for strike in strikes:
            payoff = ql.PlainVanillaPayoff(ql.Option.Call if strike >= forward else ql.Option.Put, strike)
            option = ql.VanillaOption(payoff, ql.EuropeanExercise(ql_date(TODAY) + days))
            option.setPricingEngine(engine)
            expected.append(option.NPV() * np.exp(0.05 * years))
        assert ModelSmile(model.dynamics, forward, years, variance).otm(strikes) == pytest.approx(
            expected, abs=1e-7 * forward
        )
        assert row == pytest.approx(expected, abs=1e-7 * forward)


@pytest.mark.parametrize("days", [1, 30, 365])
def test_the_table_is_within_a_millionth_of_the_forward_where_the_smile_is_steepest(days):
    dynamics = Dynamics(0.04, 1.0, 0.04, 1.0, -0.95, 0.0, 0.0, 0.0)
    variances = np.geomspace(1e-4, 2, 60)
    distances = np.geomspace(1e-4, 2, 100)
    log_strikes = np.concatenate([-distances[::-1], distances])
    strikes = np.exp(log_strikes)
    a, b = dynamics.exponents(days / 365)
    direct = lewis_prices(np.exp(a + b * variances[:, None]), log_strikes, filon_weights(log_strikes))
    tabled = PathSmile(dynamics, np.ones(60), days / 365, variances, strikes).otm(strikes)
    assert np.abs(tabled - direct).max() < 1e-6


def test_a_path_beyond_the_table_is_priced_exactly():
    strikes = np.array([4000.0, 5500.0])
    tabled = PathSmile(HESTON.dynamics, np.array([5000.0]), 0.1, np.array([6.0]), strikes).otm(strikes)
    assert tabled[0] == pytest.approx(ModelSmile(HESTON.dynamics, 5000.0, 0.1, 6.0).otm(strikes))


def test_merton_is_a_poisson_mixture_of_black_prices():
    from scipy.stats import poisson

    dynamics, strike = Dynamics(0.04, 1.0, 0.04, 0.0, 0.0, 0.8, -0.1, 0.15), 85.0
    expected = sum(
        poisson.pmf(n, 0.4)
        * ql.blackFormula(
            ql.Option.Put,
            strike,
            100 * np.exp(0.5 * dynamics.jump_drift + n * (-0.1 + 0.15**2 / 2)),
            np.sqrt(0.02 + n * 0.15**2),
        )
        for n in range(20)
    )
    assert ModelSmile(dynamics, 100.0, 0.5, 0.04).otm(np.array([strike]))[0] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    "dynamics",
    [
        BATES.dynamics,
        Dynamics(0.04, 0.5, 0.04, 1.0, -0.9),
        Dynamics(0.09, 2.0, 0.04, 1e-4, -0.5, 1.0, -0.1, 0.1),
        Dynamics(0.09, 2.0, 0.04),
    ],
    ids=["bates", "feller fails badly", "nearly merton", "deterministic"],
)
def test_paths_are_martingales_with_the_right_moments(dynamics):
    paths = Paths(dynamics, 200_000, np.random.default_rng(1))
    for years in (0.003, 0.1, 0.397):
        paths.advance(years)
    x = paths.log_forward
    for sample, exact in zip(
        (np.exp(x), x, x**2, x**3), (1, *dynamics.log_moments(3, 0.0, 0.5, dynamics.v0)[1:]), strict=True
    ):
        assert abs(sample.mean() - exact) < 3.5 * sample.std() / len(x) ** 0.5


def test_an_infinite_moment_is_refused():
    model = HESTON.model_copy(update={"sigma": 2.0})
    with pytest.raises(aggswap.AggswapError, match="infinite"):
        aggswap.quote(swap("power_variance", power=-3, maturity=MATURITY.replace(year=2029)), model)


def test_the_bessel_functions_are_scipys():
    arguments = np.concatenate([[0.0, 1e-9, np.pi, 4.493409457909064], np.linspace(0.01, 40, 4000)])
    assert _spherical_bessel(arguments) == pytest.approx(spherical_jn(np.arange(16), arguments[:, None]), abs=1e-14)
