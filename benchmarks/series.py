"""The series of 2010 and 2011 against the published indices, and its time beside pandas reading the files."""

import warnings

import pandas as pd
from common import best_times, shared, show

import aggswap

warnings.simplefilter("ignore")
folder = shared("data/spx-2010-2011")
closes = shared("data/closes")
TENORS = {30: "m1", 60: "m2", 90: "m3", 180: "m6", 360: "m12"}


def published(name):
    return pd.read_csv(closes / name, index_col=0, parse_dates=True)


def series(**options):
    market = aggswap.read_market(folder, rate=closes / "Treasury_2010_2011.csv")
    return aggswap.series(market, days=list(TENORS), **options).to_frame()


frame = series(indices=True)
frame.index = pd.to_datetime(frame.pop("date"))
month = frame[frame.days == 30]
gaps = {
    "VIX": month.vix - published("VIX_History.csv").CLOSE,
    "SKEW": month["skew"] - published("SKEW_History.csv").SKEW,
}
for days, column in TENORS.items():
    gaps[f"SVIX, {days} days"] = frame[frame.days == days].svix - 100 * published("SVIX2_2010_2011.csv")[column] ** 0.5
rows = [
    {"index": name, "days": gap.count(), "median gap": gap.abs().median(), "bias": gap.median()}
    for name, gap in gaps.items()
]
show("Ours less the published, in points", rows)

seconds, theirs = best_times([series, lambda: [pd.read_csv(path) for path in sorted(folder.glob("*.csv.gz"))]], 3)
print(f"Five tenors take {seconds:.1f} s, reading included: {seconds / theirs:.1f} times pandas' reading.")
