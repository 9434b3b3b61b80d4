"""The units of a chain's prices and strikes, as the slope of put-call parity shows them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from aggswap.errors import UnpriceableError
from aggswap.market.chains.chain import Chain
from aggswap.market.chains.parity import Pairs, repeated_median_line

_USUAL_SLOPES = (0.4, 1.25)


class UnitReading(NamedTuple):
    chain: Chain
    reading: str


def in_points(chain: Chain, pairs: Pairs) -> UnitReading | None:
    """None if the call less the put falls by about 1 for each point of strike, as it does in points."""
    strikes, difference, _ = pairs
    if len(strikes) < 4 or chain.basis not in ("quotes", "closes"):
        return None
    low, high = len(strikes) // 4, (3 * len(strikes)) // 4
    if _USUAL_SLOPES[0] < (difference[low] - difference[high]) / (strikes[high] - strikes[low]) < _USUAL_SLOPES[1]:
        return None
    slope, intercept = repeated_median_line(strikes, difference)
    if slope >= 0 or _USUAL_SLOPES[0] < -slope < _USUAL_SLOPES[1]:
        return None
    readings = _readings(chain, -slope, -intercept / slope)
    if len(readings) != 1:
        fits = " or ".join(reading for _, reading in readings) or "in no unit that is known"
        raise UnpriceableError(
            f"its call less its put falls by {-slope:.3g} for each point of strike, and not by about 1. So it has "
            f"{fits}. Put prices and strikes in the same unit"
        )
    return readings[0]


def _readings(chain: Chain, slope: float, forward: float) -> list[UnitReading]:
    """Each whose slope fits, and whose forward is near the spot if the file has one."""
    candidates = [
        (1 / forward, forward, UnitReading(_scaled(chain, forward, 1.0, forward), "prices in coin")),
        (100.0, forward, UnitReading(_scaled(chain, 0.01, 1.0), "prices in cents")),
        (0.01, forward / 100, UnitReading(_scaled(chain, 1.0, 0.01), "strikes in cents")),
        (0.001, forward / 1000, UnitReading(_scaled(chain, 1.0, 0.001), "strikes in thousandths")),
    ]
    level = chain.forward or chain.spot
    fitting = [(own, converted) for unit, own, converted in candidates if 0.75 < slope / unit < 1.06]
    return [converted for own, converted in fitting if not level or abs(np.log(own / level)) < 0.5]


def _scaled(chain: Chain, prices: float, strikes: float, coin: float | None = None) -> Chain:
    scaled = replace(
        chain, bid=prices * chain.bid, ask=prices * chain.ask, strikes=np.round(strikes * chain.strikes, 9)
    )
    return replace(scaled, basis="coin", forward=coin) if coin else scaled
