"""Summary statistics of simulated P&L, with their standard errors."""

from collections.abc import Callable
from functools import partial
from math import sqrt
from typing import NamedTuple

import numpy as np

from aggswap.arrays import FloatArray

QUANTILES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)


_BATCHES = 20


class WeightedSample(NamedTuple):
    """Outcomes drawn so that the rare ones are common, with the weights that undo that."""

    values: FloatArray
    weights: FloatArray

    def std(self, of: Callable[[FloatArray], FloatArray]) -> float:
        outcomes = of(self.values)
        centred = outcomes - np.average(outcomes, weights=self.weights)
        return sqrt(np.average(centred**2, weights=self.weights))


def mean_stderr(sample: FloatArray, rare: WeightedSample | None) -> float:
    """A sample that has missed the rare outcomes understates its own error, so ``rare`` sets a floor."""
    return max(float(sample.std(ddof=1)), rare.std(np.asarray) if rare else 0.0) / sqrt(len(sample))


def summarise(sample: FloatArray, rare: WeightedSample | None = None) -> dict[str, float]:
    """Mean, spread, quantiles and expected shortfall (the mean of the worst 5% and 1%), each with its
    standard error. Those of the quantiles and shortfalls come from twenty batches, and none is less than
    ``rare`` shows it to be."""

    def tails(values: FloatArray) -> FloatArray:
        ordered = np.sort(values)
        shortfalls = [ordered[: max(round(level * len(values)), 1)].mean() for level in (0.05, 0.01)]
        return np.concatenate([np.quantile(ordered, QUANTILES), shortfalls])

    count = len(sample)
    std = float(sample.std(ddof=1))
    spread_of_squares = float(((sample - sample.mean()) ** 2).std())
    batches = np.array([tails(batch) for batch in np.array_split(sample, min(_BATCHES, count))])
    names = ["mean", "std", *(f"q{round(100 * q):02}" for q in QUANTILES), "shortfall_05", "shortfall_01"]
    values: list[float] = [float(sample.mean()), std, *tails(sample).tolist()]
    errors = [mean_stderr(sample, rare), spread_of_squares / (2 * std * sqrt(count)) if std else 0.0]
    errors += (batches.std(axis=0, ddof=1) / sqrt(len(batches))).tolist()
    if rare:
        true_std = rare.std(np.asarray)
        of_std = rare.std(lambda x: (x - values[0]) ** 2) / (2 * true_std) if true_std else 0.0
        errors[1] = max(errors[1], of_std / sqrt(count))
        for place, level in ((-2, 0.05), (-1, 0.01)):
            of_shortfall = rare.std(partial(np.minimum, np.quantile(sample, level))) / level
            errors[place] = max(errors[place], of_shortfall / sqrt(count))
    return {
        **{name: float(value) for name, value in zip(names, values, strict=True)},
        **{f"{name}_stderr": error for name, error in zip(names, errors, strict=True)},
    }
