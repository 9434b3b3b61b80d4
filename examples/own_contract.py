"""Check that a floating leg aggregates, then quote and hedge it: the covariance of the forward with its log."""

from datetime import date
from pathlib import Path

import numpy as np

import aggswap
from aggswap.theory import check_aggregation

claims = [lambda k: k, np.log]  # u = (F, Y)
print(check_aggregation(lambda r, s: (s[0] - r[0]) * (s[1] - r[1]), claims))
print(check_aggregation(lambda r, s: (s[0] - r[0]) * np.log(s[0] / r[0])))  # with ln F in place of Y, it does not

swap = aggswap.CustomSwap(
    claims=claims,
    a=lambda u: u[0] * u[1],
    underlying="SPXW",
    side="short",
    maturity=date(2026, 2, 13),
    quoted_as="annualised",
    notional=25e6,
    fixing="listed",
)
market = Path(__file__).parent / "markets/heston.toml"
print(aggswap.quote(swap, market))
print(aggswap.backtest(swap, market, paths=2000))
