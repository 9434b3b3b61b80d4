"""The forward and the discount factor from put-call parity, ``C - P = D (F - K)``, despite stale quotes."""

from typing import NamedTuple

import numpy as np

from aggswap.arrays import FloatArray


class Pairs(NamedTuple):
    """Strikes at which both the call and the put have a bid."""

    strikes: FloatArray
    difference: FloatArray
    """Call less put, at mids."""
    half_spread: FloatArray
    """Of that difference."""


def parity_forward(pairs: Pairs, discount: float) -> float:
    """The mean of the pairs that agree with the median of those nearest the money, weighted by tightness."""
    forwards = pairs.strikes + pairs.difference / discount
    near = np.argsort(np.abs(pairs.strikes - _median(forwards)), kind="stable")[:15]
    miss = np.abs(forwards - _median(forwards[near]))
    agrees = miss <= np.maximum(1.5 * pairs.half_spread / discount, 3 * _median(miss[near]))
    weights = agrees / pairs.half_spread**2
    return float(forwards @ weights / weights.sum())


def parity_discount(pairs: Pairs) -> tuple[float, float]:
    """The discount factor and its standard error, which is infinite if the chain does not show it."""
    strikes, difference, half_spread = pairs
    if len(strikes) < 6:
        return 1.0, np.inf
    slope, intercept = repeated_median_line(strikes, difference)  # which starts a weighted regression
    fitted = slope * strikes + intercept
    for _ in range(2):
        miss = np.abs(difference - fitted) / half_spread
        agrees = miss <= max(1.0, 3 * _median(miss))
        if agrees.sum() < 5:
            return 1.0, np.inf
        weights = agrees / half_spread**2
        centred = strikes - strikes @ weights / weights.sum()
        slope = (weights * centred) @ difference / (weights @ centred**2)
        fitted = slope * centred + difference @ weights / weights.sum()
    scatter = max(weights @ (difference - fitted) ** 2 / (agrees.sum() - 2), 0.01)
    return float(-slope), float(np.sqrt(scatter / (weights @ centred**2)))


def repeated_median_line(strikes: FloatArray, difference: FloatArray) -> tuple[float, float]:
    """Siegel's slope and intercept, which are unmoved by up to half of the quotes."""
    sample = np.linspace(0, len(strikes) - 1, min(len(strikes), 41)).astype(int)
    run = strikes[sample, None] - strikes[sample]
    np.fill_diagonal(run, np.nan)
    slope = _median(np.nanmedian((difference[sample, None] - difference[sample]) / run, axis=1))
    return slope, _median(difference - slope * strikes)


def parity_bends(pairs: Pairs) -> bool:
    """Whether the call less the put follows a smooth curve and not a line, as early exercise makes it do."""
    strikes, difference, half_spread = pairs
    if len(strikes) < 10:
        return False
    x = (strikes - strikes.mean()) / strikes.std()
    weights = 1 / (half_spread + _median(half_spread))
    powers = np.vander(x, 6, increasing=True)
    weighted = powers.T * weights**2
    normal = weighted @ powers
    target = weighted @ difference
    line, curve = (powers[:, :n] @ np.linalg.solve(normal[:n, :n], target[:n]) for n in (2, 6))
    off_the_line, off_the_curve = (_median(np.abs(difference - fitted) * weights) for fitted in (line, curve))
    return bool(off_the_line > 2.5 * off_the_curve and np.abs(curve - line).max() > 2e-4 * strikes.mean())


def _median(values: FloatArray) -> float:
    ordered = np.sort(values)
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2
