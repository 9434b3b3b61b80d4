"""Quote, hedge and backtest a skew swap on a synthetic history, and draw the README's picture."""

import aggswap

aggswap.demo()
swap = aggswap.read_termsheet("aggswap-demo/third_moment.toml")
history = aggswap.read_market("aggswap-demo/synthetic-chains", rate=0.05)

print(aggswap.quote(swap, history))
print(aggswap.hedge(swap, history).to_frame().head())
result = aggswap.backtest(swap, history, settlement="aggswap-demo/synthetic-closes.csv")
print(result)
result.plot().savefig("backtest.png", dpi=80)
