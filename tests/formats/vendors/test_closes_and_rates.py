from datetime import date
from math import exp

import pytest

import aggswap
from aggswap.formats.text.cells import Spelling
from aggswap.formats.vendors.close_files import read_closes
from tests.helpers import MATURITY, TODAY, one_chain, only_moments

CLOSES = {
    "FRED": "observation_date,SP500\n2026-02-13,5124.31\n2026-02-16,\n",
    "FRED, as it was": "DATE,SP500\n2026-02-13,5124.31\n2026-02-16,.\n",
    "Yahoo": "Date\tOpen\tClose Close price.\tAdj Close\nFeb 13, 2026\t5,110.00\t5,124.31\t5,100.00\n",
    "yfinance": "Price,Close,High\nTicker,^GSPC,^GSPC\nDate,,\n2026-02-13 00:00:00-05:00,5124.31,5140\n",
    "Nasdaq": "Date,Close/Last,Open\n02/13/2026,$5124.31,$5110.00\n",
    "Cboe": "DATE,SPX\n02/13/2026,5124.310000\n",
    "Bloomberg": "Security,SPX Index\nStart Date,1/2/2026\n\nDate,PX_LAST,PX_VOLUME\n2/13/2026,5124.31,7\n",
}


@pytest.mark.parametrize("source", CLOSES)
def test_closes_are_read_as_downloaded(source, tmp_path):
    (tmp_path / "closes").write_text(CLOSES[source])
    assert dict(read_closes(tmp_path / "closes", Spelling())) == {MATURITY: 5124.31}


def test_closes_of_two_tickers_are_refused(tmp_path):
    (tmp_path / "closes").write_text("Price,Close,Close\nTicker,SPY,^GSPC\nDate,,\n2026-02-13,512.4,5124.31\n")
    with pytest.raises(aggswap.AggswapError, match="not clear which"):
        read_closes(tmp_path / "closes", Spelling())


RATES = {
    "tenor,rate %\n1M,4.52%\n3M,4.75%\n": 0.0452,
    "tenor,rate\n1 Mo,0.0452\n1 Yr,0.0502\n": 0.0452,
    "date,rate\n2026-01-12,0.0431\n2026-01-13,0.0452\n2026-01-15,0.01\n": 0.0452,
    "date,rate\n2026-02-13,0.0452\n2027-01-15,0.05\n": 0.0452,
    "date,days,rate\n20260114,30,4.52\n20260114,90,4.6\n20260115,30,1\n": 0.0452,
    "Date,1 Mo,2 Mo,1 Yr\n01/15/2026,1,1,1\n01/14/2026,4.52,N/A,4.1\n": 0.045115,
    "observation_date,DGS1MO\n2026-01-13,0.15\n2026-01-14,\n": 0.0015,
    "observation_date,SOFR\n2026-01-14,3.60\n": 0.036498,
    "DATE,DTB3\n2026-01-14,3.60\n": 0.036667,
}


@pytest.mark.parametrize("text", RATES)
def test_a_rate_is_the_latest_on_or_before_the_quotes_and_continuous(text, tmp_path):
    (tmp_path / "rates.csv").write_text(text)
    discount = only_moments(one_chain(), rate=tmp_path / "rates.csv").slice.discount
    assert discount == pytest.approx(exp(-RATES[text] * 30 / 365), abs=1e-7)


def test_the_curve_of_par_yields_prices_a_par_bond_at_par(tmp_path):
    (tmp_path / "rates.csv").write_text("Date,6 Mo,1 Yr,2 Yr\n2026-01-14,4.0,4.5,5.2\n2026-01-15,1,1,1\n")
    curve = aggswap.read_market(one_chain(), rate=tmp_path / "rates.csv").curve
    assert sum(2.6 * curve.discount(TODAY, n / 2) for n in (1, 2, 3, 4)) + 100 * curve.discount(
        TODAY, 2
    ) == pytest.approx(100)
    with pytest.raises(aggswap.AggswapError, match="start on 2026-01-14"):
        curve.discount(date(2026, 1, 13), 1.0)


def test_a_column_of_remarks_beside_the_closes_is_passed_over(tmp_path):
    path = tmp_path / "closes.csv"
    path.write_text("observation_date,SP500,Remarks\n2026-02-12,5110.00,checked\n2026-02-13,5124.31,\n")
    assert dict(read_closes(path, Spelling())) == {date(2026, 2, 12): 5110.0, date(2026, 2, 13): 5124.31}
