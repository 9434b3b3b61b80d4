"""The all-in charge beside what following the tickets really cost, and how well and how fast `structure` designs."""

import time
from itertools import product

import pandas as pd
from common import monthly_swaps, shared, show, spx_history

import aggswap

CONTRACTS = (aggswap.SecondMomentSwap, aggswap.ThirdMomentSwap, aggswap.FourthMomentSwap)
POLICY = aggswap.HedgePolicy(fee=1.3)


def charge_and_cost(swap, market, closes):
    quote = aggswap.quote(swap, market, policy=POLICY)
    lines = aggswap.backtest(swap, market, settlement=closes[swap.maturity], policy=POLICY).attribution
    amount = quote.to_dict()["amount"]
    cost = -lines["trading_costs"] - lines["fees"]
    return {"charge": amount * sum(quote.charges.values()), "cost": cost, "rate": amount * abs(quote.fair_rate)}


def monthly_rows():
    market, closes = spx_history()
    for (start, end), kind, holdings in product(monthly_swaps(market), CONTRACTS, ("observed", "weekly")):
        terms = {"trade_date": start, "maturity": end, "fixing": "listed", "holdings": holdings}
        swap = kind(underlying="SPX", side="short", quoted_as="standardised", notional=1e6, **terms)
        yield {"holdings": holdings, "m": swap.degree, "year": end.year, **charge_and_cost(swap, market, closes)}


def summary(rows):
    return pd.Series(
        {
            "months": len(rows),
            "charge / cost": rows.charge.mean() / rows.cost.mean(),
            "months covered, %": 100 * (rows.charge >= rows.cost).mean(),
            "cost, % of the rate": 100 * (rows.cost / rows.rate).mean(),
        }
    )


def designs():
    market = aggswap.read_market(shared("data/spx-2019"), rate=0.024)
    for root, end, level in (("SPX", "2019-06-21", 2950.46), ("SPXW", "2019-06-28", 2941.76)):
        for kind, notional in ((aggswap.ThirdMomentSwap, 250_000), (aggswap.FourthMomentSwap, 25_000)):
            terms = {"trade_date": "2019-04-25", "maturity": end, "notional": notional, "fixing": "listed"}
            swap = kind(underlying=root, side="short", quoted_as="standardised", **terms)
            start = time.perf_counter()
            result = aggswap.structure(swap, market)
            seconds = time.perf_counter() - start
            own, full = (charge_and_cost(t, market, {swap.maturity: level}) for t in (result.draft, swap))
            yield {
                "swap": f"{root} {end} m = {swap.degree}",
                "captured": result.captured,
                "capacity": round(result.capacity),
                "seconds": seconds,
                "charge, %": 100 * own["charge"] / own["rate"],
                "cost, %": 100 * own["cost"] / own["rate"],
                "full strip's cost, %": 100 * full["cost"] / full["rate"],
            }


months = pd.DataFrame(monthly_rows())
months = pd.concat([months, months.assign(year="both")])
show("Short monthly SPX swaps", months.groupby(["holdings", "m", "year"], sort=False).apply(summary).reset_index())
show("Twenty strikes on 2019-04-25. Charges and costs are shares of the fair rate", designs())
