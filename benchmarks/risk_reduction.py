"""For every sample contract under each sample model: the hedged deviation as a share of the unhedged one."""

from common import ROOT, show

import aggswap

PATHS = 10_000


def rows():
    for sample in sorted((ROOT / "termsheets").glob("*.toml")):
        row = {"contract": sample.stem}
        for name in ("black_scholes", "heston", "bates"):
            run = aggswap.backtest(sample, ROOT / f"examples/markets/{name}.toml", paths=PATHS)
            row[name] = run.hedged["std"] / run.unhedged["std"]
        yield row


show("Hedged over unhedged deviation, in whole lots at the models' spreads", rows())
