"""What the benchmarks share."""

import sys
import time
import warnings
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

import aggswap
from aggswap.formats.text.cells import Spelling
from aggswap.formats.vendors.close_files import read_closes
from aggswap.market.exchanges.listings import third_friday
from aggswap.market.smiles.black import implied_deviation

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
CBOE = (("spx_2020-03-20.dat", 0.0004), ("spx_2024-01-05.csv", 0.054))

warnings.simplefilter("ignore")


def shared(path):
    if not (SHARED / path).exists():
        sys.exit(f"This benchmark needs ../shared/{path}, which cannot be redistributed.")
    return SHARED / path


def cboe_slices():
    """Each market, with its slices of 7 to 95 days."""
    for name, rate in CBOE:
        market = aggswap.read_market(shared(f"data/cboe/{name}"), rate=rate)
        yield market, [row for row in aggswap.moments(market) if 7 <= (row.slice.expiry - row.slice.as_of).days <= 95]


def peer_inputs(expiry_slice):
    """Strikes, and the mid prices and volatilities of the out-of-the-money options that have a bid."""
    mid = np.mean(
        expiry_slice.quotes.bid_ask(expiry_slice.strikes, expiry_slice.strikes >= expiry_slice.forward), axis=0
    )
    deviations = implied_deviation(
        np.log(expiry_slice.strikes / expiry_slice.forward), mid / expiry_slice.discount / expiry_slice.forward
    )
    return expiry_slice.strikes, mid, deviations / np.sqrt(expiry_slice.years)


def qmoms_call(expiry_slice, only_moments=False):
    """qmoms takes strike over spot and assumes no dividends, so it is given the discounted forward as spot."""
    import qmoms

    strikes, _, vols = peer_inputs(expiry_slice)
    extras = dict.fromkeys(("semivars", "cvix", "rix", "tlm", "slope") if only_moments else (), {"compute": False})  # noqa: RUF024
    inputs = (
        strikes / (expiry_slice.forward * expiry_slice.discount),
        vols,
        expiry_slice.years * 365,
        -np.log(expiry_slice.discount) / expiry_slice.years,
    )
    return lambda: qmoms.qmoms_compute(*inputs, qmoms.default_params | extras, "dict")


def rnproj_call(expiry_slice):
    import rnproj

    strikes, mid, _ = peer_inputs(expiry_slice)
    parity = expiry_slice.discount * (expiry_slice.forward - strikes)
    prices = {"calls": mid + np.maximum(parity, 0), "puts": mid + np.maximum(-parity, 0)}
    terms = {
        "forward": expiry_slice.forward,
        "maturity": expiry_slice.years,
        "rate": -np.log(expiry_slice.discount) / expiry_slice.years,
    }
    return lambda: rnproj.implied_moments(rnproj.OptionChain.from_arrays(strikes, **prices, **terms))


def best_times(calls, repeats):
    """The least time of each call, in seconds. They take turns, so that a busy moment slows them all."""
    times = np.full(len(calls), np.inf)
    for _ in range(repeats):
        for i, call in enumerate(calls):
            start = time.perf_counter()
            call()
            times[i] = min(times[i], time.perf_counter() - start)
    return times


def show(title, rows):
    print(f"\n{title}\n{pd.DataFrame(rows).to_string(index=False, float_format='{:.3g}'.format)}")


def spx_history():
    """The 2010 and 2011 chains, and the closes."""
    market = aggswap.read_market(shared("data/spx-2010-2011"), rate=0.002)
    return market, read_closes(shared("data/closes/SPX_2010_2011.csv"), Spelling())


def monthly_swaps(market):
    """Trade dates and maturities: from the first day after each monthly expiry to the next."""
    listed = {expiry for day in market.dates for _, expiry in market.expiries(day)}
    expiries = sorted(e for e in listed if e == third_friday(e.year, e.month) and e <= market.dates[-1])
    return [(min(day for day in market.dates if day > last), following) for last, following in pairwise(expiries)]


def with_rows(chain, kept):
    """Only those quotes of a chain."""
    rows = {name: getattr(chain, name)[kept] for name in ("strikes", "calls", "bid", "ask")}
    return replace(chain, sizes=None, stale=None, own_volatilities=None, **rows)
