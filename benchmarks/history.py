"""Reading a history beside pandas, all its slices beside option-implied-moments, and memory as it lengthens."""

import subprocess
import sys
import tempfile
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import polars as pl
from common import best_times, shared, show
from option_implied_moments.option_implied_moments import compute_moments

import aggswap
from aggswap.formats.vendors.synthetic import synthetic_history

PEAK = """
import sys, aggswap
market = aggswap.read_market(sys.argv[1], rate=0.05)
{}
print(next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM")) / 1e3)
"""
JOBS = {
    "series": "aggswap.series(market, days=[28])",
    "roll": """
swap = aggswap.ThirdMomentSwap(
    underlying="SPXW", side="short", maturity="4w", quoted_as="standardised", notional=1e6, fixing="listed"
)
assert len(aggswap.roll(swap, market, closes=dict.fromkeys(market.dates, 5000.0)).swaps) > len(market.dates) / 25
""",
}
chain = synthetic_history()[0].query("quote_date == quote_date.min() and expiry == expiry.max()")


def write(path, days, weeks):
    text = chain.assign(quote_date="DAY", expiry="EXPIRY").to_csv(index=False)
    header, rows = text.split("\n", 1)
    with path.open("w") as file:
        print(header, file=file)
        for day in pd.bdate_range(date(2005, 1, 3), periods=days).date:
            file.writelines(rows.replace("DAY", str(day)).replace("EXPIRY", str(day + timedelta(7 * n))) for n in weeks)
    return path


def all_slices(path):
    market = aggswap.read_market(path, rate=0.002)
    for day in market.dates:
        market.as_of = day
        with suppress(aggswap.AggswapError):  # a day with nothing to price
            aggswap.moments(market)


def peer_slices(path):
    """It takes the vendor's volatilities, one option to a row."""
    names = pd.read_csv(path, nrows=0).columns
    schema = {name: pl.Date if "DATE" in name else pl.Float64 for name in names}
    wide = pl.read_csv(path, schema=schema)
    columns = {
        "stock_id": pl.col("[EXPIRE_DATE]").cast(pl.Int64),
        "date": pl.col("[QUOTE_DATE]"),
        "spot_price": pl.col("[UNDERLYING_LAST]"),
        "strike_price": pl.col("[STRIKE]"),
        "time_to_maturity": pl.col("[DTE]"),
        "rf_rate": pl.lit(0.002),
    }
    sides = [
        wide.select(**columns, option_type=pl.lit(kind), implied_volatility=pl.col(name))
        for kind, name in (("call", "[C_IV]"), ("put", "[P_IV]"))
    ]
    return compute_moments(pl.concat(sides).drop_nulls(), "1d")


def reading(folder):
    spx = folder / "spx.csv"
    files = sorted(shared("data/spx-2010-2011").glob("*.csv.gz"))
    pd.concat(map(pd.read_csv, files)).to_csv(spx, index=False)
    rows = []
    for path in (spx, write(folder / "generated.csv", 300, range(1, 21))):
        ours, theirs = best_times([lambda p=path: aggswap.read_market(p), lambda p=path: pd.read_csv(p)], 3)
        rows.append({"file": path.name, "MB": path.stat().st_size / 1e6, "seconds": ours, "over pandas": ours / theirs})
    show("Reading a clean CSV", rows)
    return spx


def slices(path):
    theirs, ours = best_times([lambda: peer_slices(path), lambda: all_slices(path)], 5)
    print(f"\nAll the slices take {ours:.1f} s: {ours / theirs:.1f} times option-implied-moments' {theirs:.2f} s.")


def memory(folder):
    rows = []
    for days in (500, 5000):
        path = write(folder / f"{days}.csv", days, range(1, 13))
        row = {"days": days, "file, MB": path.stat().st_size / 1e6}
        for name, job in JOBS.items():
            row[name] = float(subprocess.check_output([sys.executable, "-W", "ignore", "-c", PEAK.format(job), path]))
        rows.append(row)
    show("Peak megabytes of a fresh process, on Linux", rows)


with tempfile.TemporaryDirectory() as name:
    slices(reading(Path(name)))
    memory(Path(name))
