"""An indicative slice for a maturity between two listed expiries."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.errors import AggswapError
from aggswap.market.chains.borrowed_wings import Wings
from aggswap.market.chains.chain_market import matches
from aggswap.market.exchanges.listings import Listing, listing_for
from aggswap.market.markets import Market, nearest
from aggswap.market.slices import Slice
from aggswap.market.smiles.black import black_price
from aggswap.market.smiles.smile import Smile
from aggswap.market.smiles.wings import Tails
from aggswap.market.spreads import ModelQuotes
from aggswap.theory.cumulants import cumulants_from_moments, moments_from_cumulants


def interpolated_slice(
    market: Market,
    day: date,
    maturity: date,
    root: Listing | str | None,
    tails: Tails | None = None,
    wings: Wings = "own",
) -> Slice:
    """The listed slice if there is one. Otherwise spreads are typical of the later expiry's."""
    if market.lists(day, maturity, root):
        return market.slice(day, maturity, root, tails)
    listing = root if isinstance(root, Listing) else listing_for(root or "")
    target = datetime.combine(maturity, listing.expiry_time)
    offered = _settlement_times(market, day, root)
    before = [moment for moment in offered if moment < target]
    after = [moment for moment in offered if moment >= target]
    if not before or not after:
        raise AggswapError(
            f"{market.source}: {maturity} is not between two expiries, and is not extrapolated. "
            + nearest(maturity, [moment.date() for moment in offered])
        )
    start = max(before)
    end = min(after)
    near = market.slice(day, start.date(), offered[start], tails)
    far = market.slice(day, end.date(), offered[end], tails)
    if wings == "borrowed":
        near, far = market.with_borrowed_wings(near), market.with_borrowed_wings(far)
    weight = (target - start) / (end - start)
    smile = InterpolatedSmile(near.smile, far.smile, weight)
    discount = near.discount ** (1 - weight) * far.discount**weight
    half = far.half_spreads(far.strikes)
    relative = float(np.quantile(half / np.maximum(far.smile.otm(far.strikes), half), 0.25))
    lowest, highest = (1 - weight) * near.strikes[[0, -1]] + weight * far.strikes[[0, -1]]
    strikes = np.union1d(near.strikes, far.strikes)
    return Slice(
        root=listing.root if isinstance(root, Listing) and far.root else far.root,
        as_of=day,
        expiry=maturity,
        years=near.years + weight * (far.years - near.years),
        discount=discount,
        smile=smile,
        quotes=ModelQuotes(smile, discount, 2 * float(np.median(half)), 2 * relative),
        strikes=strikes[(strikes >= lowest) & (strikes <= highest)],
        spot=far.spot,
        inside_spread=min(near.inside_spread, far.inside_spread),
        indicative=True,
        lenders=tuple(sorted({*near.lenders, *far.lenders})),
    )


def _settlement_times(market: Market, day: date, root: Listing | str | None) -> dict[datetime, Listing | str | None]:
    """When each expiry that can serve settles, with the root to ask for. A termsheet's listing may use every root
    on its index, as SPXW may use SPX. A root given by name stands alone."""
    times: dict[datetime, Listing | str | None] = {}
    for name, expiry in market.expiries(day):
        listing = listing_for(name)
        if expiry <= day:
            continue
        if isinstance(root, Listing) and matches(name, root):
            times[datetime.combine(expiry, root.expiry_time)] = root
        elif isinstance(root, Listing):
            if root.index and listing.index == root.index:
                times[datetime.combine(expiry, listing.expiry_time)] = name
        elif matches(name, root):
            times[datetime.combine(expiry, listing.expiry_time)] = name or root
    return times


@dataclass(frozen=True, eq=False)
class InterpolatedSmile(Smile):
    """Between two expiries: cumulants, and total variance at each moneyness, are linear in time."""

    near: Smile
    far: Smile
    weight: float
    """Of the far expiry, between 0 and 1, so no interpolated variance is negative."""

    @cached_property
    def forward(self) -> float:
        return float(self.near.forward ** (1 - self.weight) * self.far.forward**self.weight)

    def _blend(self, value: Callable[[Smile], FloatArray]) -> FloatArray:
        return (1 - self.weight) * value(self.near) + self.weight * value(self.far)

    def otm(self, strikes: FloatArray) -> FloatArray:
        moneyness = strikes / self.forward
        variance = self._blend(lambda smile: smile.deviations(moneyness * smile.forward) ** 2)
        return self.forward * black_price(np.log(moneyness), np.sqrt(variance))

    def log_moments(self, order: int, power: float = 0.0) -> FloatArray:
        return moments_from_cumulants(self._blend(lambda s: cumulants_from_moments(s.log_moments(order, power))))


class InterpolatingMarket(Market):
    """Another market, with an indicative slice for each maturity between its expiries."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self.source = market.source
        self.as_of = market.as_of
        self.dynamics = market.dynamics

    @property
    def dates(self) -> tuple[date, ...]:
        return self._market.dates

    def expiries(self, day: date) -> list[tuple[str, date]]:
        return self._market.expiries(day)

    def lists(self, day: date, expiry: date, root: Listing | str | None = None) -> bool:
        offered = [moment.date() for moment in _settlement_times(self._market, day, root)]
        return self._market.lists(day, expiry, root) or (bool(offered) and min(offered) < expiry < max(offered))

    def with_borrowed_wings(self, own: Slice) -> Slice:
        return own if own.indicative else self._market.with_borrowed_wings(own)

    def slice(self, day: date, expiry: date, root: Listing | str | None = None, tails: Tails | None = None) -> Slice:
        return interpolated_slice(self._market, day, expiry, root, tails)
