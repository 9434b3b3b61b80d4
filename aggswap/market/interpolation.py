"""An indicative slice for a maturity between two listed expiries."""

from datetime import date

import numpy as np

from aggswap.errors import AggswapError
from aggswap.market.listings import Listing
from aggswap.market.slices import Market, ModelBoard, Slice, nearest
from aggswap.market.smiles import InterpolatedSmile
from aggswap.market.wings import Tails


def interpolated_slice(
    market: Market, day: date, maturity: date, root: Listing | str | None, tails: Tails | None = None
) -> Slice:
    """The listed slice if there is one. Otherwise spreads are typical of the later expiry's."""
    if market.lists(day, maturity, root):
        return market.slice(day, maturity, root, tails)
    expiries = [e for _, e in market.expiries(day) if e > day and market.lists(day, e, root)]
    before, after = [e for e in expiries if e < maturity], [e for e in expiries if e > maturity]
    if not before or not after:
        raise AggswapError(
            f"{market.source}: {maturity} is not between two expiries, and is not extrapolated. "
            + nearest(maturity, expiries)
        )
    near, far = market.slice(day, before[-1], root, tails), market.slice(day, after[0], root, tails)
    weight = (maturity - near.expiry) / (far.expiry - near.expiry)
    smile = InterpolatedSmile(near.smile, far.smile, weight)
    discount = near.discount ** (1 - weight) * far.discount**weight
    half = far.half_spreads(far.strikes)
    relative = float(np.quantile(half / np.maximum(far.smile.otm(far.strikes), half), 0.25))
    lowest, highest = (1 - weight) * near.strikes[[0, -1]] + weight * far.strikes[[0, -1]]
    strikes = np.union1d(near.strikes, far.strikes)
    return Slice(
        root=far.root,
        as_of=day,
        expiry=maturity,
        years=near.years + weight * (far.years - near.years),
        discount=discount,
        smile=smile,
        board=ModelBoard(smile, discount, 2 * float(np.median(half)), 2 * relative),
        strikes=strikes[(strikes >= lowest) & (strikes <= highest)],
        spot=far.spot,
        inside_spread=min(near.inside_spread, far.inside_spread),
        indicative=True,
    )
