"""How much each choice of b steadies the estimator: -Ω⁻¹ω, Theorem 3's b*, b* reset monthly, and none.

Under Black-Scholes b* is already the best. Under Heston with correlation it is not, even monitored daily.
"""

from datetime import date
from pathlib import Path

import aggswap

for kind in (aggswap.LogVarianceSwap, aggswap.ThirdMomentSwap):
    swap = kind(underlying="SPXW", side="long", maturity=date(2026, 4, 14), quoted_as="raw", notional=1)
    for name in ("black_scholes", "heston"):
        result = aggswap.efficiency(swap, Path(__file__).parent / f"markets/{name}.toml", paths=5000)
        print(f"\n{swap.contract} under {name}, fair rate {result.fair_rate:.3g}")
        print(result.to_frame().to_string(index=False, float_format="{:.2e}".format))
