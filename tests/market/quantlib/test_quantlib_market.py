import gc
from datetime import timedelta

import numpy as np
import pytest
import QuantLib as ql

import aggswap
from aggswap.formats.vendors.model_files import read_model
from tests.helpers import BATES, HESTON, MATURITY, TODAY, ql_black_scholes, ql_curve, ql_date, ql_heston, swap

YEARS = 30 / 365
FORWARD = 5000 * np.exp(0.03 * YEARS)
STRIKES = [float(k) for k in range(3600, 6001, 200)]
CALENDAR, DAY_COUNT = ql.NullCalendar(), ql.Actual365Fixed()


def market(source, **options):
    return aggswap.QuantLibMarket(
        source, **{"spot": 5000, "rate": ql_curve(0.05), "dividend_yield": ql_curve(0.02), **options}
    )


def moments(source, **options):
    (row,) = aggswap.moments(market(source, **options) if not hasattr(source, "dynamics") else source, expiry=MATURITY)
    return np.array([row.log_variance, row.m2, row.m3, row.m4])


def flat(vol=0.2):
    return ql.BlackConstantVol(ql_date(TODAY), CALENDAR, vol, DAY_COUNT)


def heston_vols():
    smile = aggswap.moments(HESTON, expiry=MATURITY)[0].slice.smile
    return (smile.deviations(np.array(STRIKES)) / YEARS**0.5).tolist()


def surface(vols, strikes=STRIKES, extrapolation=ql.BlackVarianceSurface.InterpolatorDefaultExtrapolation):
    dates, matrix = [ql_date(MATURITY), ql_date(MATURITY) + 30], ql.Matrix([[vol, vol] for vol in vols])
    return ql.BlackVarianceSurface(
        ql_date(TODAY), CALENDAR, dates, strikes, matrix, DAY_COUNT, extrapolation, extrapolation
    )


def test_a_flat_surface_and_its_engine_are_normal_with_dividends():
    variance = 0.04 * YEARS
    for source in (flat(), ql.BlackVolTermStructureHandle(flat()), ql.AnalyticEuropeanEngine(ql_black_scholes(flat()))):
        assert moments(source) == pytest.approx([variance, variance, 0, 3 * variance**2], rel=1e-6, abs=1e-10)


def test_heston_and_bates_sources_give_their_models_moments():
    model = ql.HestonModel(ql.HestonProcess(*ql_heston(HESTON)))
    for source in (ql.AnalyticHestonEngine(model), ql.HestonBlackVolSurface(ql.HestonModelHandle(model))):
        assert moments(source) == pytest.approx(moments(HESTON), rel=1e-5)
    engine = ql.BatesEngine(ql.BatesModel(ql.BatesProcess(*ql_heston(BATES), 0.3, -0.12, 0.15)))
    assert moments(engine) == pytest.approx(moments(BATES), rel=1e-3)
    terms = swap(fixing="listed", grid=BATES.strikes)
    tickets = [aggswap.hedge(terms, m, frictionless=True).to_frame().quantity for m in (market(engine), BATES)]
    assert tickets[0].tolist() == pytest.approx(tickets[1].tolist(), rel=1e-4)


def test_the_variance_gamma_engine_gives_its_cumulants():
    sigma, nu, theta = 0.2, 0.05, -0.3
    process = ql.VarianceGammaProcess(ql.makeQuoteHandle(5000.0), ql_curve(0.02), ql_curve(0.05), sigma, nu, theta)
    second, third = (sigma**2 + nu * theta**2) * YEARS, (3 * sigma**2 * theta * nu + 2 * theta**3 * nu**2) * YEARS
    assert moments(ql.VarianceGammaEngine(process))[1:3] == pytest.approx([second, third], rel=2e-3)


def test_interpolations_of_heston_volatilities_come_close_to_heston(quantlib_today):
    vols, expiry = heston_vols(), ql_date(MATURITY)
    svi = ql.SviInterpolatedSmileSection(
        expiry, FORWARD, STRIKES, False, 0.2, vols, 0.001, 0.02, 0.05, -0.5, 0.0, *[False] * 5, True
    )
    fit = ql.SABRInterpolation(STRIKES, vols, YEARS, FORWARD, 0.2, 1.0, 1.5, -0.5, False, True, False, False)
    sabr = ql.SabrSmileSection(YEARS, FORWARD, [fit.alpha(), fit.beta(), fit.nu(), fit.rho()])
    quotes = ql.CalibrationSet()
    for strike, vol in zip(STRIKES, vols, strict=True):
        payoff = ql.PlainVanillaPayoff(ql.Option.Call if strike > FORWARD else ql.Option.Put, strike)
        quotes.append((ql.VanillaOption(payoff, ql.EuropeanExercise(expiry)), ql.SimpleQuote(vol)))
    huge = ql.AndreasenHugeVolatilityInterpl(quotes, ql.makeQuoteHandle(5000.0), ql_curve(0.05), ql_curve(0.02))
    spline = surface(vols, extrapolation=ql.BlackVarianceSurface.ConstantExtrapolation)
    for source in (svi, sabr, ql.AndreasenHugeVolatilityAdapter(huge), spline):
        assert moments(source, strike_range=(2000, 7000))[:3] == pytest.approx(moments(HESTON)[:3], rel=0.12)
        assert len(aggswap.hedge(swap(), market(source, strike_range=(2000, 7000))).lines) > 20
    del svi, source
    gc.collect()


def test_a_nan_names_its_strike():
    steep = surface([0.3, 0.2, 0.45], [4900.0, 5000.0, 5100.0])
    falling = surface([0.2, 0.6, 0.6], [4900.0, 5000.0, 5100.0])
    with pytest.raises(aggswap.AggswapError, match=r"strike 48\d\d.* not a number"):
        moments(falling)
    with pytest.raises(aggswap.AggswapError, match=r"runs away. The option at strike \d"):
        moments(steep)


def test_a_wing_past_lees_bound_is_refused_unless_it_is_cut():
    section = ql.SviSmileSection(YEARS, FORWARD, [-0.1, 1.3, 0.15, -0.8, -0.2])
    with pytest.raises(aggswap.AggswapError, match=r"runs away.*strike_range"):
        moments(section)
    assert 0 < moments(section, strike_range=(4500, 5500))[0] < 0.1
    with pytest.raises(aggswap.AggswapError, match="runs away"):
        moments(section, strike_range=(3000, 7000))


def test_an_arbitrage_names_its_strike():
    vols = [0.3 if strike == 4600 else 0.2 for strike in STRIKES]
    with pytest.warns(aggswap.AggswapWarning, match=r"butterfly at strike 4[56]\d\d"):
        moments(surface(vols))


def test_mismatched_inputs_are_refused():
    with pytest.raises(aggswap.AggswapError, match="its forward is"):
        moments(ql.AnalyticEuropeanEngine(ql_black_scholes(flat())), dividend_yield=0.0)
    with pytest.raises(aggswap.AggswapError, match="own expiry only"):
        moments(ql.FlatSmileSection(0.5, 0.2, DAY_COUNT))
    with pytest.raises(aggswap.AggswapError, match="reference date"):
        moments(flat(), rate=0.05, dividend_yield=0.0, as_of=TODAY + timedelta(1))


def test_the_callers_evaluation_date_is_kept_even_with_an_expired_section_alive():
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = earlier = ql.Date(2, 1, 2020)
        section = ql.SviSmileSection(earlier + 30, 100.0, [0.01, 0.1, 0.1, -0.5, 0.0])
        assert moments(ql.AnalyticEuropeanEngine(ql_black_scholes(flat())))[0] == pytest.approx(0.04 * YEARS)
        aggswap.calibrate(HESTON, expiry=MATURITY)
        assert ql.Settings.instance().evaluationDate == earlier
        del section


@pytest.mark.parametrize("model", [HESTON, BATES], ids=["heston", "bates"])
def test_calibration_recovers_the_model_and_writes_its_file(model, tmp_path):
    result = aggswap.calibrate(model, model.model, write=tmp_path / "model.toml")
    names = [name for name, value in model if isinstance(value, float)]
    written = read_model(tmp_path / "model.toml")
    assert written == result.model
    assert [getattr(written, name) for name in names] == pytest.approx([getattr(model, n) for n in names], rel=0.03)
