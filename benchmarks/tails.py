"""Tails on real markets: hide the outer 40% of the put wing, and price the full grid's fourth moment from the rest."""

import numpy as np
import pandas as pd
from common import show, spx_history, with_rows

from aggswap.contracts.legs.strips import ReplicatingStrip
from aggswap.errors import UnpriceableError
from aggswap.market.chains.chain_market import ChainMarket
from aggswap.market.smiles.wings import Tails
from aggswap.pricing.moments import SliceMoments
from aggswap.theory.families import CentralMoment


def listed_fourth_moment(full, expiry_slice):
    strip = ReplicatingStrip(CentralMoment(4), full.forward, full.discount, full.strikes, listed=True)
    return strip.remaining(strip.observe(expiry_slice))


def without_the_outer_puts(chain, full):
    kept = chain.strikes >= full.forward * (full.strikes[0] / full.forward) ** 0.6
    return with_rows(chain, kept)


def rows(market, fit):
    tails = Tails(fit=fit)
    for key, chain in market.chains.items():
        day, root, expiry = key
        if not 20 <= (expiry - day).days <= 70:
            continue
        try:
            full = market.slice(day, expiry, root, tails)
            rest = ChainMarket({key: without_the_outer_puts(chain, full)}, "the rest", market.curve)
            cut = rest.slice(day, expiry, root, tails)
        except UnpriceableError:
            continue
        low, high = SliceMoments.of(cut).ranges["m4"]
        yield {
            "fit": fit,
            "year": day.year,
            "error": listed_fourth_moment(full, cut) / listed_fourth_moment(full, full) - 1,
            "covered": low <= SliceMoments.of(full).m4 <= high,
            "width": high / low,
        }


def summary(group):
    return pd.Series(
        {
            "slices": len(group),
            "median error, %": 100 * group.error.abs().median(),
            "median bias, %": 100 * group.error.median(),
            "mean bias, %": 100 * group.error.mean(),
            "covered, %": 100 * group.covered.mean(),
            "top over bottom": np.median(group.width),
        }
    )


if __name__ == "__main__":
    market, _ = spx_history()
    table = pd.DataFrame([row for fit in (1, 2) for row in rows(market, fit)])
    table = pd.concat([table, table.assign(year="both")])
    show("Expiries of 20 to 70 days", table.groupby(["fit", "year"], sort=False).apply(summary).reset_index())
