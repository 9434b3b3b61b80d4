"""One day's options on a block of paths: quoted, sized, priced and booked in one compiled pass."""

from typing import NamedTuple

import numpy as np

from aggswap.arrays import BoolArray, FloatArray, compiled

_TILE = 256  # paths whose sums stay in the fastest cache while the strikes go by
# Where each row of a tile starts in one flat array. Fixed offsets let the compiler prove that rows do not overlap.
_BEFORE, _BOUGHT, _PREMIUM, _TRADED, _HELD, _PUTS, _STRIKES, _UNDONE, _CARRY, _TARGET, _FORWARD, _SLACK, _END = range(
    0, 13 * _TILE, _TILE
)


class FillTerms(NamedTuple):
    """How an option's mark becomes the price that is paid. Amounts are in points."""

    discount: float
    least_half_spread: float
    relative_half_spread: float
    least_bid: float
    least_ask: float
    spread_share: float
    tick: float
    large_tick: float
    large_tick_from: float
    lot_step: float


class DaySums(NamedTuple):
    """``[path]``, over the strikes. Values are undiscounted points."""

    value_before: FloatArray
    """Of the calls held."""
    value_bought: FloatArray
    """At the marks."""
    premium: FloatArray
    """Paid today."""
    lots_traded: FloatArray
    lots_held: FloatArray
    puts_bought: FloatArray
    put_strikes: FloatArray
    """What those puts would fetch if they were all exercised."""
    undone: FloatArray
    """The delta of what the options leave undone."""


@compiled
def trade_options(
    calls: FloatArray,
    units: FloatArray,
    baskets: FloatArray,
    strikes: FloatArray,
    forwards: FloatArray,
    marks: FloatArray,
    can_trade: BoolArray,
    terms: FillTerms,
    centre: int,
    slack: FloatArray,
) -> FloatArray:
    """The fields of ``DaySums``. ``calls`` and ``marks`` are ``[strike, path]``, and the first is updated.

    ``hedging.kernels`` explains each rule. The innermost loops run over paths, and become vector instructions.
    """
    per_tick, per_large_tick, per_step = 1 / np.array([terms.tick, terms.large_tick, terms.lot_step])

    def quote(mark: float) -> tuple[float, float]:
        mid = terms.discount * mark
        half = max(terms.relative_half_spread * mid, terms.least_half_spread)
        return max(mid - half, 0.0), mid + half

    def size(carry: float, slack: float, bid: float, ask: float, is_quoted: bool) -> tuple[float, bool]:
        """The steps to trade, and whether a sale is dropped as worthless."""
        worthless = is_quoted & (carry < -slack) & (bid < terms.least_bid)
        possible = is_quoted & (ask > terms.least_ask) & (not worthless)
        wanted = np.rint(carry) if slack > 0 else carry
        return wanted if possible & (abs(carry) > slack) else 0.0, worthless

    def fill(lots: float, bid: float, ask: float) -> float:
        signed = ask if lots > 0 else -bid
        large = abs(signed) >= terms.large_tick_from
        ticks = np.ceil(signed * (per_large_tick if large else per_tick) - 1e-6)
        far = abs(ticks) * (terms.large_tick if large else terms.tick)
        return float(far - (1 - terms.spread_share) * (far - (bid + ask) / 2))

    sums = np.empty((_CARRY // _TILE, len(forwards)))
    tile = np.empty(_END)
    last = len(strikes) - 1
    for start in range(0, len(forwards), _TILE):
        count = min(_TILE, len(forwards) - start)
        tile[:] = 0.0
        for i in range(count):
            tile[_FORWARD + i] = forwards[start + i]
            tile[_SLACK + i] = slack[start + i]
        for nearest, end, step in ((centre, last + 1, 1), (centre - 1, -1, -1)):
            tile[_CARRY : _CARRY + _TILE] = 0.0
            for j in range(nearest, end, step):
                for payoff in range(len(units)):
                    weight = baskets[payoff, j]
                    for i in range(count if weight else 0):
                        tile[_TARGET + i] += weight * units[payoff, np.uint64(start + i)]
                lower = max(j - 1, 0)
                upper = min(j + 1, last)
                strike = strikes[j]
                below = strikes[lower]
                above = strikes[upper]
                lever = strike / (above - below)
                is_quoted = can_trade[j]
                for i in range(count):
                    path = np.uint64(start + i)
                    forward = tile[_FORWARD + i]
                    mark = marks[j, path]
                    held = calls[j, path]
                    gap = tile[_TARGET + i] - held
                    tile[_TARGET + i] = 0.0
                    bid, ask = quote(mark)
                    carry = tile[_CARRY + i] + gap * per_step
                    steps, worthless = size(carry, tile[_SLACK + i], bid, ask, is_quoted)
                    tile[_CARRY + i] = tile[_CARRY + i] if worthless else carry - steps
                    lots = steps * terms.lot_step
                    calls[j, path] = held + lots
                    puts = lots if strike < forward else 0.0
                    call = mark + max(forward - strike, 0.0)
                    rise = marks[upper, path] - marks[lower, path]
                    rise += max(forward - above, 0.0) - max(forward - below, 0.0)
                    exposure = forward if j == 0 else 0.0 if j == last else call - lever * rise
                    tile[_BEFORE + i] += held * call
                    tile[_BOUGHT + i] += lots * mark
                    tile[_PREMIUM + i] += lots * fill(lots, bid, ask)
                    tile[_TRADED + i] += abs(lots)
                    tile[_HELD + i] += abs(held + lots)
                    tile[_PUTS + i] += puts
                    tile[_STRIKES + i] += puts * strike
                    tile[_UNDONE + i] += (gap - lots) * exposure
        for i in range(count):
            tile[_UNDONE + i] /= tile[_FORWARD + i]
        for row in range(len(sums)):
            for i in range(count):
                sums[row, start + i] = tile[row * _TILE + i]
    return sums
