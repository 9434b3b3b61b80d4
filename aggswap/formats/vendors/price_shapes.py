"""What a file's prices show of themselves, by the way that they change with the strike.

A call falls as the strike rises, and a put rises. Both change many times over along a chain, and a volatility does not.
"""

from collections.abc import Iterator

import numpy as np

from aggswap.arrays import FloatArray, IntArray

_LEAST_STEPS = 3
_CLEAR_TREND = 0.7
_LEAST_STRIKES_OF_A_SMILE = 5
_MOST_RANGE_OF_A_SMILE = 6  # its highest volatility over its lowest
_LEAST_RANGE_OF_PRICES = 2.5


def is_a_call(groups: IntArray, strikes: FloatArray, prices: FloatArray) -> bool | None:
    """For rows of one type. ``groups`` tells their dates and expiries apart. None if the prices do not show it."""
    is_priced = prices > 0
    groups, strikes, prices = groups[is_priced], strikes[is_priced], prices[is_priced]
    order = np.lexsort((strikes, groups))
    is_a_step = np.diff(groups[order]) == 0
    if np.count_nonzero(is_a_step & (np.diff(strikes[order]) == 0)) > 0.1 * len(order):
        return None
    moves = np.sign(np.diff(prices[order]))[is_a_step]
    moves = moves[moves != 0]
    return bool(moves.mean() < 0) if len(moves) >= _LEAST_STEPS and abs(moves.mean()) > _CLEAR_TREND else None


def are_volatilities(groups: IntArray, strikes: FloatArray, asks: FloatArray) -> bool:
    """``groups`` tells dates, expiries and types apart."""
    shapes = list(_shapes(groups, strikes, asks))
    if not shapes or any(spread > _MOST_RANGE_OF_A_SMILE for spread, _ in shapes):
        return False
    trends = {trend for _, trend in shapes}
    if trends >= {True, False}:
        return _is_a_smile(groups, strikes, asks)
    return None in trends or any(spread <= _LEAST_RANGE_OF_PRICES for spread, _ in shapes)


def _shapes(groups: IntArray, strikes: FloatArray, asks: FloatArray) -> Iterator[tuple[float, bool | None]]:
    """Of each group with enough strikes: its highest ask over its lowest, and whether it looks like calls."""
    for group in np.unique(groups):
        rows = (groups == group) & (asks > 0)
        if len(np.unique(strikes[rows])) >= _LEAST_STRIKES_OF_A_SMILE:
            yield float(asks[rows].max() / asks[rows].min()), is_a_call(groups[rows], strikes[rows], asks[rows])


def _is_a_smile(groups: IntArray, strikes: FloatArray, asks: FloatArray) -> bool:
    """Volatilities out of the money can fall to the forward and then rise. Prices there do the reverse."""
    middles: dict[bool | None, list[float]] = {}
    spans = []
    for group in np.unique(groups):
        rows = groups == group
        trend = is_a_call(groups[rows], strikes[rows], asks[rows])
        middles.setdefault(trend, []).append(float(strikes[rows].mean()))
        spans.append(float(np.ptp(strikes[rows])))
    return bool(np.mean(middles[False]) - np.mean(middles[True]) > np.mean(spans) / 2)
