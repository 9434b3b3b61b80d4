"""American chains: against their European equivalents, against SPX, and the time that a slice takes."""

import sys
from dataclasses import replace
from datetime import timedelta
from itertools import product

import numpy as np
from common import ROOT, best_times, shared, show

import aggswap
from aggswap.contracts.legs.strips import ReplicatingStrip
from aggswap.theory.families import LOG_VARIANCE

sys.path.append(str(ROOT))
from tests.helpers import TODAY, american_chain

QUARTERLY = {TODAY + timedelta(20 + 91 * n): 4.0 for n in range(9)}
PAYOUTS = {"none": {}, "yield of 3%": {"dividend_yield": 0.03}, "cash": {"dividends": QUARTERLY}}


def fitted_afresh(market):
    (key,) = market.chains
    return type(market)(market.chains, "", market.curve, stated=market.stated).slice(key[0], key[2])


def generated():
    for (name, payout), days in product(PAYOUTS.items(), (30, 180, 365, 730)):
        american, european = american_chain(days, **payout)
        equivalent = aggswap.read_market(european, rate=0.045, style="european")
        (expected,) = aggswap.moments(equivalent)
        for has_spot in (True, False):
            chain = american if has_spot else american.drop(columns="spot")
            market = aggswap.read_market(chain, rate=0.045, style="american", dividends=payout.get("dividends"))
            (found,) = aggswap.moments(market)
            own, peer = best_times([lambda: fitted_afresh(market), lambda: fitted_afresh(equivalent)], 3)  # noqa: B023
            volatilities = [100 * np.sqrt(row.log_variance * 365 / days) for row in (found, expected)]
            yield {
                "dividends": name,
                "days": days,
                "spot given": has_spot,
                "volatility, points": volatilities[0] - volatilities[1],
                "forward, %": 100 * (found.slice.forward / expected.slice.forward - 1),
                "time, over a European's": own / peer,
            }


def log_variance(expiry_slice, moneyness):
    strip = ReplicatingStrip(LOG_VARIANCE, expiry_slice.forward, 1.0, moneyness * expiry_slice.forward, listed=True)
    return strip.remaining(strip.observe(expiry_slice)) / expiry_slice.years


def spy_against_spx():
    for name in ("2026-07-23", "2026-07-29"):
        spx, spy = (
            aggswap.read_market(shared(f"data/spx-spy-2026/{root}/{name}.csv.gz"), rate=0.04) for root in ("SPX", "SPY")
        )
        (day,) = spx.dates
        as_european = type(spy)(spy.chains, "", spy.curve, stated=replace(spy.stated, style="european"))
        for expiry, root in {expiry: root for root, expiry in spx.expiries(day)}.items():
            if 7 <= (expiry - day).days <= 366 and spy.lists(day, expiry, "SPY"):
                index, fund, raw = (
                    m.slice(day, expiry, r) for m, r in ((spx, root), (spy, "SPY"), (as_european, "SPY"))
                )
                lowest = max(own.strikes[0] / own.forward for own in (index, fund))
                highest = min(own.strikes[-1] / own.forward for own in (index, fund))
                moneyness = np.linspace(lowest, highest, 400)
                gaps = [
                    100 * (log_variance(own, moneyness) / log_variance(index, moneyness) - 1) for own in (fund, raw)
                ]
                yield {"file": name, "days": (expiry - day).days, "gap, %": gaps[0], "read as European, %": gaps[1]}


show("Generated chains, less their European equivalents", generated())
show("SPY's log variance over SPX's, on matched strikes", spy_against_spx())
