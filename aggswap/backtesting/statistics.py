"""Summary statistics of simulated P&L, with their standard errors."""

from math import sqrt

import numpy as np

from aggswap.arrays import FloatArray

QUANTILES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)


_BATCHES = 20


def summarise(sample: FloatArray) -> dict[str, float]:
    """Mean, spread, quantiles and expected shortfall (the mean of the worst 5% and 1%), each with its
    standard error. Those of the quantiles and shortfalls come from twenty batches."""

    def tails(values: FloatArray) -> FloatArray:
        ordered = np.sort(values)
        shortfalls = [ordered[: max(round(level * len(values)), 1)].mean() for level in (0.05, 0.01)]
        return np.concatenate([np.quantile(ordered, QUANTILES), shortfalls])

    count = len(sample)
    std = float(sample.std(ddof=1))
    spread_of_squares = float(((sample - sample.mean()) ** 2).std())
    batches = np.array([tails(batch) for batch in np.array_split(sample, min(_BATCHES, count))])
    names = ["mean", "std", *(f"q{round(100 * q):02}" for q in QUANTILES), "shortfall_05", "shortfall_01"]
    values = [sample.mean(), std, *tails(sample)]
    errors = [std / sqrt(count), spread_of_squares / (2 * std * sqrt(count)) if std else 0.0]
    errors += (batches.std(axis=0, ddof=1) / sqrt(len(batches))).tolist()
    return {
        **{name: float(value) for name, value in zip(names, values, strict=True)},
        **{f"{name}_stderr": error for name, error in zip(names, errors, strict=True)},
    }
