"""Structure, quote, hedge and backtest a skew swap on a synthetic history."""

import aggswap

aggswap.demo()  # writes the synthetic market used here
history = aggswap.read_market("aggswap-demo/synthetic-chains", rate=0.05)
policy = aggswap.HedgePolicy(fee=1.30)

deal = aggswap.structure("aggswap-demo/third_moment.toml", history, max_strikes=14, policy=policy)
print(deal)  # the grid, what it captures, and the all-in price
trade = aggswap.quote(deal.draft, history, policy=policy, at="offer", client="indication.html").struck
print(aggswap.hedge(trade, history, policy=policy).to_frame())
result = aggswap.backtest(trade, history, settlement="aggswap-demo/synthetic-closes.csv", policy=policy)
result.plot().savefig("backtest.png", dpi=80)
