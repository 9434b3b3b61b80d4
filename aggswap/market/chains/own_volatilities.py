"""A file's own implied volatilities, as a check that its prices, its strikes and its dates were read rightly."""

from math import sqrt
from statistics import fmean

import numpy as np

from aggswap.errors import warn
from aggswap.market.chains.clean_chain import CleanChain
from aggswap.market.smiles.black import black_price, implied_deviation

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
    allowed = _MOST_RATIO * sqrt(days / (days - _DAYS_OF_DOUBT))
    root_of_time = sqrt(clean.years)
    ours = []
    theirs = []
    for place, is_call in zip(bids[middle - 1 : middle + 1].tolist(), (False, True), strict=True):
        strike = quotes.strikes[place]
        given = float(chain.own_volatilities[(chain.strikes == strike) & (chain.calls == is_call)].max(initial=0.0))
        if given < _LEAST_VOLATILITY:
            return
        # Comparing prices is quicker than implying a volatility, which only the warning needs.
        limits = np.array([min(given / allowed, given - _LEAST_GAP), max(given * allowed, given + _LEAST_GAP)])
        log_strike = np.log(strike / clean.forward)
        lowest, highest = black_price(log_strike, limits * root_of_time)
        mid = quotes.mid[place : place + 1] / clean.forward
        if lowest <= mid[0] <= highest:
            return
        ours.append(implied_deviation(log_strike, mid)[0] / root_of_time)
        theirs.append(given)
    name = f"{chain.root} {chain.expiry}".strip()
    warn(
        f"{source}: on {chain.as_of} the prices of {name} give a volatility of {100 * fmean(ours):.1f} at the "
        f"money, but the file's own is {100 * fmean(theirs):.1f}. Check the unit of its prices, and its dates."
    )
