"""Time and memory to read a history and price one expiry on each of its days, beside pandas reading the same."""

import tempfile
import tracemalloc
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import best_times, show

import aggswap
from aggswap.formats.vendors.synthetic import synthetic_history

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


with tempfile.TemporaryDirectory() as folder:
    paths = {days: Path(folder, f"{days}.csv") for days in (30, 300)}
    for days, path in paths.items():
        write(path, days)
    calls = [partial(read, path) for path in paths.values() for read in (ours, pd.read_csv)]
    # The short history is timed ten times in a row, so that both meet the same share of a busy machine.
    tenfold = [lambda call=call: [call() for _ in range(10)] for call in calls[:2]]
    seconds = best_times([*tenfold, *calls[2:]], 4).reshape(2, 2) / [[10], [1]]
    peaks = np.reshape([peak(call) for call in calls], (2, 2))
    rows = [
        {
            "days": days,
            "file, MB": path.stat().st_size / 1e6,
            "seconds": own,
            "over pandas": own / theirs,
            "peak, MB": memory[0],
            "pandas' peak, MB": memory[1],
        }
        for (days, path), (own, theirs), memory in zip(paths.items(), seconds, peaks, strict=True)
    ]
show("One file of 20 expiries a day", rows)
print(f"Ten times the history takes {rows[1]['seconds'] / rows[0]['seconds']:.1f} times as long.")
