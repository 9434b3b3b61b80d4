"""``chains.cleaning.Cleaner``, with its slowest steps compiled. Every check and message is the plain one's."""

import numpy as np

from aggswap.arrays import BoolArray, FloatArray, IntArray, kernel
from aggswap.market.chains.cleaning import WIDE_OFFER, Cleaner
from aggswap.market.chains.parity import Pairs
from aggswap.market.compiled.fit_loops import fit_smile
from aggswap.market.smiles.wings import Tails

_REASONS = {1: "no offer", 2: "below intrinsic", 3: "stale"}


class CompiledCleaner(Cleaner):
    _fit_smile = staticmethod(fit_smile)

    @staticmethod
    def _parity_forward(pairs: Pairs, discount: float) -> float:
        return _parity_forward(*pairs, discount)

    def _lay_out(self, rows: IntArray) -> IntArray:
        chain = self.chain
        order = rows[np.argsort(chain.strikes[rows], kind="stable")]
        self.strikes, self.bid, self.ask, places = _lay_out(order, chain.strikes, chain.calls, chain.bid, chain.ask)
        return places[rows]

    def pairs(self) -> Pairs:
        return Pairs(*_pairs(self.strikes, self.bid, self.ask, *self._least_half_spread))

    def _screen(self, forward: float, discount: float, tails: Tails) -> tuple[FloatArray, FloatArray]:
        quotes = (self.strikes, self.bid, self.ask, *self._least_half_spread)
        if tails.fit > 1 and _has_penny_bid(self.strikes, self.bid, self.ask, forward):
            self._ignore_penny_bids(forward)
        mid, half_spread, reasons = _screen(*quotes, forward, discount)
        if np.count_nonzero(reasons):
            for code, reason in _REASONS.items():
                self._reject(reason, reasons == code)
        return mid, half_spread

    def _convex(self, strikes: FloatArray, mid: FloatArray, half_spread: FloatArray, forward: float) -> BoolArray:
        if _has_arbitrage(strikes, mid, half_spread, forward):
            return super()._convex(strikes, mid, half_spread, forward)
        return np.ones(len(strikes), dtype=bool)


@kernel
def _lay_out(
    order: IntArray, strikes: FloatArray, calls: BoolArray, bids: FloatArray, asks: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, IntArray]:
    distinct = np.empty(len(order))
    places = np.zeros(len(strikes), np.int64)
    count = 0
    for row in order:
        if count == 0 or strikes[row] > distinct[count - 1]:
            distinct[count] = strikes[row]
            count += 1
        places[row] = count - 1
    bid = np.full((2, count), np.nan)
    ask = np.full((2, count), np.nan)
    for row in order:
        side = 1 if calls[row] else 0
        bid[side, places[row]] = bids[row]
        ask[side, places[row]] = asks[row]
        places[row] += side * count
    return distinct[:count], bid, ask, places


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
def _parity_forward(strikes: FloatArray, difference: FloatArray, half_spread: FloatArray, discount: float) -> float:
    forwards = strikes + difference / discount
    centre = np.median(forwards)
    low = 0
    high = len(strikes)
    while high - low > 15:  # the strikes ascend, so the nearest are side by side
        if abs(strikes[low] - centre) > abs(strikes[high - 1] - centre):
            low += 1
        else:
            high -= 1
    miss = np.abs(forwards - np.median(forwards[low:high]))
    usual = 3 * np.median(miss[low:high])
    total = weights = 0.0
    for i in range(len(strikes)):
        if miss[i] <= 1.5 * half_spread[i] / discount or miss[i] <= usual:
            total += forwards[i] / half_spread[i] ** 2
            weights += 1 / half_spread[i] ** 2
    return total / weights


@kernel
def _has_penny_bid(strikes: FloatArray, bid: FloatArray, ask: FloatArray, forward: float) -> bool:
    for i in range(len(strikes)):
        side = 1 if strikes[i] >= forward else 0
        if 0 < bid[side, i] <= max(0.05, 1e-5 * forward) and ask[side, i] > WIDE_OFFER * bid[side, i]:
            return True
    return False


@kernel
def _screen(
    strikes: FloatArray,
    bid: FloatArray,
    ask: FloatArray,
    relative: float,
    absolute: float,
    forward: float,
    discount: float,
) -> tuple[FloatArray, FloatArray, IntArray]:
    """With each quote's key in ``_REASONS``, or 0 if it stands."""
    mid = np.full(len(strikes), np.nan)
    half_spread = np.full(len(strikes), np.nan)
    reasons = np.zeros(bid.shape, np.int64)
    for i, strike in enumerate(strikes):
        outside = 1 if strike >= forward else 0
        inside = 1 - outside
        for side in range(2):
            reasons[side, i] = 1 if ask[side, i] > 2 * max(strike, forward) else 0
        price = half = np.nan
        if not reasons[outside, i]:
            price, half = _mid_and_half_spread(strike, bid[outside, i], ask[outside, i], relative, absolute)
        if not reasons[inside, i]:
            twin, twin_half = _mid_and_half_spread(strike, bid[inside, i], ask[inside, i], relative, absolute)
            parity = twin - discount * abs(strike - forward)
            slack = twin_half + 1e-5 * forward
            if parity < -slack:
                reasons[inside, i] = 2
            elif abs(parity - price) > 2 * (slack + half):
                reasons[inside, i] = 3
        mid[i] = price / discount
        half_spread[i] = half / discount
    return mid, half_spread, reasons


@kernel
def _has_arbitrage(strikes: FloatArray, mid: FloatArray, half_spread: FloatArray, forward: float) -> bool:
    """Whether a put's bid lies above the lower convex hull of the asks, which Andrew's monotone chain finds."""
    count = len(strikes)
    x = np.zeros(count + 2)
    y = np.zeros(count + 2)
    top = 0
    for i in range(count + 1):
        k = strikes[i] if i < count else 1e3 * forward
        ask = (mid[i] + half_spread[i] if i < count else 0.0) + max(k - forward, 0.0)
        while top and (y[top] - y[top - 1]) * (k - x[top]) >= (ask - y[top]) * (x[top] - x[top - 1]):
            top -= 1
        top += 1
        x[top] = k
        y[top] = ask
    corner = 0
    for i in range(count):
        while corner < top - 1 and x[corner + 1] < strikes[i]:
            corner += 1
        hull = y[corner] + (y[corner + 1] - y[corner]) * (strikes[i] - x[corner]) / (x[corner + 1] - x[corner])
        if mid[i] - half_spread[i] + max(strikes[i] - forward, 0.0) > hull + 0.5e-9 * forward:
            return True
    return False
