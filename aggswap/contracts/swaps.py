"""A termsheet with every number resolved, and the record of its life so far."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from math import hypot

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.contracts.legs import Estimate, Leg, Observation, Outlook, Progress
from aggswap.contracts.replicas import Replica
from aggswap.contracts.units import Units
from aggswap.errors import AggswapError
from aggswap.market.listings import Listing
from aggswap.market.slices import Market, Slice
from aggswap.market.wings import Tails


@dataclass(frozen=True, eq=False)
class Swap:
    """It pays ``amount`` times the weighted sum of its floating legs, less the strike."""

    name: str
    listing: Listing
    trade_date: date
    legs: tuple[Leg, ...]
    units: Units
    notional: float
    """As the termsheet gives it, negative for the short side."""
    strike: float | None
    """A decimal over the swap's life, or None until the fair rate is known."""
    tails: Tails
    disrupted: frozenset[date]
    payment_date: date

    @cached_property
    def maturity(self) -> date:
        return max(self.expiries)

    @cached_property
    def replicas(self) -> dict[Replica, float]:
        """With each one's weight in the swap's rate."""
        return {replica: leg.weight * replica.weight for leg in self.legs for replica in leg.replicas}

    @cached_property
    def expiries(self) -> tuple[date, ...]:
        return tuple(sorted({replica.expiry for replica in self.replicas}))

    @cached_property
    def dates(self) -> tuple[date, ...]:
        """Every date on which something is observed."""
        return tuple(sorted({day for replica in self.replicas for day in replica.dates}))

    @property
    def amount(self) -> float:
        """Money per unit of the raw rate, negative for the short side."""
        assert self.strike is not None
        return self.units.money_per_raw(self.notional, self.strike)

    @property
    def size(self) -> float:
        """A sum of money on the scale of the floating leg, even where the fair rate is near zero."""
        return abs(self.amount) * sum(abs(leg.weight) * leg.size for leg in self.legs)

    def roll(self, expiry: date) -> float:
        """What money at ``expiry`` grows to by maturity, at the trade date's rates."""
        discounts = {replica.expiry: replica.discount for replica in self.replicas}
        return discounts[expiry] / discounts[self.maturity]

    def struck(self, fair_rate: float) -> "Swap":
        return self if self.strike is not None else replace(self, strike=fair_rate)

    def pnl(self, floating: Values) -> Values:
        return self.amount * (floating - self.strike)

    def slices(self, market: Market, day: date) -> dict[date, Slice]:
        return {e: market.slice(day, e, self.listing, self.tails) for e in self.expiries if e > day}

    def observe(
        self, day: date, slices: Mapping[date, Slice], settlements: Mapping[date, Values], spot: Values = None
    ) -> Observation:
        """The values of the replicas that have a slice, or that expire on ``day`` and have a settlement price."""
        forwards, values = {}, {}
        for replica in self.replicas:
            if replica.expiry in slices:
                smile = slices[replica.expiry].smile
                forwards[replica], values[replica] = smile.forward, replica.observe(smile)
            elif replica.expiry == day and day in settlements:
                forwards[replica], values[replica] = settlements[day], replica.settle(settlements[day])
        if not all(np.isfinite(v).all() for v in values.values()):
            raise AggswapError(f"{self.name}: a payoff has no finite price on {day}. Check it at extreme levels.")
        if spot is None:
            spot = next((piece.spot for piece in slices.values() if piece.spot is not None), None)
        return Observation(day, spot, forwards, values)


class Record:
    """Observations go in, in date order. Accruals and the holdings ``b`` come out."""

    def __init__(self, swap: Swap) -> None:
        self.swap = swap
        self.progress = {leg: Progress() for leg in swap.legs}
        self.latest: dict[Replica, Observation] = {}
        self.holdings: dict[Replica, FloatArray] = {}
        """Of each live replica's payoffs, the static one last."""

    def add(self, observation: Observation) -> None:
        day = observation.day
        due = [replica for replica in observation.values if day in replica.dates]
        for replica in due:
            if day == replica.expiry:
                self.holdings.pop(replica, None)
            elif replica not in self.latest or replica.resets_in(self.latest[replica].day, day):
                self.holdings[replica] = replica.holdings(observation.values[replica])
            self.latest[replica] = observation
        for leg, progress in self.progress.items():
            if leg.replicas[0] in due and day in leg.dates:
                sums = progress.sums + leg.period(progress, observation) if progress.last else 0.0
                self.progress[leg] = Progress(observation, sums, self.holdings.get(leg.replicas[0]))

    def _completed(self, now: Observation) -> Observation:
        """``now``, with the last values of the replicas that it lacks."""
        forwards = {replica: seen.forwards[replica] for replica, seen in self.latest.items()}
        values = {replica: seen.values[replica] for replica, seen in self.latest.items()}
        return now._replace(forwards={**forwards, **now.forwards}, values={**values, **now.values})

    def floating(self, strike: float) -> Values:
        """The floating leg, once the last observation is in."""
        final = self._completed(Observation(self.swap.maturity, None, {}, {}))
        return sum(leg.weight * leg.floating(progress, final, strike) for leg, progress in self.progress.items())

    def expect(self, outlook: Outlook, strike: float | None) -> Estimate:
        outlook = replace(outlook, now=self._completed(outlook.now))
        total = Estimate(0.0, 0.0)
        for leg, progress in self.progress.items():
            part, weight = leg.expect(progress, outlook, strike), leg.weight
            names = {**total.lines, **part.lines}
            total = Estimate(
                total.accrued + weight * part.accrued,
                total.running + weight * part.running,
                {name: total.lines.get(name, 0.0) + weight * part.lines.get(name, 0.0) for name in names},
                hypot(total.stderr, weight * part.stderr),
                part.gearing,
            )
        return total
