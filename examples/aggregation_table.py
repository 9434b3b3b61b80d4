"""The paper's case in one table: under Bates, each conventional leg beside its aggregating twin.

Both are hedged with the twin's strip, without frictions. Bias is the expected leg over the implied moment,
less 1, and is exact. Hedge error is the residual's standard deviation over the swap's own.
"""

from datetime import date
from pathlib import Path

import pandas as pd

import aggswap

market = aggswap.read_market(Path(__file__).parent / "markets/bates.toml")
TERMS = {"underlying": "SPXW", "side": "short", "maturity": date(2026, 4, 14), "quoted_as": "raw", "notional": 1}
PAIRS = {
    "variance": (aggswap.ConventionalVarianceSwap, aggswap.LogVarianceSwap),
    "third": (aggswap.ConventionalThirdMomentSwap, aggswap.ThirdMomentSwap),
    "fourth": (aggswap.ConventionalFourthMomentSwap, aggswap.FourthMomentSwap),
}
GRID = {"lowest": 500, "highest": 12_000, "step": 50}  # wide enough to leave the tails out of the story

rows = {}
for moment, (conventional, twin) in PAIRS.items():
    implied = aggswap.quote(twin(**TERMS), market).fair_rate
    for monitoring in ("daily", "weekly", "monthly"):
        row = rows[moment, monitoring] = {}
        for name, kind in (("conventional", conventional), ("aggregating", twin)):
            swap = kind(**TERMS, monitoring=monitoring, grid=GRID)
            run = aggswap.backtest(
                swap, market.model.model_copy(update={"strikes": None}), paths=4000, frictionless=True
            )
            row[name, "bias"] = run.fair_rate / implied - 1
            row[name, "simulated"] = run.floating.mean() / implied - 1
            row[name, "±"] = run.to_dict()["floating_stderr"] / abs(implied)
            row[name, "hedge error"] = run.hedged["std"] / run.unhedged["std"]
print((100 * pd.DataFrame(rows).T).round(1).to_string(), "\nAll in per cent.")
