"""Sell a structured skew swap each month for a year, at its all-in price, on a synthetic market."""

from datetime import timedelta

import aggswap
from aggswap.formats.vendors.synthetic import SAMPLE_MODEL, synthetic_history
from aggswap.market.exchanges.listings import third_friday

thursdays = [third_friday(2026, month) - timedelta(1) for month in range(2, 13)]  # one of the Fridays is a holiday
model = SAMPLE_MODEL.model_copy(update={"sigma": 0.3, "jump_intensity": 2.0, "jump_mean": -0.05, "jump_stdev": 0.03})
chains, closes = synthetic_history(model, thursdays, longest=40)
swap = aggswap.ThirdMomentSwap(
    underlying="SPXW", side="short", maturity="1m", quoted_as="standardised", notional=250_000, fixing="listed"
)
roll = aggswap.roll(
    swap,
    aggswap.read_market(chains, rate=0.05),
    closes=closes,
    structure=True,
    max_strikes=14,
    at="all-in",
    policy=aggswap.HedgePolicy(fee=1.30),
)
print(roll)
roll.plot().savefig("roll.png", dpi=80)
