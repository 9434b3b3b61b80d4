"""The forward and the discount factor from put-call parity, ``C - P = D (F - K)``, despite stale quotes."""

from typing import NamedTuple

import numpy as np

from aggswap.arrays import FloatArray

NEAREST_PAIRS = 15
SPREADS_ALLOWED = 1.5
USUAL_MISSES = 3  # a pair that misses by more times the median is taken to be stale
LEAST_PAIRS_FOR_A_RATE = 6
LEAST_SCATTER = 0.01
SAMPLED_PAIRS = 41
LEAST_PAIRS_FOR_A_BEND = 10
BEND_TERMS = 6
BETTER_BENT = 2.5  # times closer than a line
LEAST_BEND = 2e-4  # of the mean strike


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
    near = np.argsort(np.abs(pairs.strikes - _median(forwards)), kind="stable")[:NEAREST_PAIRS]
    miss = np.abs(forwards - _median(forwards[near]))
    agrees = miss <= np.maximum(SPREADS_ALLOWED * pairs.half_spread / discount, USUAL_MISSES * _median(miss[near]))
    weights = agrees / pairs.half_spread**2
    return float(forwards @ weights / weights.sum())


def parity_discount(pairs: Pairs) -> tuple[float, float]:
    """The discount factor and its standard error, which is infinite if the chain does not show it."""
    strikes, difference, half_spread = pairs
    if len(strikes) < LEAST_PAIRS_FOR_A_RATE:
        return 1.0, np.inf
    slope, intercept = repeated_median_line(strikes, difference)  # which starts a weighted regression
    fitted = slope * strikes + intercept
    for _ in range(2):
        miss = np.abs(difference - fitted) / half_spread
        agrees = miss <= max(1.0, USUAL_MISSES * _median(miss))
        if agrees.sum() < LEAST_PAIRS_FOR_A_RATE - 1:
            return 1.0, np.inf
        weights = agrees / half_spread**2
        centred = strikes - strikes @ weights / weights.sum()
        slope = float((weights * centred) @ difference / (weights @ centred**2))
        fitted = slope * centred + difference @ weights / weights.sum()
    scatter = max(float(weights @ (difference - fitted) ** 2 / (agrees.sum() - 2)), LEAST_SCATTER)
    return -slope, float(np.sqrt(scatter / (weights @ centred**2)))


def repeated_median_line(strikes: FloatArray, difference: FloatArray) -> tuple[float, float]:
    """Siegel's slope and intercept, which are unmoved by up to half of the quotes."""
    sample = np.linspace(0, len(strikes) - 1, min(len(strikes), SAMPLED_PAIRS)).astype(int)
    run = strikes[sample, None] - strikes[sample]
    np.fill_diagonal(run, np.nan)
    slope = _median(np.nanmedian((difference[sample, None] - difference[sample]) / run, axis=1))
    return slope, _median(difference - slope * strikes)


def parity_bends(pairs: Pairs) -> bool:
    """Whether the call less the put follows a smooth curve and not a line, as early exercise makes it do."""
    strikes, difference, half_spread = pairs
    if len(strikes) < LEAST_PAIRS_FOR_A_BEND:
        return False
    x = (strikes - strikes.mean()) / strikes.std()
    weights = 1 / (half_spread + _median(half_spread))
    powers = np.vander(x, BEND_TERMS, increasing=True)
    weighted = powers.T * weights**2
    normal = weighted @ powers
    target = weighted @ difference
    line, curve = (powers[:, :n] @ np.linalg.solve(normal[:n, :n], target[:n]) for n in (2, BEND_TERMS))
    off_the_line, off_the_curve = (_median(np.abs(difference - fitted) * weights) for fitted in (line, curve))
    return bool(off_the_line > BETTER_BENT * off_the_curve and np.abs(curve - line).max() > LEAST_BEND * strikes.mean())


def _median(values: FloatArray) -> float:
    ordered = np.sort(values)
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2
