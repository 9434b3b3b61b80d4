"""Marks that a spreadsheet can reproduce: quoted mids, with the forward from parity at one strike."""

from dataclasses import replace

import numpy as np

from aggswap.errors import UnpriceableError
from aggswap.market.chains.chain import ChainQuotes
from aggswap.market.slices import MidMarks, Slice
from aggswap.market.smiles.density import DensitySmile


def marked_at_mids(expiry_slice: Slice) -> Slice:
    """The parity strike is where the call and the put are closest in price, and the lowest if two tie.

    The smile is moved to that forward, and marks any strike that has no usable quote. A model has no mids but its
    own prices, so its slice is unchanged.
    """
    quotes = expiry_slice.quotes
    if not isinstance(quotes, ChainQuotes) or not isinstance(expiry_slice.smile, DensitySmile):
        return expiry_slice
    if expiry_slice.is_american:
        raise UnpriceableError('the mids of American options include early exercise. Write marks = "smile".')
    puts, calls = (quotes.bid + quotes.ask) / 2
    paired = (quotes.bid > 0).all(axis=0)
    if not paired.any():
        raise UnpriceableError(
            f"no strike of {expiry_slice.expiry} has both a call bid and a put bid on {expiry_slice.as_of}, "
            'so marks = "mids" has no forward.'
        )
    money = np.where(paired, np.round(np.abs(calls - puts), 8), np.inf).argmin()
    forward = float(quotes.strikes[money] + (calls[money] - puts[money]) / expiry_slice.discount)
    smile = replace(expiry_slice.smile, forward=forward)
    mids = np.where(quotes.strikes >= forward, calls, puts) / expiry_slice.discount
    usable = np.isfinite(mids)
    strikes = quotes.strikes[usable]
    marks = MidMarks(float(quotes.strikes[money]), strikes, mids[usable] - smile.otm(strikes))
    return replace(expiry_slice, smile=smile, mids=marks)
