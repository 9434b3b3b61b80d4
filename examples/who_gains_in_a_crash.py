"""Draw what each side of a variance, third-moment and fourth-moment swap gains if spot moves today."""

from pathlib import Path

import matplotlib.pyplot as plt

import aggswap

market = Path(__file__).parent / "markets/bates.toml"
PANELS = {
    "Variance: long gains in a crash": aggswap.SecondMomentSwap,
    "Third moment: SHORT gains in a crash": aggswap.ThirdMomentSwap,
    "Fourth moment: long gains in a crash": aggswap.FourthMomentSwap,
}
figure, panels = plt.subplots(1, 3, figsize=(11, 3.2), layout="constrained")
for axes, (title, contract) in zip(panels, PANELS.items(), strict=True):
    for side, colour in (("long", "#1f5fa8"), ("short", "#d9730d")):
        swap = contract(underlying="SPXW", side=side, maturity="2026-02-13", quoted_as="standardised", notional=1)
        scenarios = aggswap.risk(swap, market, positions=[]).scenarios
        gains = {100 * spot: gain.swap for (spot, vol), gain in scenarios.items() if vol == 0 and spot >= -0.2}
        axes.plot(list(gains), list(gains.values()), "o-", color=colour, ms=3, label=side)
    axes.axhline(0, color="black", lw=0.6)
    axes.set_title(title, fontsize=10, fontweight="bold", loc="left")
    axes.set(xlabel="Move in spot today, %", ylabel="Gain per unit of notional")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
figure.savefig("crash.png", dpi=80)
print("Wrote crash.png")
