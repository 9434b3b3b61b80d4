"""Time and memory to read a history and price one expiry on each of its days, beside pandas reading the same."""

import tempfile
import tracemalloc
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
from common import best_times, show

import aggswap
from aggswap.formats.synthetic import synthetic_history

chain = synthetic_history()[0].query("quote_date == quote_date.min() and expiry == expiry.max()")


def write(path, days):
    for day in pd.bdate_range(date(2020, 1, 6), periods=days).date:
        frame = pd.concat(chain.assign(quote_date=day, expiry=day + timedelta(7 * weeks)) for weeks in range(1, 21))
        frame.to_csv(path, mode="a", header=not path.exists(), index=False)


def ours(path):
    market = aggswap.read_market(path, rate=0.05)
    return [market.slice(day, day + timedelta(56)).forward for day in market.dates]


def peak(call):
    tracemalloc.start()
    call()
    try:
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


rows = []
with tempfile.TemporaryDirectory() as folder:
    for days in (30, 300):
        write(path := Path(folder, f"{days}.csv"), days)
        calls = [lambda path=path: ours(path), lambda path=path: pd.read_csv(path)]
        seconds = best_times(calls, 3)
        rows.append(
            {
                "days": days,
                "file, MB": path.stat().st_size / 1e6,
                "seconds": seconds[0],
                "over pandas": seconds[0] / seconds[1],
            }
        )
        rows[-1] |= {"peak, MB": peak(calls[0]), "pandas' peak, MB": peak(calls[1])}
show("One file of 20 expiries a day", rows)
print(f"Ten times the history takes {rows[1]['seconds'] / rows[0]['seconds']:.1f} times as long.")
