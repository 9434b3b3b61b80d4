"""Errors in the moments of tick-rounded chains, beside qmoms and rnproj, and the fit to real quotes."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
from common import cboe_slices, qmoms_call, rnproj_call, show, with_rows

import aggswap
from aggswap.market.chains.chain_market import ChainMarket
from tests import reference

TODAY = date(2026, 1, 14)
NAMES = ("log_variance", "m2", "m3", "m4")
TARGETS = {"dense": (5e-4, 5e-4, 5e-3, 0.02), "sparse": (0.015, 0.015, 0.1, 0.2)}


def reference_cases():
    for case in reference.CASES:
        for kind in TARGETS:
            yield "reference", kind, reference.exact_moments(*case), reference.chain_on_ticks(*case, kind)


def generated_cases(count=100, seed=2026):
    """Chains laid out like the reference ones, from parameters that the fit's constants were not chosen on."""
    uniform = (generator := np.random.default_rng(seed)).uniform
    for name in ("heston", "bates") * count:
        fields = {"v0": uniform(0.12, 0.32) ** 2, "kappa": uniform(1, 4), "theta": uniform(0.15, 0.28) ** 2}
        fields |= {"sigma": uniform(0.3, 0.9), "rho": uniform(-0.85, -0.4), "rate": 0.05, "dividend_yield": 0.02}
        if name == "bates":
            fields |= {
                "jump_intensity": uniform(0.1, 0.8),
                "jump_mean": uniform(-0.2, -0.04),
                "jump_stdev": uniform(0.06, 0.2),
            }
        model = getattr(aggswap, name.capitalize())(as_of=TODAY, spot=5000, **fields)
        (row,) = aggswap.moments(
            model, expiry=TODAY + timedelta(int(generator.choice([21, 30, 45, 60, 91, 120, 182, 270])))
        )
        expiry_slice, exact = row.slice, row.to_dict()
        sparse = np.round(np.linspace(*expiry_slice.forward * np.exp(np.array([-2, 1.2]) * row.m2**0.5), 15))
        for kind, strikes in (("dense", np.arange(200, 15000, 12.5)), ("sparse", sparse)):
            out = expiry_slice.discount * expiry_slice.smile.otm(strikes)
            strikes, out = strikes[out > 0.05], out[out > 0.05]
            sides = []
            for option, sign in (("call", 1), ("put", -1)):
                bid = (
                    np.floor(
                        (out + expiry_slice.discount * np.maximum(sign * (expiry_slice.forward - strikes), 0)) * 20
                    )
                    / 20
                )
                sides.append(
                    pd.DataFrame(
                        {
                            "expiry": expiry_slice.expiry,
                            "type": option,
                            "strike": strikes,
                            "bid": bid,
                            "ask": bid + 0.05,
                        }
                    )
                )
            yield name, kind, exact, pd.concat(sides)


def errors():
    for source, kind, exact, chain in (*reference_cases(), *generated_cases()):
        (row,) = aggswap.moments(aggswap.read_market(chain, rate=0.05, as_of=TODAY))
        own = {name: abs(getattr(row, name) / exact[name] - 1) for name in NAMES}
        q, r = qmoms_call(row.slice, only_moments=True)(), rnproj_call(row.slice)()
        truth = np.array([exact["m2"], exact["m3"] / exact["m2"] ** 1.5, exact["m4"] / exact["m2"] ** 2])
        peers = {
            "aggswap": (row.m2, row.skewness, row.kurtosis),
            "qmoms": (
                q["mfiv_bkm"] * row.slice.years - (row.log_variance / 2 + np.log(row.slice.discount)) ** 2,
                q["mfis"],
                q["mfik"],
            ),
            "rnproj": (r.variance, r.skewness, r.kurtosis),
        }
        yield {
            "chains": f"{source}, {kind}",
            **own,
            "within target": all(np.array(list(own.values())) <= TARGETS[kind]),
            "m4 in its range": row.ranges["m4"][0] <= exact["m4"] <= row.ranges["m4"][1],
            **{
                (peer, name): error
                for peer, found in peers.items()
                for name, error in zip(("variance", "skewness", "kurtosis"), np.abs(found / truth - 1), strict=True)
            },
        }


def real_fits():
    for market, rows in cboe_slices():
        moves = []
        for row in rows:
            key = (row.slice.as_of, row.slice.root, row.slice.expiry)
            chain = market.chains[key]
            cut = with_rows(chain, ~np.isin(chain.strikes, row.slice.strikes[:2]))
            moves.append(abs(aggswap.moments(ChainMarket({key: cut}, "cut", market.curve))[0].m4 / row.m4 - 1))
        yield str(market.dates[0]), [row.slice.inside_spread for row in rows], moves


table = pd.DataFrame(errors()).groupby("chains")
show("Worst relative error, %", (100 * table[list(NAMES)].max()).reset_index())
show("Share of chains, %", (100 * table[["within target", "m4 in its range"]].mean()).reset_index())
peers = [name for name in table.obj.columns if isinstance(name, tuple)]
for title, summary in (("Worst", table[peers].max()), ("Median", table[peers].median())):
    show(f"{title} relative error beside the peers, %", (100 * summary).rename(columns=" ".join).reset_index())
fits = list(real_fits())
fits.append(("both", *(np.concatenate([fit[i] for fit in fits]) for i in (1, 2))))
show(
    "Cboe files, 7 to 95 days, %. The moves are of m4 when the two lowest bid strikes are dropped",
    [
        {
            "file": name,
            "expiries": len(inside),
            "least inside": 100 * min(inside),
            "median move": 100 * np.median(moves),
            "worst move": 100 * max(moves),
        }
        for name, inside, moves in fits
    ],
)
