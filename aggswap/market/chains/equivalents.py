"""The European chain that is equivalent to an American one, or to one that has only calls or only puts."""

from dataclasses import replace

import numpy as np

from aggswap.arrays import BoolArray, FloatArray
from aggswap.market.chains.chain import Chain


def by_parity(
    chain: Chain, strikes: FloatArray, calls: BoolArray, quotes: FloatArray, forward: float, discount: float
) -> Chain:
    """Both options at each strike, from one. ``quotes`` are ``[bid or ask, strike]`` of European options, each a call
    where ``calls`` says so."""
    call_less_put = discount * (forward - strikes)
    time_values = quotes - np.maximum(np.where(calls, call_less_put, -call_less_put), 0.0)
    usable = (time_values[0] >= 0) & (time_values[1] > 0)  # a bid below intrinsic value hides the time value
    sides = [(time_values + np.maximum(sign * call_less_put, 0.0))[:, usable] for sign in (-1, 1)]
    bid, ask = np.concatenate(sides, axis=1)
    return replace(
        chain,
        strikes=np.tile(strikes[usable], 2),
        calls=np.repeat([False, True], usable.sum()),
        bid=bid,
        ask=ask,
        stale=None,
        sizes=None,
        forward=forward,
    )
