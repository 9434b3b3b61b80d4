"""Redraw the paper's three figures: one day's floating leg against the move in the log contract.

Implied volatility is 20% before and after, so y_s - y_r = Y_s - Y_r - σ² (s - r) / 2. The paper's captions
have a plus there. They give no maturity, and 30 trading days are taken here.
"""

import matplotlib.pyplot as plt
import numpy as np

from aggswap.theory import CentralMoment, Geometric, PowerVariance

BEFORE, AFTER = 0.2**2 * 30 / 250, 0.2**2 * 29 / 250


def prices(log_contract, variance):
    """Each claim's price when the log return to maturity is normal."""
    y = log_contract + variance / 2
    return {
        "F": np.exp(y),
        "Y": log_contract,
        "Z": np.exp(y) * (y + variance / 2),
        "P2": log_contract**2 + variance,
        "P3": log_contract**3 + 3 * log_contract * variance,
    }


def leg(characteristic, move):
    start, end = prices(0 * move - BEFORE / 2, BEFORE), prices(move - BEFORE / 2, AFTER)
    return characteristic.f(*(np.array([u[claim.name] for claim in characteristic.claims]) for u in (start, end)))


FIGURES = {
    2: {"RV": CentralMoment(2), "LV": PowerVariance(0)},
    3: {"RTM": CentralMoment(3), "NTM": Geometric(c5=6, c6_entropy=-3, c7=-12, c9=3)},
    4: {"RFM": CentralMoment(4)},
}
figure, rows = plt.subplots(3, 2, figsize=(10, 9), layout="constrained")
for row, (order, legs) in zip(rows, FIGURES.items(), strict=True):
    for axes, reach in zip(row, (0.05, 0.5), strict=True):
        move = np.linspace(-reach, reach, 201)
        for name, characteristic in legs.items():
            axes.plot(move, leg(characteristic, move), label=name)
        axes.plot(move, (move - (BEFORE - AFTER) / 2) ** order, "k--", lw=1, label=f"log return to the power {order}")
        axes.set(xlabel="$Y_s - Y_r$")
        axes.legend()
figure.savefig("paper_figures.png", dpi=90)
print("Wrote paper_figures.png")
