"""What stands in for put-call parity, where options are American or no strike has both a call and a put."""

from dataclasses import replace

import numpy as np

from aggswap.arrays import BoolArray, FloatArray
from aggswap.market.chains.chain import Chain
from aggswap.market.smiles.black import implied_deviation

_NEAREST = 3  # quotes on each side of the money


def forward_between_the_wings(strikes: FloatArray, mids: FloatArray, has_bid: BoolArray) -> float | None:
    """For puts at the low strikes and calls at the high ones: the forward at which their volatilities join smoothly.

    ``mids`` are undiscounted, and they and ``has_bid`` are ``[put or call, strike]``.
    """
    from scipy.optimize import minimize_scalar

    puts = np.flatnonzero(has_bid[0])[-_NEAREST:]
    calls = np.flatnonzero(has_bid[1])[:_NEAREST]
    if min(len(puts), len(calls)) < _NEAREST or puts[-1] >= calls[0]:
        return None
    near = strikes[[*puts, *calls]]
    prices = np.concatenate([mids[0, puts], mids[1, calls]])
    sign = np.repeat([-1.0, 1.0], _NEAREST)

    def roughness(forward: float) -> float:
        time_values = np.maximum(prices - np.maximum(sign * (forward - near), 0.0), 0.0)
        x = np.log(near / forward)
        deviations = implied_deviation(x, time_values / forward)
        return float(np.std(deviations - np.polyval(np.polyfit(x, deviations, 2), x)))

    lowest = near[_NEAREST - 1] - prices[_NEAREST - 1]
    highest = near[_NEAREST] + prices[_NEAREST]
    return float(minimize_scalar(roughness, bounds=(lowest, highest), options={"xatol": 1e-8 * highest}).x)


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
        own_volatilities=None,
        forward=forward,
    )
