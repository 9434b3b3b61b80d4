"""The trader's rules for lots, prices and delta, on arrays of ``[path, strike]``. A real market is one path."""

import numpy as np

from aggswap.arrays import BoolArray, FloatArray


def size_orders(
    gap: FloatArray, bid: FloatArray, ask: FloatArray, least: float, centre: int, slack: FloatArray
) -> FloatArray:
    """Lots to trade, walking outward from ``centre`` and carrying what is not traded to the next strike.

    Carrying keeps the payoff's slope within a lot of its target everywhere, where rounding each strike alone
    would lose a wing of many small weights. It also steps over a strike that has no quote. A sale at a bid
    below ``least`` is dropped, not carried: the option is worthless, and its neighbour may not be.
    Whole lots are traded once the carry exceeds the path's ``slack``; a slack of zero means fractional lots.
    """
    count = gap.shape[1]
    steps = max(centre, count - centre)

    def outward(by_strike: FloatArray, past_the_end: float) -> FloatArray:
        """``[step, wing, path]``, so that one loop walks both wings."""
        wings = np.full((steps, 2, len(gap)), past_the_end)
        wings[: count - centre, 0] = by_strike.T[centre:]
        wings[:centre, 1] = by_strike.T[:centre][::-1]
        return wings

    slack = slack[:, None]
    gaps = outward(gap, 0.0)
    trade_beyond = outward(np.where(ask > 0, slack, np.inf), np.inf)
    drop_below = outward(np.where(bid < least, -slack, -np.inf), -np.inf)
    to_lots = np.rint if slack.any() else np.positive
    lots = np.zeros_like(gaps)
    built_up = np.cumsum(gaps, axis=0)
    is_due = (np.abs(built_up) > slack.T).any(axis=(1, 2))
    first = int(is_due.argmax()) if is_due.any() else steps  # before this step, everything is carried
    carried = built_up[first - 1] if first else 0.0
    has_no_bid = np.asarray(np.isfinite(drop_below).any(axis=(1, 2)))
    for step in range(first, steps):
        wanted = carried + gaps[step]
        is_traded = np.abs(wanted) > trade_beyond[step]
        if has_no_bid[step]:
            is_dropped = wanted < drop_below[step]
            is_traded &= ~is_dropped
            wanted = np.where(is_dropped, carried, wanted)
        np.multiply(to_lots(wanted), is_traded, out=lots[step])
        carried = wanted - lots[step]
    return np.concatenate([lots[:centre, 1][::-1], lots[: count - centre, 0]]).T


def limit_prices(
    lots: FloatArray, bid: FloatArray, ask: FloatArray, tick: float, large_tick: float, large_from: float
) -> FloatArray:
    """The ask for a purchase and the bid for a sale, moved outward to a valid tick. Zero where nothing trades."""
    signed = np.where(lots > 0, ask, -bid)
    ticks = np.where(np.abs(signed) >= large_from, large_tick, tick)
    prices = np.abs(np.ceil(signed / ticks - 1e-6)) * ticks
    return np.where(lots != 0, prices, 0.0)


def weighted_sums(lots: FloatArray, amounts: FloatArray | BoolArray) -> FloatArray:
    """``[path]``."""
    return np.asarray(np.einsum("...j,...j->...", lots, amounts))


def call_prices(marks: FloatArray, strikes: FloatArray, forwards: FloatArray) -> FloatArray:
    """From the prices of the out-of-the-money options."""
    return marks + np.maximum(strikes[:, None], forwards).T - strikes


def unhedged_delta(missing: FloatArray, marks: FloatArray, strikes: FloatArray, forwards: FloatArray) -> FloatArray:
    """``[path]``: the delta, in lots, of the ``missing`` calls, on a smile that keeps its shape in moneyness.

    That delta is ``(C - K dC/dK) / F``, with the slope taken between each strike's neighbours.
    """
    calls = call_prices(marks, strikes, forwards)
    levers = strikes[1:-1] / (strikes[2:] - strikes[:-2])
    exposures = calls[:, 1:-1] - levers * (calls[:, 2:] - calls[:, :-2])
    return np.asarray(weighted_sums(missing[:, 1:-1], exposures) / forwards + missing[:, 0])
