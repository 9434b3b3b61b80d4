"""One third-moment swap on the 2019 SPX history, priced and hedged on each surface. It is `aggswap compare`."""

from datetime import date

from common import shared

import aggswap

dates = {"trade_date": date(2019, 4, 25), "maturity": date(2019, 6, 28)}
swap = aggswap.ThirdMomentSwap(underlying="SPXW", side="short", quoted_as="standardised", notional=1e5, **dates)
print(aggswap.compare(swap, aggswap.read_market(shared("data/spx-2019"), rate=0.024), settlement=2941.76))
