"""One expiry's quotes after cleaning, and the slice that is fitted to them."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from aggswap.arrays import BoolArray, FloatArray
from aggswap.market.chains.chain import Chain, ChainQuotes
from aggswap.market.slices import Slice
from aggswap.market.smiles.fitting import fit_smile
from aggswap.market.smiles.smile import Smile
from aggswap.market.smiles.wings import Tails

SPREAD_TOLERANCE = 1 + 1e-9


class OutOfTheMoney(NamedTuple):
    """Undiscounted quotes, by ascending strike."""

    strikes: FloatArray
    mid: FloatArray
    half_spread: FloatArray
    is_convex: BoolArray
    """The others are an arbitrage with their neighbours, and are not fitted."""
    has_bid: BoolArray
    """Only a convex quote counts as having one."""


class SmileFit(NamedTuple):
    smile: Smile
    inside_spread: float
    """The share of the quotes whose spread holds the smile's price."""


SmileFitter: TypeAlias = Callable[[float, OutOfTheMoney, Tails], SmileFit]


def fit_quotes(forward: float, quotes: OutOfTheMoney, tails: Tails) -> SmileFit:
    strikes, mid, half_spread, kept, has_bid = quotes
    smile = fit_smile(forward, strikes[kept], mid[kept], half_spread[kept], has_bid[kept], tails)
    inside = np.abs(smile.otm(strikes) - mid) <= half_spread * SPREAD_TOLERANCE
    return SmileFit(smile, int(np.count_nonzero(inside)) / len(strikes))


class CleanChain(NamedTuple):
    """Every check has been made and every warning given, so the fit can run on any thread."""

    chain: Chain
    years: float
    discount: float
    forward: float
    out_of_the_money: OutOfTheMoney
    quotes: ChainQuotes
    """Those that can be traded."""
    set_aside: Mapping[str, tuple[float, ...]]
    tails: Tails
    is_american: bool = False

    def fit(self, fitter: SmileFitter) -> Slice:
        fit = fitter(self.forward, self.out_of_the_money, self.tails)
        chain = self.chain
        return Slice(
            root=chain.root,
            as_of=chain.as_of,
            expiry=chain.expiry,
            years=self.years,
            discount=self.discount,
            smile=fit.smile,
            quotes=self.quotes,
            strikes=self.out_of_the_money.strikes[self.out_of_the_money.has_bid],
            spot=chain.spot,
            unit=self.discount * (chain.forward or self.forward) if chain.basis == "coin" else 1.0,
            inside_spread=fit.inside_spread,
            set_aside=self.set_aside,
            indicative=chain.axis != "listed",
            lot_size=chain.lot_size,
            is_american=self.is_american,
        )
