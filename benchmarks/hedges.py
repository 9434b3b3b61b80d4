"""What fewer lines and fewer trades cost in tracking error."""

from datetime import date

from common import CBOE, ROOT, shared, show

import aggswap

history = aggswap.read_market(shared("data/spx-2019"), rate=0.024)
crash, calm = (aggswap.read_market(shared(f"data/cboe/{name}"), rate=rate) for name, rate in CBOE)
CONTRACTS = (aggswap.LogVarianceSwap, aggswap.SecondMomentSwap, aggswap.ThirdMomentSwap, aggswap.FourthMomentSwap)


def swap(kind, trade_date, maturity):
    dates = {"trade_date": trade_date, "maturity": maturity}
    return kind(underlying="SPXW", side="short", quoted_as="standardised", notional=1e6, fixing="listed", **dates)


def twenty_lines(market, maturity):
    row = {"trade date": market.dates[0], "maturity": maturity}
    for kind in CONTRACTS:
        terms = swap(kind, market.dates[0], maturity)
        hedge = aggswap.hedge(terms, market, policy=aggswap.HedgePolicy(max_lines=20))
        tracker = hedge.expiry_hedges[0].tracker
        refitted = 100 * tracker.error(tracker.evenly_spaced(20, refitted=True))
        row[terms.contract] = (
            f"{hedge.tracking_error / hedge.even_tracking_error:.2f} ({hedge.tracking_error / refitted:.2f})"
        )
    return row


def rules(kind, policies):
    plain = None
    for name, options in {"every day": {}, **policies}.items():
        policy = aggswap.HedgePolicy(**options)
        model = aggswap.backtest(
            swap(kind, date(2026, 1, 14), date(2026, 4, 16)),
            ROOT / "examples/markets/bates.toml",
            paths=20_000,
            policy=policy,
            workers=2,
        )
        real = aggswap.backtest(
            swap(kind, date(2019, 4, 25), date(2019, 6, 28)), history, settlement=2941.76, policy=policy
        )
        costs = model.rebalancing_cost, -real.attribution["trading_costs"] - real.opening_cost
        plain, worth = plain or costs, abs(real.fair_rate * real.live.swap.amount)
        yield {
            "contract": real.live.terms.contract,
            "rule": name,
            "Bates: cost": costs[0] / plain[0],
            "residual std, %": 100 * model.hedged["std"] / model.unhedged["std"],
            "2019: cost": costs[1] / plain[1],
            "rule's error, % of rate": 100 * real.attribution["rebalancing"] / worth,
        }


if __name__ == "__main__":
    cases = [
        *((history, date(2019, *day)) for day in ((5, 31), (6, 21), (6, 28))),
        (crash, date(2020, 4, 17)),
        (calm, date(2024, 2, 16)),
    ]
    show(
        "Tracking error of 20 lines over that of 20 even strikes (and of those refitted)",
        [twenty_lines(*case) for case in cases],
    )
    weekly = {"options weekly": {"trade_options": "weekly"}}
    third = rules(CONTRACTS[2], {"band 0.9": {"band": 0.9}, "band 2": {"band": 2.0}, **weekly})
    fourth = rules(CONTRACTS[3], {"band 4": {"band": 4.0}, "band 10": {"band": 10.0}, **weekly})
    show(
        "Rebalancing cost relative to every day's, and the residual's spread relative to the unhedged",
        [*third, *fourth],
    )
