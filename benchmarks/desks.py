"""A desk's speed: a long archive against the files needed, 100 swaps against one, and 100,000 fills against pandas."""

import os
import shutil
import subprocess
import sys
import tempfile
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import best_times, show

import aggswap
from aggswap.formats.trades.position_files import read_blotter
from aggswap.formats.vendors.synthetic import SAMPLE_MODEL, synthetic_history
from aggswap.market.exchanges.listings import LISTINGS
from aggswap.market.grids import Grid

TRADED, YESTERDAY, TODAY = date(2026, 1, 14), date(2026, 1, 21), date(2026, 1, 22)
EXPIRIES = [date(2026, 1, 30), date(2026, 2, 6), date(2026, 2, 13), date(2026, 2, 27), date(2026, 3, 20)]
KINDS = (aggswap.LogVarianceSwap, aggswap.SecondMomentSwap, aggswap.ThirdMomentSwap, aggswap.FourthMomentSwap)
TERMS = {"underlying": "SPXW", "side": "short", "quoted_as": "standardised", "trade_date": TRADED}
DAYS, QUOTES, FILLS = 250, 30_000, 100_000


def command(folder, *arguments):
    subprocess.run([sys.executable, "-m", "aggswap", *map(str, arguments)], cwd=folder, capture_output=True, check=True)


def write_archive(folder):
    """The synthetic days, padded with other roots to 30,000 quotes, and copies of the first under earlier dates."""
    model = SAMPLE_MODEL.model_copy(update={"strikes": Grid(lowest=3000, highest=6500, step=25)})
    chains = synthetic_history(model, EXPIRIES, longest=100)[0]
    days = {day: rows for day, rows in chains.groupby("quote_date") if day <= TODAY}
    earlier = [LISTINGS["SPXW"].advance(TRADED, -n) for n in range(1, DAYS - len(days) + 1)]
    for name in ("archive", "needed"):
        (folder / name).mkdir()
    texts = {}
    for day, rows in days.items():
        padding = [rows.assign(root=f"R{n}") for n in range(QUOTES // len(rows))]
        texts[day] = pd.concat([rows, *padding]).head(QUOTES).to_csv(index=False)
    for day in (*days, *earlier):
        text = texts.get(day) or texts[TRADED].replace(str(TRADED), str(day))
        (folder / f"archive/{day}.csv").write_text(text)
    for day in (YESTERDAY, TODAY):
        shutil.copy(folder / f"archive/{day}.csv", folder / "needed")
    return aggswap.read_market(pd.concat(days.values()), rate=0.05)


def write_desk(folder, market, count, chains):
    """Run up to yesterday with its tickets filled, so that the day that is timed has one fixing to make."""
    aggswap.init(folder, market=chains, rate=0.05, fee=1.3)
    for n in range(count):
        fixing = ("listed", "smile")[n // 20 % 2]
        draft = KINDS[(n + 2) % 4](maturity=EXPIRIES[(n + 2) % 5], notional=1e4 * (n + 10), fixing=fixing, **TERMS)
        aggswap.quote(draft, market, write=folder / f"trades/{n}.toml")
    aggswap.fix(folder / "trades", market, fixings=folder / "yesterday", through=YESTERDAY)
    hedge = aggswap.hedge(folder / "trades", market.on(YESTERDAY), fixings=folder / "yesterday")
    (folder / f"fills/{YESTERDAY}.csv").write_text(aggswap.ticket_text(hedge))

    def day():
        shutil.copytree(folder / "yesterday", folder / "fixings", dirs_exist_ok=True)
        command(folder, "day")

    return day


def archive_times(folder, market):
    days = [write_desk(folder / f"on-{name}", market, 1, folder / name) for name in ("archive", "needed")]
    days[0]()  # the folder has now been seen
    (folder / "draft.toml").write_text(
        aggswap.termsheet_text(KINDS[2](**TERMS | {"trade_date": TODAY}, maturity="1m", notional=1e6))
    )
    live = ("on-archive/trades/0.toml", "--fixings", "on-archive/fixings")
    runs = {}
    for name, arguments in {"quote": ("draft.toml",), "value": live, "hedge": live}.items():
        markets = (("--market", source, "--as-of", TODAY) for source in ("archive", f"archive/{TODAY}.csv"))
        runs[name] = [partial(command, folder, name, *arguments, *own, "--rate", 0.05) for own in markets]
    for name, pair in {**runs, "day": days}.items():
        whole, needed = best_times(pair, 5)
        yield {"command": name, f"{DAYS} days, s": whole, "the files needed, s": needed, "ratio": whole / needed}


def book_times(folder, market):
    one, hundred = best_times([write_desk(folder / f"book-{n}", market, n, folder / "needed") for n in (1, 100)], 3)
    return [{"one swap, s": one, "100 swaps, s": hundred, "ratio": hundred / one}]


def fill_times(folder):
    random = np.random.default_rng(0)
    fills = {
        "date": random.choice(pd.bdate_range("2025-01-02", periods=DAYS).date, FILLS),
        "symbol": [f".SPXW260213P{strike}" for strike in 25 * random.integers(120, 200, FILLS)],
        "quantity": random.integers(1, 200, FILLS) * random.choice([-1, 1], FILLS),
        "price": random.integers(1, 2000, FILLS) / 20,
        "exec_id": [f"0000e0d5.{n:08x}.01.01" for n in range(FILLS)],
    }
    path = folder / "positions.csv"
    aggswap.fill(pd.DataFrame(fills).assign(fee=lambda table: (1.3 * table.quantity.abs()).round(2)), positions=path)
    own, peer = best_times([lambda: read_blotter(path).positions, partial(pd.read_csv, path)], 5)
    return [{"to positions, s": own, "pandas.read_csv, s": peer, "ratio": own / peer}]


with tempfile.TemporaryDirectory() as name:
    root = Path(name)
    os.environ["XDG_CACHE_HOME"] = str(root / "cache")
    history = write_archive(root)
    show(f"{FILLS:,} fills", fill_times(root))
    show("`day`, in a fresh process", book_times(root, history))
    show(f"An archive of {QUOTES:,} quotes a day, in a fresh process", archive_times(root, history))
