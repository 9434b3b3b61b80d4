"""A swap on one date of its life: its record so far, and that date's market."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, cached_property

import numpy as np

from aggswap.contracts.fixings import Fixings, replay
from aggswap.contracts.legs import Estimate, Observation, Outlook
from aggswap.contracts.swaps import Record, Swap
from aggswap.contracts.termsheets import Termsheet
from aggswap.errors import AggswapError, some, warn
from aggswap.market.dynamics import Dynamics
from aggswap.market.interpolation import interpolated_slice
from aggswap.market.slices import Market, Slice


@dataclass(frozen=True, eq=False)
class Life:
    terms: Termsheet
    swap: Swap
    record: Record
    now: Observation
    slices: Mapping[date, Slice]
    dynamics: Dynamics | None

    @property
    def day(self) -> date:
        return self.now.day

    @property
    def discount(self) -> float:
        return self.slices[self.swap.maturity].discount if self.day < self.swap.maturity else 1.0

    @property
    def outlook(self) -> Outlook:
        return Outlook(self.now, self.slices, self.dynamics)

    @cached_property
    def fair(self) -> Estimate:
        """The floating leg at the strike that makes the swap worth nothing."""
        return self.record.expect(self.outlook, None)

    def struck(self, fair: Estimate | None = None) -> "Life":
        """With ``strike = "fair"`` made a number."""
        if self.swap.strike is not None:
            return self
        rate = (fair or self.fair).total
        if self.swap.units.root and rate <= 0:
            raise AggswapError(
                f"{self.swap.name}: the fair variance is {rate:.3g}, so it has no volatility. Check the market."
            )
        struck = replace(self, terms=self.terms.with_strike(self.swap.units.quoted(rate)), swap=self.swap.struck(rate))
        if fair is None:
            vars(struck)["fair"] = self.fair  # it may have taken a simulation
        return struck


def opening(terms: Termsheet, market: Market, dynamics: Dynamics | None = None, interpolate: bool = False) -> Life:
    """The trade date. A fair strike is left open until :meth:`Life.struck`."""
    terms = terms.dated(terms.trade_date or market.today())
    day = terms.trade_date
    assert day is not None
    if day not in market.dates:
        held = f"{market.dates[0]}" + f" to {market.dates[-1]}" * (len(market.dates) > 1)
        raise AggswapError(
            f"{terms.source}: trade_date is {day}, but {market.source} has no quotes that day (it has {held}). "
            "Give that day's market or change the date. To mark a live trade, strike it with `quote --write` "
            "and use `value`."
        )

    @cache
    def piece(expiry: date) -> Slice:
        if interpolate:
            return interpolated_slice(market, day, expiry, terms.listing, terms.tail_settings)
        return market.slice(day, expiry, terms.listing, terms.tail_settings)

    terms = terms.fixed(piece)
    swap = terms.swap()
    slices = {expiry: piece(expiry) for expiry in swap.expiries}
    for replica in swap.replicas:
        _check_levels(swap, replica.forward, replica.strikes[1:-1], slices[replica.expiry])
    record, now = Record(swap), swap.observe(day, slices, {})
    record.add(now)
    return Life(terms, swap, record, now, slices, dynamics or market.dynamics)


def _check_levels(swap: Swap, forward: float, strikes: np.ndarray, piece: Slice) -> None:
    if not 0.5 < piece.forward / forward < 2:
        raise AggswapError(
            f"{swap.name}: the inception forward is {forward:g}, but the market's is {piece.forward:g}. "
            "Check that the market is of the same underlying."
        )
    if piece.inside_spread < 0.8:
        warn(
            f"only {piece.inside_spread:.0%} of the quotes of {piece.expiry} can be fitted inside their spreads. "
            "See what `aggswap moments` sets aside."
        )
    unquoted = strikes[np.isnan(piece.board.quotes(strikes, strikes >= piece.forward)[1])]
    if len(unquoted):
        warn(
            f"{swap.name}: the grid's strikes {some(unquoted.tolist())} have no quote on {piece.as_of}. "
            "They are marked on the smile, and tickets move their lots to the next strike."
        )


def resolved(terms: Termsheet, market: Market | None, dynamics: Dynamics | None = None) -> tuple[Termsheet, Swap]:
    """A struck termsheet needs no market. A draft needs its trade date's."""
    if not terms.is_open and (swap := terms.swap()).strike is not None:
        return terms, swap
    if market is None or terms.trade_date not in market.dates:
        raise AggswapError(
            f"{terms.source}: this is a draft, with no inception levels or strike. "
            "Strike it on its trade date with `aggswap quote --write`, and use the struck termsheet."
        )
    life = opening(terms, market, dynamics).struck()
    return life.terms, life.swap


def life_on(
    day: date, terms: Termsheet, market: Market | None, fixings: Fixings | None, dynamics: Dynamics | None = None
) -> Life:
    """An observation that is due on ``day`` and not yet recorded is taken from the market."""
    if market and day == (terms.trade_date or day) and not (fixings and day in fixings.rows):
        return opening(terms.dated(day), market, dynamics).struck()
    terms, swap = resolved(terms, market, dynamics)
    if day < swap.trade_date:
        raise AggswapError(f"{swap.name}: trade_date is {swap.trade_date}, which is after {day}.")
    if fixings is None:
        raise AggswapError(
            f"{swap.name}: it was traded on {swap.trade_date}, so on {day} it needs its fixings. Give --fixings."
        )
    record = replay(swap, fixings, day)
    if day >= swap.maturity:
        return Life(terms, swap, record, Observation(day, None, {}, {}), {}, None)
    if market is None:
        raise AggswapError(f"{swap.name}: it is still live on {day}, so it needs a market. Give --market.")
    slices = swap.slices(market, day)
    now = swap.observe(day, slices, {}, fixings.rows.get(day, {}).get("spot"))
    if day in swap.dates and day not in fixings.rows and day not in swap.disrupted:
        warn(f"{fixings.source}: {day} is not fixed yet, so the market stands in for its fixing.")
        record.add(now)
    return Life(terms, swap, record, now, slices, dynamics or market.dynamics)
