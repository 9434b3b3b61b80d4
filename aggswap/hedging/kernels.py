"""The trader's loops over paths and strikes, compiled."""

import numpy as np

from aggswap.arrays import FloatArray, compiled


@compiled
def size_orders(gap: FloatArray, bid: FloatArray, ask: FloatArray, least: float, centre: int, slack: FloatArray) -> FloatArray:
    """Lots to trade, walking outward from ``centre`` and carrying what is not traded to the next strike.

    Carrying keeps the payoff's slope within a lot of its target everywhere, where rounding each strike alone
    would lose a wing of many small weights. It also steps over a missing ask, or a bid below ``least``.
    Whole lots are traded once the carry exceeds the path's ``slack``; a slack of zero means fractional lots.
    """
    lots = np.zeros_like(gap)
    for path in range(len(gap)):
        for first, end, step in ((centre, gap.shape[1], 1), (centre - 1, -1, -1)):
            carry = 0.0
            for j in range(first, end, step):
                carry += gap[path, j]
                possible = ask[path, j] > 0 if carry > 0 else bid[path, j] >= least
                wanted = np.rint(carry) if slack[path] else carry
                traded = wanted if possible and abs(carry) > slack[path] else 0.0
                lots[path, j] = traded
                carry -= traded
    return lots


@compiled
def limit_prices(
    lots: FloatArray, bid: FloatArray, ask: FloatArray, tick: float, large_tick: float, large_from: float
) -> FloatArray:
    """The ask for a purchase and the bid for a sale, moved outward to a valid tick. Zero where nothing trades."""
    prices = np.empty_like(lots)
    flat, bids, asks, out = lots.ravel(), bid.ravel(), ask.ravel(), prices.ravel()
    for i in range(len(flat)):
        signed = asks[i] if flat[i] > 0 else -bids[i]
        step = large_tick if abs(signed) >= large_from else tick
        out[i] = abs(np.ceil(signed / step - 1e-6)) * step if flat[i] else 0.0
    return prices


@compiled
def unhedged_delta(gap: FloatArray, lots: FloatArray, marks: FloatArray, strikes: FloatArray, forwards: FloatArray) -> FloatArray:
    """``[path]``: the delta, in lots, of ``gap - lots`` calls, on a smile that keeps its shape in moneyness.

    That delta is ``(C - K dC/dK) / F``, with the slope taken between each strike's neighbours.
    """
    count, last = len(forwards), len(strikes) - 1
    deltas, calls = np.empty(count), np.empty(last + 1)
    levers = strikes[1:-1] / (strikes[2:] - strikes[:-2])
    for path in range(count):
        for j in range(last + 1):
            calls[j] = marks[path, j] + max(forwards[path] - strikes[j], 0.0)
        total = 0.0
        for j in range(1, last):
            total += (gap[path, j] - lots[path, j]) * (calls[j] - levers[j - 1] * (calls[j + 1] - calls[j - 1]))
        deltas[path] = total / forwards[path] + gap[path, 0] - lots[path, 0]
    return deltas
