"""Every date argument takes text, a date, a datetime or a pandas Timestamp."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import aggswap
from aggswap.pricing.positions import Position
from tests.helpers import FLAT, MATURITY, NEAR, TODAY, one_chain, ql_date, sample, sample_market, swap

SPELLINGS = {
    "text": str,
    "datetime": lambda day: datetime(day.year, day.month, day.day, 15, 45),
    "Timestamp": pd.Timestamp,
    "zoned Timestamp": lambda day: pd.Timestamp(f"{day} 23:00", tz="America/New_York"),
    "datetime64": np.datetime64,
}


def results(spell, folder):
    today, near, maturity = map(spell, (TODAY, NEAR, MATURITY))
    curve = aggswap.ZeroCurve([near, maturity], [0.04, 0.05])
    market = aggswap.read_market(
        one_chain().drop(columns=["quote_date", "expiry"]), as_of=today, expiry=maturity, rate=curve
    )
    terms = aggswap.ThirdMomentSwap(
        underlying="SPXW",
        side="long",
        trade_date=today,
        maturity=maturity,
        monitoring=[near],
        holdings=[near],
        disrupted_days=[near],
        quoted_as="raw",
        notional=1e9,
    )
    struck = aggswap.quote(terms, market).struck.amended(maturity=maturity)
    surface = ql.BlackConstantVol(ql_date(TODAY), ql.NullCalendar(), 0.2, ql.Actual365Fixed())
    found = [
        aggswap.moments(aggswap.BlackScholes(as_of=today, spot=5000, volatility=0.2), expiry=maturity),
        aggswap.moments(aggswap.QuantLibMarket(surface, spot=5000, rate=0.05, as_of=today), expiry=near),
        aggswap.calibrate(market, expiry=maturity),
        aggswap.fix(struck, market, fixings=folder / "f.csv", as_of=today),
        aggswap.value(struck, fixings=folder / "f.csv", as_of=maturity, settlement={maturity: 4900.0}),
        aggswap.hedge(struck, market, positions=[Position("SPXW", maturity, "put", 4800.0, 3, 100)]),
    ]
    return [result.to_dict() for result in found]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_of_a_date_gives_the_same_results(spelling, tmp_path):
    assert results(SPELLINGS[spelling], tmp_path) == results(lambda day: day, tmp_path)


def test_a_series_of_closes_serves_as_settlement_prices():
    closes = pd.Series(sample()[1]).rename(index=pd.Timestamp)
    expected = aggswap.backtest(swap(maturity=NEAR), sample_market(), settlement=sample()[1])
    assert aggswap.backtest(swap(maturity=NEAR), sample_market(), settlement=closes).residual == expected.residual


@pytest.mark.parametrize("faulty", ["01/02/2026", "", 20260114, pd.NaT, "0026-01-14"], ids=repr)
def test_what_is_not_clearly_a_date_is_refused_by_the_arguments_name(faulty):
    with pytest.raises(aggswap.AggswapError, match=r"expiry is .*year-month-day"):
        aggswap.moments(FLAT, expiry=faulty)
