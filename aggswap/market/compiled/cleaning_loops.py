"""``chains.cleaning.Cleaner``, with its slowest steps compiled. Every check and message is the plain one's."""

from typing import TypeAlias

import numpy as np

from aggswap.arrays import BoolArray, FloatArray, IntArray, kernel
from aggswap.market.chains.clean_chain import OutOfTheMoney
from aggswap.market.chains.cleaning import LEAST_BID, PENNY, PLACEHOLDER, PRICE_NOISE, STALE_MISS, WIDE_OFFER, Cleaner
from aggswap.market.chains.parity import Pairs
from aggswap.market.compiled.convexity_loops import without_arbitrage
from aggswap.market.compiled.parity_loops import parity_bends, parity_discount, parity_forward
from aggswap.market.smiles.wings import Tails

# A loop logs each fault as its place in one of these, and its strike.
_UNUSABLE = ("0/0", "no offer", "crossed", "stale")
_UNQUOTED, _NO_OFFER, _CROSSED, _MARKED_STALE = range(len(_UNUSABLE))
_SCREENED = ("penny bid", "no offer", "below intrinsic", "stale", "convexity")
_PENNY_BID, _PLACEHOLDER, _BELOW_INTRINSIC, _STALE, _CONVEXITY = range(len(_SCREENED))
_NO_SIZES = np.empty((0, 0))

_Faults: TypeAlias = tuple[FloatArray, IntArray]
"""The strikes ``[reason, fault]``, and the count for each reason."""


class CompiledCleaner(Cleaner):
    def _take_usable(self) -> None:
        chain = self.chain
        stale = np.zeros(len(chain.strikes), dtype=bool) if chain.stale is None else chain.stale
        sizes = _NO_SIZES if chain.sizes is None else chain.sizes
        order = chain.strikes.argsort(kind="stable")
        rows, faults = _usable_rows(order, chain.strikes, chain.bid, chain.ask, stale)
        self.strikes, self.bid, self.ask, sizes, has_repeats = _lay_out(
            rows, chain.strikes, chain.calls, chain.bid, chain.ask, sizes
        )
        if has_repeats:
            super()._take_usable()
        else:
            self.sizes = None if chain.sizes is None else sizes
            self._note_all(_UNUSABLE, faults)

    def _note_all(self, reasons: tuple[str, ...], faults: _Faults) -> None:
        strikes, counts = faults
        for place, count in enumerate(counts.tolist()):
            if count:
                self._note(reasons[place], strikes[place, :count])

    def pairs(self) -> Pairs:
        return Pairs(*_pairs(self.strikes, self.bid, self.ask, *self._least_half_spread))

    def parity_discount(self) -> tuple[float, float]:
        return parity_discount(*self.pairs())

    def parity_bends(self) -> bool:
        return parity_bends(*self.pairs())

    def _parity_forward(self, pairs: Pairs, discount: float) -> float:
        return parity_forward(*pairs, discount)

    def _screen(self, forward: float, discount: float, tails: Tails) -> OutOfTheMoney:
        penny = max(PENNY, PRICE_NOISE * forward) if tails.fit > 1 else 0.0
        terms = (*self._least_half_spread, float(forward), discount, penny)
        outside, faults = _screen(self.strikes, self.bid, self.ask, *terms)
        self._note_all(_SCREENED, faults)
        return OutOfTheMoney(*outside)


@kernel
def _log(faults: _Faults, reason: int, strike: float) -> None:
    strikes, counts = faults
    strikes[reason, counts[reason]] = strike
    counts[reason] += 1


@kernel
def _usable_rows(
    order: IntArray, strikes: FloatArray, bid: FloatArray, ask: FloatArray, stale: BoolArray
) -> tuple[IntArray, _Faults]:
    faults = (np.empty((len(_UNUSABLE), len(order))), np.zeros(len(_UNUSABLE), np.int64))
    rows = np.empty_like(order)
    count = 0
    for row in order:
        if ask[row] <= 0:
            _log(faults, _NO_OFFER if bid[row] > 0 else _UNQUOTED, strikes[row])
        elif bid[row] > ask[row]:
            _log(faults, _CROSSED, strikes[row])
        elif stale[row]:
            _log(faults, _MARKED_STALE, strikes[row])
        else:
            rows[count] = row
            count += 1
    return rows[:count], faults


@kernel
def _lay_out(
    rows: IntArray, strikes: FloatArray, calls: BoolArray, bids: FloatArray, asks: FloatArray, row_sizes: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray, bool]:
    """``rows`` are in order of strike. The last answer is whether two of them quote one option."""
    distinct = np.empty(len(rows))
    columns = np.empty_like(rows)
    count = 0
    for place, row in enumerate(rows):
        if count == 0 or strikes[row] > distinct[count - 1]:
            distinct[count] = strikes[row]
            count += 1
        columns[place] = count - 1
    bid = np.full((2, count), np.nan)
    ask = np.full((2, count), np.nan)
    sizes = np.zeros((len(row_sizes), 2, count))
    has_repeats = False
    for place, row in enumerate(rows):
        side = 1 if calls[row] else 0
        column = columns[place]
        has_repeats |= ask[side, column] > 0
        bid[side, column] = bids[row]
        ask[side, column] = asks[row]
        for field in range(len(row_sizes)):
            sizes[field, side, column] = row_sizes[field, row]
    return distinct[:count], bid, ask, sizes, has_repeats


@kernel
def _mid_and_half_spread(
    strike: float, bid: float, ask: float, relative: float, absolute: float
) -> tuple[float, float]:
    mid = (bid + ask) / 2
    return mid, max(ask - mid, relative * mid + absolute * strike)


@kernel
def _pairs(
    strikes: FloatArray, bid: FloatArray, ask: FloatArray, relative: float, absolute: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    pairs = np.empty((3, len(strikes)))
    count = 0
    for i in range(len(strikes)):
        if bid[0, i] > 0 and bid[1, i] > 0:
            put, put_half = _mid_and_half_spread(strikes[i], bid[0, i], ask[0, i], relative, absolute)
            call, call_half = _mid_and_half_spread(strikes[i], bid[1, i], ask[1, i], relative, absolute)
            pairs[0, count] = strikes[i]
            pairs[1, count] = call - put
            pairs[2, count] = put_half + call_half
            count += 1
    return pairs[0, :count], pairs[1, :count], pairs[2, :count]


@kernel
def _screen(
    strikes: FloatArray,
    bid: FloatArray,
    ask: FloatArray,
    relative: float,
    absolute: float,
    forward: float,
    discount: float,
    penny: float,
) -> tuple[tuple[FloatArray, FloatArray, FloatArray, BoolArray, BoolArray], _Faults]:
    """The fields of ``OutOfTheMoney``. It blanks the quotes that it rejects."""
    faults = (np.empty((len(_SCREENED), 2 * len(strikes))), np.zeros(len(_SCREENED), np.int64))

    def reject(reason: int, side: int, i: int) -> None:
        _log(faults, reason, strikes[i])
        bid[side, i] = ask[side, i] = np.nan

    quoted = np.empty(len(strikes))
    mid = np.empty(len(strikes))
    half_spread = np.empty(len(strikes))
    places = np.empty(len(strikes), np.int64)
    count = 0
    for i, strike in enumerate(strikes):
        outside = 1 if strike >= forward else 0
        inside = 1 - outside
        if 0 < bid[outside, i] <= penny and ask[outside, i] > WIDE_OFFER * bid[outside, i]:
            _log(faults, _PENNY_BID, strike)
            bid[outside, i] = 0.0
        for side in range(2):
            if ask[side, i] > PLACEHOLDER * max(strike, forward):
                reject(_PLACEHOLDER, side, i)
        price, half = _mid_and_half_spread(strike, bid[outside, i], ask[outside, i], relative, absolute)
        other_mid, other_half = _mid_and_half_spread(strike, bid[inside, i], ask[inside, i], relative, absolute)
        parity = other_mid - discount * abs(strike - forward)
        slack = other_half + PRICE_NOISE * forward
        if parity < -slack:
            reject(_BELOW_INTRINSIC, inside, i)
        elif abs(parity - price) > STALE_MISS * (slack + half):
            reject(_STALE, inside, i)
        if np.isfinite(price):
            places[count] = i
            quoted[count] = strike
            mid[count] = price / discount
            half_spread[count] = half / discount
            count += 1
    is_convex = without_arbitrage(quoted[:count], mid[:count], half_spread[:count], forward)
    has_bid = np.empty(count, np.bool_)
    for place in range(count):
        outside = 1 if quoted[place] >= forward else 0
        if not is_convex[place]:
            reject(_CONVEXITY, outside, places[place])
        has_bid[place] = bid[outside, places[place]] > LEAST_BID * forward
    return (quoted[:count], mid[:count], half_spread[:count], is_convex, has_bid), faults
