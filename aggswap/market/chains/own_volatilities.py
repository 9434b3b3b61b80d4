"""A file's own implied volatilities, as a check that its prices, its strikes and its dates were read rightly."""

from math import sqrt

import numpy as np

from aggswap.errors import warn
from aggswap.market.chains.clean_chain import CleanChain
from aggswap.market.smiles.wings import deviations_and_noise

_MOST_RATIO = 1.25
_LEAST_GAP = 0.03
_DAYS_OF_DOUBT = 1.5  # vendors count the time to expiry in different ways
_LEAST_VOLATILITY = 0.01  # below this it is a placeholder


def warn_if_far_from_its_own(clean: CleanChain, source: str) -> None:
    """It compares the put and the call nearest the money, and warns only if both are far off."""
    chain = clean.chain
    days = 365 * clean.years
    if chain.own_volatilities is None or days < 2 * _DAYS_OF_DOUBT:
        return
    quotes = clean.out_of_the_money
    bids = np.flatnonzero(quotes.has_bid)
    middle = quotes.strikes[bids].searchsorted(clean.forward)
    nearest = bids[middle - 1 : middle + 1]
    strikes = quotes.strikes[nearest]
    theirs = []
    for strike, is_call in zip(strikes.tolist(), (False, True), strict=True):
        given = chain.own_volatilities[(chain.strikes == strike) & (chain.calls == is_call)]
        theirs.append(float(given.max(initial=0.0)))
    if min(theirs) < _LEAST_VOLATILITY:
        return
    mids = quotes.mid[nearest] / clean.forward
    ours = deviations_and_noise(np.log(strikes / clean.forward), mids, mids)[0] / sqrt(clean.years)
    allowed = _MOST_RATIO * sqrt(days / (days - _DAYS_OF_DOUBT))
    if all(max(a / b, b / a) > allowed and abs(a - b) > _LEAST_GAP for a, b in zip(ours.tolist(), theirs, strict=True)):
        name = f"{chain.root} {chain.expiry}".strip()
        warn(
            f"{source}: on {chain.as_of} the prices of {name} give a volatility of {100 * ours.mean():.1f} at the "
            f"money, but the file's own is {50 * sum(theirs):.1f}. Check the unit of its prices, and its dates."
        )
