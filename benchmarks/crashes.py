"""The static strip's charge beside its cost, and real crashes replayed from their first day's chain."""

from datetime import date

import pandas as pd
from common import monthly_swaps, shared, show, spx_history

import aggswap
from aggswap.backtesting.walks import open_days
from aggswap.dealing.stress import Stress, horizon_of
from aggswap.dealing.stress_paths import Crash, crash_path

POLICY = aggswap.HedgePolicy(fee=1.3)
VIX = pd.read_csv(shared("data/closes/VIX_History.csv"), parse_dates=["DATE"]).set_index("DATE").CLOSE
history, closes = spx_history()
months = [(history, start, end, closes[end]) for start, end in monthly_swaps(history)]
november_2008 = (aggswap.read_market(shared("data/spx-2008"), rate=0.01), date(2008, 11, 3), date(2008, 11, 21), 765.0)
august_2011 = next(month for month in months if month[2] == date(2011, 8, 19))


def dealt(month, order, holdings, structured):
    """The quote of a short listed moment, its backtest, and what the backtest's tickets cost."""
    market, start, end, settlement = month
    terms = {"trade_date": start, "maturity": end, "fixing": "listed", "holdings": holdings, "order": order}
    swap = aggswap.CentralMomentSwap(underlying="SPX", side="short", quoted_as="standardised", notional=1e5, **terms)
    quote = (aggswap.structure if structured else aggswap.quote)(swap, market, policy=POLICY)
    run = aggswap.backtest(quote.struck, market, settlement=settlement, policy=POLICY)
    return quote, run, -run.attribution["trading_costs"] - run.attribution["fees"]


def static_strips(order, structured):
    rows = []
    for month in (november_2008, *months):
        quote, run, cost = dealt(month, order, "static", structured)
        _, daily, daily_cost = dealt(month, order, "observed", structured)
        amount = quote.to_dict()["amount"]
        rate = amount * abs(quote.fair_rate)
        legs = (quote.quoted(run.floating_leg), quote.quoted(daily.floating_leg))
        rows.append((amount * sum(quote.charges.values()) / cost, cost / rate, daily_cost / rate, *legs))
    rows = pd.DataFrame(rows, columns=["ratio", "static", "daily", "static leg", "daily leg"])
    return {
        "m": order,
        "strikes": "20" if structured else "all",
        "least charge / cost": rows.ratio.min(),
        "most": rows.ratio.max(),
        "cost, % of the rate": 100 * rows.static.mean(),
        "daily holdings' cost": 100 * rows.daily.mean(),
        "rank correlation of the legs": rows["static leg"].corr(rows["daily leg"], method="spearman"),
    }


def replayed(name, month, order, structured):
    quote, run, cost = dealt(month, order, "observed", structured)
    days = open_days(quote.live.swap)
    moves = 100 * run.daily["forward"].reindex(days).ffill().pct_change()[1:]
    crash = Crash(name, tuple(moves), tuple(VIX[pd.to_datetime(days)]))
    (result,) = Stress(quote.live, [crash_path(crash, horizon_of(quote.live))]).follow(quote.hedge)
    return {
        "month": name,
        "m": order,
        "strikes": "20" if structured else "all",
        "stress / backtest cost": result.hedge_cost / cost,
        "charge / backtest cost": quote.to_dict()["amount"] * sum(quote.charges.values()) / cost,
        "stress leg": quote.quoted(result.floating_leg),
        "backtest leg": quote.quoted(run.floating_leg),
    }


cases = [(order, structured) for structured in (False, True) for order in (2, 3, 4)]
show(f"Static strips in {len(months) + 1} months", [static_strips(*case) for case in cases])
crashes = (("November 2008", november_2008), ("August 2011", august_2011))
show("Daily holdings", [replayed(*crash, *case) for crash in crashes for case in cases])
