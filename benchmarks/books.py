"""A live book: the time to value 500 swaps, the memory to hedge 4,990 strikes, and what `explain` leaves."""

import re
import subprocess
import sys
import tempfile
from datetime import date, timedelta
from functools import partial
from itertools import pairwise
from pathlib import Path

from common import best_times, show, spx_history

import aggswap
from aggswap.formats.vendors.synthetic import SAMPLE_MODEL, synthetic_history
from aggswap.market.grids import Grid

KINDS = (aggswap.LogVarianceSwap, aggswap.SecondMomentSwap, aggswap.ThirdMomentSwap, aggswap.FourthMomentSwap)
TERMS = {"underlying": "SPXW", "side": "short", "quoted_as": "standardised", "notional": 1e6}
TRADED, TODAY = date(2026, 1, 14), date(2026, 1, 22)


def command(*arguments):
    """Its peak memory, in MB, as Linux counts it."""
    program = "from aggswap.cli import main\ntry: main()\nfinally: print(open('/proc/self/status').read())"
    run = subprocess.run([sys.executable, "-c", program, *map(str, arguments)], capture_output=True, check=True)
    return int(re.search(rb"VmHWM:\s*(\d+)", run.stdout)[1]) / 1024


def book_times(folder):
    expiries = [date(2026, 1, 28) + timedelta(7 * n) for n in range(10)]
    chains = synthetic_history(expiries=expiries, longest=100)[0]
    chains[chains.quote_date == TODAY].to_csv(folder / "today.csv", index=False)
    market = aggswap.read_market(chains[chains.quote_date <= TODAY], rate=0.05)
    struck = [
        aggswap.quote(kind(trade_date=TRADED, maturity=expiry, fixing=fixing, **TERMS), market).struck
        for kind, fixing in zip(KINDS, ("smile", "listed") * 2, strict=True)
        for expiry in expiries
    ]
    (folder / "book").mkdir()
    for n in range(500):
        terms = struck[n % len(struck)].amended(notional=1e4 * (n + 1))
        (folder / f"book/{n}.toml").write_text(aggswap.termsheet_text(terms))
    aggswap.fix(aggswap.read_book(folder / "book"), market, fixings=folder / "fixings", through=TODAY)
    today = ("--market", folder / "today.csv", "--rate", 0.05, "--fixings")
    runs = [(folder / "book/0.toml", *today, folder / "fixings/0.csv"), (folder / "book", *today, folder / "fixings")]
    one, book = best_times([partial(command, "value", *run) for run in runs], 3)
    return [{"one swap, s": one, "500 swaps, s": book, "ratio": book / one}]


def hedge_memory(folder):
    model = SAMPLE_MODEL.model_copy(update={"strikes": Grid(lowest=4000, highest=5247.25, step=0.25)})
    chains = synthetic_history(model, [date(2026, 1, 30)])[0]
    chains[chains.quote_date == TRADED].to_csv(folder / "dense.csv", index=False)
    (folder / "skew.toml").write_text(aggswap.termsheet_text(aggswap.ThirdMomentSwap(maturity="2026-01-30", **TERMS)))
    for options in ((), ("--max-lines", 20), ("--band", 1)):
        run = partial(
            command, "hedge", folder / "skew.toml", "--market", folder / "dense.csv", "--rate", 0.05, *options
        )
        yield {"options": " ".join(map(str, options)), "seconds": best_times([run], 1)[0], "MB": run()}


def unexplained(folder):
    market, _ = spx_history()
    days = [day for day in market.dates if date(2011, 7, 29) <= day <= date(2011, 8, 31)]
    for kind in KINDS[1:]:
        for fixing in ("smile", "listed"):
            terms = kind(trade_date=days[0], maturity="2011-09-16", fixing=fixing, **TERMS | {"underlying": "SPX"})
            given = {"fixings": folder / f"{terms.contract}-{fixing}.csv"}
            (missing,) = aggswap.fix(terms, market, through=days[-1], **given).unfixed.values()
            for day in missing:
                aggswap.fix(terms, market, as_of=day, disrupted=True, **given)
            explained = [aggswap.explain(terms, market, start=a, end=b, **given).lines for a, b in pairwise(days)]
            shares = [abs(lines["unexplained"]) / sum(map(abs, lines.values())) for lines in explained]
            yield {"contract": terms.contract, "fixing": fixing, "days": len(shares), "worst share": max(shares)}


with tempfile.TemporaryDirectory() as name:
    show("`value`, in a fresh process", book_times(Path(name)))
    show("`hedge` on 4,990 strikes", hedge_memory(Path(name)))
    show("Unexplained over the lines' gross sum, each day of August 2011", unexplained(Path(name)))
