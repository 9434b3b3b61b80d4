"""A fixing is money, so a day's quotes must first be shown to be that day's."""

from collections.abc import Mapping
from datetime import date, datetime, time
from math import log, sqrt

import numpy as np

from aggswap.contracts.records.fixings import Fixings
from aggswap.contracts.records.settlements import OfficialPrices
from aggswap.errors import AggswapError
from aggswap.market.exchanges.listings import Listing
from aggswap.market.markets import Market, Snapshot
from aggswap.market.slices import Slice

_DEVIATIONS_IN_A_SESSION = 2.0
"""How far from the close a level may be, in daily implied deviations, if it may be from any time of the day."""
_DEVIATIONS_AT_THE_CLOSE = 0.75
_HOURS_IN_A_SESSION = 6.5
_SAME_LEVEL = 2e-6
_LEAST_MOVE = 0.1
"""In daily deviations. After a smaller move, a chain at yesterday's close may well be today's."""
_DIVIDEND_YIELDS = (-0.02, 0.06)
_MOST_DIVIDEND = 0.002
"""As a share of spot. It is what may be paid at once, besides the yield."""
_WAYS_ON = (
    "Replace the file with that day's quotes. If there are none, record the day with `aggswap fix --as-of {day} "
    "--disrupted`. If the quotes are right, confirm them with --accept-move."
)


def quotes_digest(market: Market | None, slices: Mapping[date, Slice], listing: Listing) -> str:
    """Of the last expiry's quotes. It is empty if they are not a real market's."""
    snapshot = _snapshot(market, slices, listing)
    return snapshot.digest if snapshot else ""


def _snapshot(market: Market | None, slices: Mapping[date, Slice], listing: Listing) -> Snapshot | None:
    last = slices[max(slices)] if slices else None
    return market.snapshot(last.as_of, last.expiry, listing) if market and last else None


def check_chain(
    market: Market | None, slices: Mapping[date, Slice], listing: Listing, recorded: Fixings, prices: OfficialPrices
) -> None:
    """Refuse quotes that repeat an earlier day's, were last traded before their date, or contradict the close."""
    snapshot = _snapshot(market, slices, listing)
    if snapshot is None or market is None or prices.are_confirmed:
        return
    last = slices[max(slices)]
    day = last.as_of
    causes = []
    ways_on = _WAYS_ON.format(day=day)
    if repeated := _day_repeated(market, last, listing, snapshot, recorded):
        causes.append(f"its quotes repeat those of {repeated}")
    if snapshot.last_traded and snapshot.last_traded < day:
        causes.append(f"its last trades are of {snapshot.last_traded}")
        if not repeated:
            ways_on = f"If it was saved overnight, read it as that day's with --as-of {snapshot.last_traded}. {ways_on}"
    if contradiction := _contradiction(last, listing, snapshot, prices):
        causes.append(contradiction)
    if causes:
        raise AggswapError(f"{market.source}: the chain of {day} looks stale: {', and '.join(causes)}. {ways_on}")


def _day_repeated(market: Market, last: Slice, listing: Listing, snapshot: Snapshot, recorded: Fixings) -> date | None:
    """Among the days that are fixed, or else the market's day before."""
    same = [day for day, digest in recorded.quotes.items() if digest == snapshot.digest and day < last.as_of]
    if same:
        return min(same)
    for day in [day for day in market.dates if day < last.as_of and listing.is_open(day)][-1:]:
        if market.lists(day, last.expiry, listing):
            earlier = market.snapshot(day, last.expiry, listing)
            return day if earlier and earlier.digest == snapshot.digest else None
    return None


def _contradiction(last: Slice, listing: Listing, snapshot: Snapshot, prices: OfficialPrices) -> str | None:
    close = prices.close(last.as_of)
    if not close:
        return None
    deviation = float(last.smile.deviations(np.array([last.forward]))[0]) / sqrt(252 * last.years)
    yesterday = listing.advance(last.as_of, -1)
    level_then = prices.close(yesterday)
    if snapshot.spot and level_then and abs(log(snapshot.spot / level_then)) < _SAME_LEVEL:
        is_its_forward_too = _gap_to_the_close(last, level_then) <= _gap_to_the_close(last, close)
        if is_its_forward_too and abs(log(close / level_then)) > _LEAST_MOVE * deviation:
            return f"its level, {snapshot.spot:g}, is the close of {yesterday}, while the day closed at {close:g}"
    allowed = deviation * _deviations_allowed(listing, snapshot.clock)
    level = float(last.forward * last.discount)
    gap = _gap_to_the_close(last, close)
    if snapshot.spot and _gap_to_the_close(last, snapshot.spot) < allowed:  # it is the level that the options show
        level, gap = snapshot.spot, abs(log(snapshot.spot / close))
    elif listing.calendar == "always":  # a coin's forward has a carry of its own
        return None
    if gap <= allowed:
        return None
    when = f"quotes of {snapshot.clock:%H:%M}" if snapshot.clock else "the time of day"
    return (
        f"its level, {level:.6g}, is {level / close - 1:+.1%} from the official close of {close:g}, where {when} "
        f"could explain {allowed:.1%}"
    )


def _gap_to_the_close(last: Slice, close: float) -> float:
    """Between the forward and the nearest one that the close gives at any usual dividend, as a log ratio."""
    dividends = log(close / (last.forward * last.discount))
    lowest, highest = (dividend_yield * last.years for dividend_yield in _DIVIDEND_YIELDS)
    return max(lowest - dividends, dividends - highest - _MOST_DIVIDEND, 0.0)


def _deviations_allowed(listing: Listing, clock: time | None) -> float:
    """A coin has no one close, so its quotes may be a whole day from the price given."""
    if clock is None or listing.calendar == "always":
        return _DEVIATIONS_IN_A_SESSION
    apart = datetime.combine(date.min, clock) - datetime.combine(date.min, listing.close_time)
    share = min(abs(apart.total_seconds()) / 3600 / _HOURS_IN_A_SESSION, 1.0)
    return max(_DEVIATIONS_IN_A_SESSION * sqrt(share), _DEVIATIONS_AT_THE_CLOSE)
