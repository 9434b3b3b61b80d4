from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import aggswap
from tests.helpers import BATES, FLAT, MATURITY, NEAR, TODAY, ql_black_scholes, ql_date, sample_market, swap


def test_the_demeterfi_strip_gives_its_published_variance_as_quantlib_does(quantlib_today):
    expiry, strikes = TODAY + timedelta(90), [float(k) for k in range(50, 136, 5)]
    vols = [0.2 - (k - 100) / 500 for k in strikes]
    flat = ql.BlackVarianceSurface.ConstantExtrapolation
    matrix = ql.Matrix([[vol] for vol in vols])
    surface = ql.BlackVarianceSurface(
        ql_date(TODAY), ql.NullCalendar(), [ql_date(expiry)], strikes, matrix, ql.Actual365Fixed(), flat, flat
    )
    terms = swap(
        "log_variance",
        maturity=expiry,
        quoted_as="annualised",
        fixing="listed",
        grid={"lowest": 45, "highest": 140, "step": 5},
    )
    quote = aggswap.quote(terms, aggswap.QuantLibMarket(surface, spot=100, rate=0.05, as_of=TODAY))
    assert quote.quoted(quote.fair_rate) == pytest.approx(0.041888574, abs=5e-10)

    theirs = ql.VarianceSwap(ql.Position.Long, 0.04, 1.0, ql_date(TODAY), ql_date(expiry))
    process = ql_black_scholes(surface, 100.0, dividend_yield=0.0)
    theirs.setPricingEngine(ql.ReplicatingVarianceSwapEngine(process, 5.0, strikes[10:], strikes[:11]))
    assert quote.quoted(quote.fair_rate) == pytest.approx(theirs.variance(), rel=1e-9)

    table = pd.DataFrame({"expiry": expiry, "strike": strikes, "vol": vols, "forward": 100 * np.exp(0.05 * 90 / 365)})
    fitted = aggswap.quote(terms, aggswap.read_market(table, as_of=TODAY, rate=0.05))
    assert fitted.fair_rate == pytest.approx(quote.fair_rate, rel=2e-5)


def test_fair_rate_does_not_depend_on_monitoring_or_holdings():
    cases = [{"monitoring": m} for m in ("daily", "weekly", [NEAR])] + [{"holdings": h} for h in ("monthly", "zero")]
    assert len({aggswap.quote(swap(**terms), BATES).fair_rate for terms in cases}) == 1


def test_quoting_conventions_are_scalings_of_one_raw_rate():
    (row,) = aggswap.moments(BATES, expiry=MATURITY)
    for quoted_as, expected in (("standardised", row.skewness), ("annualised", row.m3 * 365 / 30), ("raw", row.m3)):
        assert aggswap.quote(swap(quoted_as=quoted_as), BATES).to_dict()["quoted"]["fair_rate"] == pytest.approx(
            expected
        )
    assert aggswap.quote(swap("log_variance", vega_notional=1e5), FLAT).to_dict()["amount"] == pytest.approx(
        1e5 / 40 * 1e4 * 365 / 30
    )


def test_named_contracts_have_their_known_rates():
    (row,) = aggswap.moments(BATES, expiry=MATURITY)

    def rate(name, model=BATES, **terms):
        return aggswap.quote(swap(name, **terms), model).fair_rate

    assert rate("neuberger_third_moment") == pytest.approx(3 * (row.entropy_variance - row.log_variance))
    assert rate("up_variance", barrier=4800) + rate("down_variance", barrier=4800) == pytest.approx(
        row.log_variance, rel=1e-6
    )
    growth = np.exp(0.04 * 30 / 365)
    assert rate("simple_variance", FLAT) == rate("arithmetic_variance", FLAT) == pytest.approx(growth - 1)
    assert rate("arithmetic_third_moment", FLAT) == pytest.approx(growth**3 - 3 * growth + 2)
    assert rate("power_variance", FLAT, power=3) == pytest.approx((growth**3 - 1) / 3)
    assert rate("generalised_variance", convex=lambda k: -2 * np.log(k)) == pytest.approx(row.log_variance, rel=1e-6)
    legs = [{"contract": "third_moment", "weight": 1}, {"contract": "log_variance", "weight": 2, "quoted_as": "raw"}]
    assert rate("package", legs=legs) == pytest.approx(row.skewness + 2 * row.log_variance)


@pytest.mark.parametrize("market", [BATES, sample_market()], ids=["model", "chain"])
def test_a_users_own_triple_prices_and_hedges_like_the_built_in_one(market):
    own = swap(
        "custom", claims=[np.log, lambda k: np.log(k) ** 2], a=lambda u: 3 * u[1] * u[0] - 2 * u[0] ** 3, order=3
    )
    assert aggswap.quote(own, market).fair_rate == pytest.approx(aggswap.quote(swap(), market).fair_rate, rel=1e-6)
    assert aggswap.hedge(own, market).positions == aggswap.hedge(swap(), market).positions


def test_long_and_short_have_opposite_values():
    long, short = (aggswap.value(swap(side=side, strike=-1.0), BATES).present_value for side in ("long", "short"))
    skewness = aggswap.moments(BATES, expiry=MATURITY)[0].skewness
    assert long == -short == pytest.approx(1e6 * (skewness + 1) * np.exp(-0.05 * 35 / 365))


def test_a_market_of_another_day_is_refused():
    with pytest.raises(aggswap.AggswapError, match="trade_date is 2026-01-15"):
        aggswap.quote(swap(trade_date=date(2026, 1, 15)), BATES)
