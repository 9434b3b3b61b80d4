"""Quote and hedge on a QuantLib object: here an SVI smile section."""

from datetime import date

import QuantLib as ql

import aggswap

section = ql.SviSmileSection(30 / 365, 5012.34, [0.001, 0.015, 0.08, -0.6, 0.03])
market = aggswap.QuantLibMarket(section, spot=5000, rate=0.05, dividend_yield=0.02, as_of=date(2026, 1, 14))
swap = aggswap.FourthMomentSwap(
    underlying="SPXW", side="short", maturity=date(2026, 2, 13), quoted_as="standardised", notional=250_000
)
print(aggswap.quote(swap, market))
hedge = aggswap.hedge(swap, market, policy=aggswap.HedgePolicy(max_lines=12))
print(hedge.to_frame())
hedge.plot().savefig("few_lines.png", dpi=80)
