"""The trader's loops, compiled. Arrays are ``[path, strike]`` in Fortran order, so inner loops run over paths
and become vector instructions."""

import numpy as np

from aggswap.arrays import BoolArray, FloatArray, compiled_when_busy


@compiled_when_busy
def shortfall(target: FloatArray, calls: FloatArray, puts: FloatArray) -> tuple[FloatArray, BoolArray]:
    """The options still to be traded, and which paths hold none yet."""
    gap = np.empty_like(calls)
    held = np.zeros(len(calls))
    for j in range(calls.shape[1]):
        for path in range(len(calls)):
            both = calls[path, j] + puts[path, j]
            gap[path, j] = target[path, j] - both
            held[path] += abs(both)
    return gap, held == 0


@compiled_when_busy
def size_orders(
    gap: FloatArray, bid: FloatArray, ask: FloatArray, least: float, centre: int, slack: FloatArray
) -> FloatArray:
    """Lots to trade, walking outward from ``centre`` and carrying what is not traded to the next strike.

    Carrying keeps the payoff's slope within a lot of its target everywhere, where rounding each strike alone
    would lose a wing of many small weights. It also steps over a strike that has no quote. A sale at a bid
    below ``least`` is dropped, not carried: the option is worthless, and its neighbour may not be.
    Whole lots are traded once the carry exceeds the path's ``slack``; a slack of zero means fractional lots.
    """
    lots = np.empty_like(gap)
    for first, end, step in ((centre, gap.shape[1], 1), (centre - 1, -1, -1)):
        carries = np.zeros(len(gap))
        for j in range(first, end, step):
            for path in range(len(gap)):
                carry = carries[path] + gap[path, j]
                worthless = (carry < -slack[path]) & (bid[path, j] < least)
                possible = (ask[path, j] > 0) & ~worthless
                wanted = np.rint(carry) if slack[path] > 0 else carry
                traded = wanted if possible & (abs(carry) > slack[path]) else 0.0
                lots[path, j] = traded
                carries[path] = carries[path] if worthless else carry - traded
    return lots


@compiled_when_busy
def limit_prices(
    lots: FloatArray, bid: FloatArray, ask: FloatArray, tick: float, large_tick: float, large_from: float
) -> FloatArray:
    """The ask for a purchase and the bid for a sale, moved outward to a valid tick. Zero where nothing trades."""
    prices = np.empty_like(lots)
    per_tick = 1 / tick
    per_large_tick = 1 / large_tick
    for j in range(lots.shape[1]):
        for path in range(len(lots)):
            buying = ask[path, j]
            selling = -bid[path, j]
            signed = buying if lots[path, j] > 0 else selling
            large = abs(signed) >= large_from
            ticks = np.ceil(signed * (per_large_tick if large else per_tick) - 1e-6)
            price = abs(ticks) * (large_tick if large else tick)
            prices[path, j] = price if lots[path, j] != 0 else 0.0
    return prices


@compiled_when_busy
def slippage(lots: FloatArray, prices: FloatArray, marks: FloatArray, discount: float) -> FloatArray:
    """``[path]``: what ``prices``, paid today, give up against undiscounted ``marks``, in points at expiry."""
    total = np.zeros(len(lots))
    growth = 1 / discount
    for j in range(lots.shape[1]):
        for path in range(len(lots)):
            total[path] += lots[path, j] * (prices[path, j] * growth - marks[path, j])
    return total


@compiled_when_busy
def puts_held(puts: FloatArray, lots: FloatArray, strikes: FloatArray, forwards: FloatArray) -> FloatArray:
    """``[path]``: all the puts, once ``lots`` of the out-of-the-money options are added."""
    total = np.zeros(len(lots))
    for j in range(lots.shape[1]):
        for path in range(len(lots)):
            total[path] += puts[path, j] + lots[path, j] * (strikes[j] < forwards[path])
    return total


@compiled_when_busy
def unhedged_delta(
    gap: FloatArray, lots: FloatArray, marks: FloatArray, strikes: FloatArray, forwards: FloatArray
) -> FloatArray:
    """``[path]``: the delta, in lots, of ``gap - lots`` calls, on a smile that keeps its shape in moneyness.

    That delta is ``(C - K dC/dK) / F``, with the slope taken between each strike's neighbours.
    """
    total = np.zeros(len(forwards))
    for j in range(1, len(strikes) - 1):
        below = strikes[j - 1]
        strike = strikes[j]
        above = strikes[j + 1]
        lever = strike / (above - below)
        for path in range(len(forwards)):
            forward = forwards[path]
            rise = marks[path, j + 1] - marks[path, j - 1] + max(forward - above, 0.0) - max(forward - below, 0.0)
            total[path] += (gap[path, j] - lots[path, j]) * (marks[path, j] + max(forward - strike, 0.0) - lever * rise)
    for path in range(len(forwards)):
        total[path] = total[path] / forwards[path] + gap[path, 0] - lots[path, 0]
    return total


@compiled_when_busy
def lots_traded(lots: FloatArray) -> FloatArray:
    """``[path]``: purchases and sales together."""
    total = np.zeros(len(lots))
    for j in range(lots.shape[1]):
        for path in range(len(lots)):
            total[path] += abs(lots[path, j])
    return total
