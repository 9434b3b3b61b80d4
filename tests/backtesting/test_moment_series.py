from datetime import date, timedelta
from math import exp, sqrt

import pandas as pd
import pytest

import aggswap
from aggswap.formats.vendors.synthetic import SAMPLE_EXPIRIES, synthetic_history
from aggswap.market.grids import Grid
from tests.helpers import BATES, FLAT, TODAY, chains_on, sample, shared


def first_day(chains=None, **options):
    return aggswap.series(aggswap.read_market(chains_on() if chains is None else chains, rate=0.05), **options).rows


def test_a_tenor_on_an_expiry_has_that_expirys_moments():
    (row,) = first_day(days=[30])
    own = aggswap.moments(aggswap.read_market(chains_on(), rate=0.05))[1]
    for name in ("log_variance", "m2", "m3", "m4", "skewness", "kurtosis", "tail_share"):
        assert row[name] == pytest.approx(getattr(own, name), rel=1e-9)
    assert not row["extrapolated"]


def test_a_tenor_between_expiries_has_the_moments_of_the_model():
    (row,) = first_day(days=[44])
    (true,) = aggswap.moments(BATES, expiry=TODAY + timedelta(44))
    for name, tolerance in {"log_variance": 0.003, "m2": 0.003, "m3": 0.02, "m4": 0.04}.items():
        assert row[name] == pytest.approx(getattr(true, name), rel=tolerance)


def test_svix_of_a_lognormal_is_in_closed_form():
    model = FLAT.model_copy(update={"strikes": Grid(lowest=3000, highest=7500, step=25)})
    chains = synthetic_history(model, SAMPLE_EXPIRIES[1:])[0]
    (row,) = first_day(chains[chains.quote_date == TODAY], days=[44])
    years = 44 / 365
    assert row["simple_variance"] == pytest.approx(exp(0.04 * years) - 1, rel=1e-3)
    assert row["svix"] == pytest.approx(100 * exp(-0.02 * years) * sqrt((exp(0.04 * years) - 1) / years), abs=0.01)


def test_a_tenor_beyond_the_expiries_is_marked_or_refused():
    with pytest.warns(aggswap.AggswapWarning) as caught:
        stretched, refused = first_day(days=[65, 120])
    assert stretched["extrapolated"]
    assert refused["m2"] is None
    assert "58 days away" in refused["reason"]
    assert "marked extrapolated" in " ".join(str(warning.message) for warning in caught)


def test_a_day_that_cannot_be_priced_is_a_row_that_says_why():
    chains = pd.concat(chains_on(TODAY + timedelta(days)) for days in range(3))
    chains.loc[chains.quote_date == TODAY + timedelta(1), ["bid", "ask"]] = 0.0
    with pytest.warns(aggswap.AggswapWarning, match="1 of 3 rows have no figures"):
        rows = first_day(chains)
    assert [row["m2"] is None for row in rows] == [False, True, False]
    assert "after hours" in rows[1]["reason"]


def test_each_root_of_a_file_has_its_own_rows():
    small = chains_on().assign(root="XSP")
    small[["spot", "strike", "bid", "ask"]] /= 10
    large, tenth = first_day(pd.concat([chains_on(), small]))
    assert (large["root"], tenth["root"]) == ("SPX", "XSP")
    assert tenth["m2"] == pytest.approx(large["m2"], rel=0.01)


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_the_saved_rows_are_those_printed(suffix, cli):
    chains_on().to_csv("chain.csv", index=False)
    rows = cli(
        "series", "--market", "chain.csv", "--rate", 0.05, "--days", "20,40", "--out", f"s.{suffix}", "--json"
    ).json
    saved = getattr(pd, f"read_{suffix}")(f"s.{suffix}")
    assert list(saved.days) == [20, 40]
    assert list(saved.m3) == pytest.approx([row["m3"] for row in rows], rel=1e-12)


@pytest.mark.filterwarnings("ignore")
def test_a_folder_of_parquet_files_gives_the_same_rows_and_loads_only_the_date_asked_for(tmp_path):
    for day, rows in sample()[0].groupby("quote_date"):
        rows.assign(strike=rows.strike * (-1 if day == date(2026, 3, 2) else 1)).to_parquet(tmp_path / f"{day}.parquet")
    assert aggswap.series(aggswap.read_market(tmp_path, rate=0.05, as_of=TODAY)).rows == first_day()
    with pytest.raises(aggswap.AggswapError, match=r"2026-03-02.parquet.*strike"):
        aggswap.series(aggswap.read_market(tmp_path, rate=0.05))


@pytest.mark.filterwarnings("ignore")
def test_the_series_is_near_the_published_indices():
    closes = shared("data/closes")
    market = aggswap.read_market(shared("data/spx-2010-2011"), rate=closes / "Treasury_2010_2011.csv")
    frame = aggswap.series(market.on_days(market.dates[::10]), days=[30, 90, 180], indices=True).to_frame()
    frame.index = pd.to_datetime(frame.date)

    def gap(ours, name, column, scale=lambda values: values):
        return (ours - scale(pd.read_csv(closes / name, index_col=0, parse_dates=True)[column])).abs().median()

    assert gap(frame[frame.days == 30].vix, "VIX_History.csv", "CLOSE") < 0.25
    assert gap(frame[frame.days == 30]["skew"], "SKEW_History.csv", "SKEW") < 0.6
    for days, column, target in ((30, "m1", 0.1), (90, "m3", 0.15), (180, "m6", 0.25)):
        assert gap(frame[frame.days == days].svix, "SVIX2_2010_2011.csv", column, lambda v: 100 * v**0.5) < target


def test_a_day_whose_indices_lose_a_wing_to_two_zero_bids_is_marked():
    chains = chains_on()
    assert not first_day(chains, indices=True)[0]["wing_cut_off"]
    chains.loc[(chains.type == "put") & chains.strike.isin([4850, 4900]), ["bid", "ask"]] = 0
    with pytest.warns(aggswap.AggswapWarning, match="unreliable on 2026-01-14"):
        assert first_day(chains, indices=True)[0]["wing_cut_off"]
