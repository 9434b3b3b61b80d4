"""Markets on which a swap has no value, so that any number would be wrong."""

from dataclasses import replace

import numpy as np

from aggswap.contracts.legs.leg import replicated
from aggswap.contracts.legs.observations import PricingContext
from aggswap.contracts.legs.strips import ReplicatingStrip
from aggswap.contracts.swaps import Swap
from aggswap.errors import UnpriceableError, warn
from aggswap.market.models.model_market import ModelSmile
from aggswap.market.slices import Slice

_OUTER_PART = 0.2
_MOST_FROM_THE_OUTER_PART = 0.02


def check_has_a_value(swap: Swap, context: PricingContext) -> None:
    for leg in swap.legs:
        live = [strip for strip in leg.strips if strip.expiry > context.now.day]
        for strip in live:
            _check_converges(swap, strip, context.slices[strip.expiry])
        if len(live) == 2 and replicated(live, context.now.values) < 0:
            long, short = live
            on_smiles = {
                strip: replace(strip, listed=False).price(context.slices[strip.expiry].smile) for strip in live
            }
            if context.now.day > swap.trade_date and replicated(live, on_smiles) >= 0:
                warn(
                    f"{swap.name}: on {context.now.day} its forward variance is negative, because the grid of "
                    f"{short.expiry} holds more of the market's variance than that of {long.expiry}. It is priced so."
                )
                continue
            raise UnpriceableError(
                f"{swap.name}: on {context.now.day} the options of {short.expiry} imply more variance than those of "
                f"{long.expiry}. That is a calendar arbitrage, and the forward variance would be negative. "
                "Check the quotes of both expiries, and that the grid is as wide as the start_grid."
            )


def _check_converges(swap: Swap, strip: ReplicatingStrip, expiry_slice: Slice) -> None:
    """An integral that converges draws next to nothing from the far ends of the range over which it is taken.

    A model's moments are exact, and the model refuses those that are infinite.
    """
    smile = expiry_slice.smile
    if strip.listed or isinstance(smile, ModelSmile):
        return
    levels, probabilities = smile.rule
    x = np.log(levels / smile.forward)
    static = strip.characteristic.static
    below, at, above = static(smile.forward / strip.forward * np.array([0.999, 1.0, 1.001]))
    tangent = at + (above - below) / 0.002 * np.expm1(x)
    shares = np.abs(probabilities * (static(levels / strip.forward) - tangent))
    for wing, outer in (("put", x < (1 - _OUTER_PART) * x[0]), ("call", x > (1 - _OUTER_PART) * x[-1])):
        if shares[outer].sum() > _MOST_FROM_THE_OUTER_PART * shares.sum():
            raise UnpriceableError(
                f"{swap.name}: the {wing} wing of {strip.expiry}, as fitted on {expiry_slice.as_of}, is too heavy for "
                'this payoff: its integral over all strikes diverges. Write fixing = "listed", which has a value.'
            )
