"""The fixings that each pinned chain must give, under each version of the fit and each rule.

A struck trade keeps its fixings, so a change that moves one of these is a new version of the fit. Only then are they
recorded again, with ``python -m tests.pinned.rules``, and the earlier versions' numbers must not change.
"""

import json
import warnings
from functools import cache
from pathlib import Path

import aggswap
from aggswap.contracts.packages import termsheet

FOLDER = Path(__file__).parent
CHAINS = sorted(path.stem for path in FOLDER.glob("*.csv"))
FITS = (1, 2)
RULES = {
    "smile": {},
    "flat tails": {"tails": {"scale": 0.0}},
    "steep tails": {"tails": {"scale": 4.0, "max_slope": 1.0}},
    "listed": {"fixing": "listed"},
    "mids": {"fixing": "listed", "marks": "mids"},
}


@cache
def market(chain):
    return aggswap.read_market(FOLDER / f"{chain}.csv", rate=0.045)


def fixings(chain, fit):
    """By rule: the prices of the log contract and its powers up to the fourth, and the forward."""
    quotes = market(chain)
    day = quotes.dates[0]
    ((root, expiry),) = quotes.expiries(day)
    rows = {}
    for rule, own in RULES.items():
        if rule == "mids" and chain == "american" and fit > 1:
            continue
        fields = {"contract": "fourth_moment", "underlying": root, "side": "long", "maturity": expiry, **own}
        fields |= {"quoted_as": "raw", "notional": 1, "tails": {**own.get("tails", {}), "fit": fit}}
        trade = aggswap.quote(termsheet(fields, rule), quotes).trade
        rows[rule] = dict(trade.with_fixings(quotes, through=day).fixings.rows[day])
    return rows


if __name__ == "__main__":
    warnings.simplefilter("ignore", aggswap.AggswapWarning)
    recorded = {chain: {str(fit): fixings(chain, fit) for fit in FITS} for chain in CHAINS}
    (FOLDER / "fixings.json").write_text(json.dumps(recorded, indent=1) + "\n")
