"""The unit of a file's prices and strikes, as the slope of put-call parity shows it.

It is decided once for a file, from its fullest expiries, since a thin one shows no slope.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from enum import StrEnum
from itertools import islice

import numpy as np

from aggswap.errors import UnpriceableError
from aggswap.market.chains.chain import Chain
from aggswap.market.chains.cleaning import Cleaner
from aggswap.market.chains.parity import Pairs, repeated_median_line

_USUAL_SLOPES = (0.4, 1.25)
_LEAST_PAIRS = 4
_DECISIVE_PAIRS = 12
_MOST_CHAINS_READ = 12


class PriceUnit(StrEnum):
    POINTS = "prices in points"
    COIN = "prices in coin"
    CENTS = "prices in cents"
    STRIKES_IN_CENTS = "strikes in cents"
    STRIKES_IN_THOUSANDTHS = "strikes in thousandths"


_SCALES = {
    PriceUnit.CENTS: (0.01, 1.0),
    PriceUnit.STRIKES_IN_CENTS: (1.0, 0.01),
    PriceUnit.STRIKES_IN_THOUSANDTHS: (1.0, 0.001),
}
"""What prices and strikes are multiplied by."""


def unit_of(chains: Iterable[Chain]) -> PriceUnit:
    """``chains`` are one file's, the fullest first. Each has a vote for every strike with both a call and a put bid."""
    votes: Counter[PriceUnit] = Counter()
    for chain in islice(chains, _MOST_CHAINS_READ):
        cleaner = Cleaner(chain, years=1.0)
        pairs = cleaner.pairs()
        if len(pairs.strikes) > 1 and cleaner.conflicting_share <= 0.1 and len(units := _fitting(chain, pairs)) == 1:
            votes[units[0]] += len(pairs.strikes)
        if votes.total() >= _DECISIVE_PAIRS:
            break
    return max(votes, key=votes.__getitem__, default=PriceUnit.POINTS)


def in_points(chain: Chain, unit: PriceUnit) -> Chain:
    if unit is PriceUnit.POINTS:
        return chain
    if unit is PriceUnit.COIN:
        forward = _forward_in_coin(chain)
        return replace(chain, bid=forward * chain.bid, ask=forward * chain.ask, basis="coin", forward=forward)
    prices, strikes = _SCALES[unit]
    return replace(chain, bid=prices * chain.bid, ask=prices * chain.ask, strikes=np.round(strikes * chain.strikes, 9))


def check_is_in_points(chain: Chain, pairs: Pairs) -> None:
    if len(pairs.strikes) < _LEAST_PAIRS or chain.basis not in ("quotes", "closes"):
        return
    units = _fitting(chain, pairs)
    if units != [PriceUnit.POINTS]:
        slope, _ = repeated_median_line(pairs.strikes, pairs.difference)
        raise UnpriceableError(
            f"its call less its put falls by {-slope:.3g} for each point of strike, and not by about 1. So it has "
            f"{' or '.join(units) or 'prices in no unit that is known'}. Put all the file's prices and strikes in the "
            "same unit"
        )


def _fitting(chain: Chain, pairs: Pairs) -> list[PriceUnit]:
    """Each unit whose slope fits, and whose forward is near the spot if the file has one."""
    strikes, difference, _ = pairs
    low, high = len(strikes) // 4, (3 * len(strikes)) // 4
    if _USUAL_SLOPES[0] < (difference[low] - difference[high]) / (strikes[high] - strikes[low]) < _USUAL_SLOPES[1]:
        return [PriceUnit.POINTS]
    slope, intercept = repeated_median_line(strikes, difference)
    if slope >= 0 or _USUAL_SLOPES[0] < -slope < _USUAL_SLOPES[1]:  # swapped types have a message of their own
        return [PriceUnit.POINTS]
    forward = -intercept / slope
    if forward <= 0:
        return []
    level = chain.forward or chain.spot
    return [
        unit
        for unit, (of_prices, of_strikes) in {PriceUnit.COIN: (forward, 1.0), **_SCALES}.items()
        if 0.75 < -slope * of_prices / of_strikes < 1.06
        and (not level or abs(np.log(forward * of_strikes / level)) < 0.5)
    ]


def _forward_in_coin(chain: Chain) -> float:
    """In coin, the call less the put is ``1 - K / F``. An expiry with no pair takes the file's own level."""
    strikes, difference, _ = Cleaner(chain, years=1.0).pairs()
    if len(strikes) >= _LEAST_PAIRS:
        slope, intercept = repeated_median_line(strikes, difference)
        if slope < 0 < intercept:
            return -intercept / slope
    if len(strikes) and difference.max() < 1:
        return float(np.median(strikes / (1 - difference)))
    return chain.forward or chain.spot or float(np.median(chain.strikes))
