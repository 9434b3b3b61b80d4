"""A folder that has been seen is read only for the dates asked for, and a change in it is always noticed."""

import os
import time
from datetime import date

import pytest

import aggswap
from aggswap.formats.vendors import market_files
from tests.helpers import MATURITY, TODAY, chains_on, sample, sample_market

DAYS = [day for day in sample()[1] if day <= date(2026, 1, 21)]


@pytest.fixture
def folder(tmp_path):
    for day in DAYS:
        chains_on(day).to_csv(tmp_path / f"{day}.csv", index=False)
    (tmp_path / "notes.txt").write_text("not a chain")
    time.sleep(0.1)  # a file is remembered only once it is older than its clock's resolution
    aggswap.read_market(tmp_path)
    return tmp_path


@pytest.fixture
def opened(monkeypatch):
    sample_market()  # it is read once, and that may be now
    names = []
    tables = market_files.tables
    monkeypatch.setattr(market_files, "tables", lambda path, *rest: names.append(path.name) or tables(path, *rest))
    return names


def variance(market, day):
    return aggswap.moments(market.on(day), expiry=MATURITY)[0].log_variance


def test_only_the_file_of_the_date_asked_for_is_read_and_nothing_is_written_in_the_folder(folder, opened):
    expected = variance(sample_market(), DAYS[2])
    with pytest.warns(aggswap.AggswapWarning, match="passed over: notes.txt"):
        market = aggswap.read_market(folder, rate=0.05)
    assert (market.dates, opened) == (tuple(DAYS), [])
    assert (variance(market, DAYS[2]), opened) == (pytest.approx(expected), [f"{DAYS[2]}.csv"])
    assert len(list(folder.iterdir())) == len(DAYS) + 1


def test_a_file_that_changes_with_the_same_size_and_time_is_noticed(folder):
    path = folder / f"{DAYS[-1]}.csv"
    status, stale = path.stat(), aggswap.read_market(folder)
    path.write_bytes(path.read_bytes().replace(b"2026-01-21", b"2026-01-22"))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    (folder / f"{TODAY}.csv").unlink()
    assert aggswap.read_market(folder).dates == (*DAYS[1:-1], date(2026, 1, 22))
    with pytest.raises(aggswap.AggswapError, match="has changed since its folder was opened"):
        variance(stale, DAYS[-1])


def test_a_cache_that_is_damaged_or_cannot_be_written_costs_only_time(folder, monkeypatch, tmp_path_factory):
    cache = tmp_path_factory.mktemp("other")
    monkeypatch.setenv("XDG_CACHE_HOME", str(cache))
    aggswap.read_market(folder)
    (index,) = cache.glob("aggswap/*.json")
    index.write_text('{"a": [1, [["x"]]]')
    assert aggswap.read_market(folder).dates == tuple(DAYS)
    monkeypatch.setenv("XDG_CACHE_HOME", str(index))
    assert aggswap.read_market(folder).dates == tuple(DAYS)


def test_a_weekend_file_belongs_to_the_last_close_on_every_reading(folder):
    chains_on(date(2026, 1, 23)).assign(quote_date="2026-01-24").to_csv(folder / "saturday.csv", index=False)
    time.sleep(0.1)
    for _ in range(2):
        market = aggswap.read_market(folder, rate=0.05)
        assert variance(market, "2026-01-23") == pytest.approx(variance(sample_market(), "2026-01-23"))
