"""Wings on tight, real quotes: SPXW against SPX on the same expiry, with SPX's own expiry hidden from the borrower."""

from datetime import timedelta

import numpy as np
import pandas as pd
from common import shared, show

import aggswap
from aggswap.market.chains.chain_market import ChainMarket
from tests.reference import TODAY, chain_on_ticks, exact_moments

WAYS = {"own": {}, "borrowed": {"wings": "borrowed"}, "corridor 0.5:1.5": {"corridor": (0.5, 1.5)}}


def pairs():
    for path in sorted(shared("data/spx-spy-2026/SPX").iterdir()):
        market = aggswap.read_market(path, rate=0.04)
        (day,) = market.dates
        for root, expiry in market.expiries(day):
            if root == "SPX" and market.lists(day, expiry, "SPXW"):
                rest = {key: chain for key, chain in market.chains.items() if key != (day, root, expiry)}
                for way, options in WAYS.items():
                    hidden = ChainMarket(rest, "the rest", market.curve)
                    (weekly,) = aggswap.moments(hidden, root="SPXW", expiry=expiry, **options)
                    (monthly,) = aggswap.moments(market, root="SPX", expiry=expiry, **options)
                    yield way, weekly.kurtosis / monthly.kurtosis - 1, weekly.skewness / monthly.skewness - 1


def on_models():
    """The puts of 58 days stop at 85% of the spot."""
    short = TODAY + timedelta(58)
    for model in ("heston", "bates"):
        for lenders in ((30, 93), (93,), (30,)):
            chains = pd.concat([chain_on_ticks(model, days, "dense") for days in (58, *lenders)])
            market = aggswap.read_market(chains[(chains.expiry != short) | (chains.strike >= 4250)], rate=0.05)
            exact = exact_moments(model, 58)["m4"]
            errors = {w: aggswap.moments(market, expiry=short, wings=w)[0].m4 / exact - 1 for w in ("own", "borrowed")}
            yield {"model": model, "lenders' days": str(lenders), **{w: 100 * error for w, error in errors.items()}}


if __name__ == "__main__":
    gaps = 100 * pd.DataFrame(pairs(), columns=["way", "kurtosis", "skewness"]).set_index("way")
    table = gaps.groupby("way", sort=False).agg(["count", "median", lambda gap: np.median(np.abs(gap))])
    table.columns = [f"{name}: {how}" for name in gaps for how in ("pairs", "median gap, %", "median size, %")]
    show("SPXW over SPX", table.reset_index())
    show("Error in the fourth moment, %", pd.DataFrame(on_models()))
