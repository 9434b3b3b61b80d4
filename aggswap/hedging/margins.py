"""The margin that the US rules ask for a hedge. The swap is traded over the counter, and gives no offset.

Brokers ask for more than these rules do.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.hedging.kernels import call_prices, weighted_sums
from aggswap.hedging.orders import Holdings
from aggswap.hedging.policies import MarginRule
from aggswap.market.exchanges.listings import Listing, MarginClass
from aggswap.market.slices import Slice
from aggswap.market.smiles.black import black_price, implied_deviation


class _Rates(NamedTuple):
    lowest_move: float
    highest_move: float
    short_option: float
    """The share of the underlying that the strategy-based rule asks for."""


_RATES: dict[MarginClass | None, _Rates] = {
    "large_index": _Rates(-0.08, 0.06, 0.15),
    "broad_index": _Rates(-0.10, 0.10, 0.15),
    "stock": _Rates(-0.15, 0.15, 0.20),
}
_MOVES = 10
_LEAST_PER_OPTION = 0.375  # in points
_LEAST_FOR_A_SHORT_OPTION = 0.10  # of a put's strike, or of the underlying for a call
_VOLATILITY_BITS = 26


class ExpiryPositions(NamedTuple):
    """What is held in one root and expiry, and the market for it."""

    listing: Listing
    strikes: FloatArray
    held: Holdings
    expiry_slice: Slice
    basis: float
    """The future's price over the forward."""


def no_margin_rule(listing: Listing) -> str:
    return f"No margin rule is known for {listing.root}. A listing's margin_class gives it one of the US rules."


def margin_required(positions: Sequence[ExpiryPositions], rule: MarginRule) -> FloatArray | None:
    """``[path]``, in money today. None if a listing has no rule."""
    if any(own.listing.margin_class is None for own in positions):
        return None
    if rule == "strategy":
        return sum(map(_strategy_margin, positions), np.zeros(1))
    by_underlying: dict[str, list[ExpiryPositions]] = {}
    for own in positions:
        by_underlying.setdefault(own.listing.index or own.listing.root, []).append(own)
    return sum(map(_portfolio_margin, by_underlying.values()), np.zeros(1))


def _portfolio_margin(positions: Sequence[ExpiryPositions]) -> FloatArray:
    """The worst loss over even moves of one underlying. The forward is netted with the options, as a future is."""
    rates = _RATES[positions[0].listing.margin_class]
    moves = np.linspace(rates.lowest_move, rates.highest_move, _MOVES)
    gains = sum((_gains(own, moves) for own in positions), np.zeros((_MOVES, 1)))
    points = sum(own.listing.multiplier * (abs(own.held.calls) + abs(own.held.puts)).sum(axis=1) for own in positions)
    return np.asarray(np.maximum(-gains.min(axis=0), _LEAST_PER_OPTION * points))


def _gains(positions: ExpiryPositions, moves: FloatArray) -> FloatArray:
    """``[move, path]``. Each option keeps its own implied volatility."""
    listing, all_strikes, held, expiry_slice, basis = positions
    lots = held.calls + held.puts
    is_held = lots.any(axis=0)
    strikes = all_strikes[is_held]
    forward = np.atleast_1d(expiry_slice.forward)
    marks = np.atleast_2d(expiry_slice.marks(all_strikes))[:, is_held]
    deviations = implied_deviation(np.log(strikes / forward[:, None]), marks / forward[:, None], _VOLATILITY_BITS)

    moved = np.multiply.outer(1 + np.append(moves, 0.0), forward)[..., None]
    calls = moved * black_price(np.log(strikes / moved), deviations) + np.maximum(moved - strikes, 0.0)
    as_calls = listing.multiplier * weighted_sums(lots[:, is_held], calls[:-1] - calls[-1])
    units = expiry_slice.discount * (held.forwards - listing.multiplier * held.puts.sum(axis=1))
    if listing.future:
        units = units + held.futures * listing.future.multiplier * basis
    return np.asarray(expiry_slice.discount * as_calls + units * np.multiply.outer(moves, forward))


def _strategy_margin(positions: ExpiryPositions) -> FloatArray:
    """Each short option is margined alone, with its premium. Long options and the forward add and offset nothing."""
    listing, strikes, held, expiry_slice, _ = positions
    forward = np.atleast_1d(expiry_slice.forward)
    level = (forward if expiry_slice.spot is None else np.atleast_1d(expiry_slice.spot))[:, None]
    calls = call_prices(np.atleast_2d(expiry_slice.marks(strikes)), strikes, forward)
    puts = calls + strikes - forward[:, None]
    usual = _RATES[listing.margin_class].short_option * level
    of_a_call = np.maximum(usual - np.maximum(strikes - level, 0.0), _LEAST_FOR_A_SHORT_OPTION * level)
    of_a_put = np.maximum(usual - np.maximum(level - strikes, 0.0), _LEAST_FOR_A_SHORT_OPTION * strikes)
    on_calls = weighted_sums(np.maximum(-held.calls, 0.0), of_a_call + expiry_slice.discount * calls)
    on_puts = weighted_sums(np.maximum(-held.puts, 0.0), of_a_put + expiry_slice.discount * puts)
    return listing.multiplier * (on_calls + on_puts)
