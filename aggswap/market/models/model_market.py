"""A model as a market. Model time is Actual/365 in whole days."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from math import exp, sqrt

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.errors import AggswapError
from aggswap.market.exchanges.listings import Listing
from aggswap.market.grids import typical_strikes
from aggswap.market.markets import Market
from aggswap.market.models.dynamics import Dynamics
from aggswap.market.models.parameters import Model
from aggswap.market.slices import Slice
from aggswap.market.smiles.smile import Smile
from aggswap.market.smiles.wings import Tails


@dataclass(frozen=True, eq=False)
class ModelSmile(Smile):
    dynamics: Dynamics
    forward: Values
    years: float
    variance: Values

    @cached_property
    def _known(self) -> dict[bytes, FloatArray]:
        return {}

    def otm(self, strikes: FloatArray) -> FloatArray:
        """Fixings, marks and quotes ask for the same strikes in turn, so the answer is kept."""
        key = strikes.tobytes()
        if key not in self._known:
            self._known[key] = self._price(strikes)
        return self._known[key]

    def _price(self, strikes: FloatArray) -> FloatArray:
        return np.asarray(
            self.forward * self.dynamics.prices(np.log(strikes / self.forward), self.years, self.variance)
        )

    def log_moments(self, order: int, power: float = 0.0) -> FloatArray:
        return self.dynamics.log_moments(order, power, self.years, self.variance)


class ModelMarket(Market):
    dynamics: Dynamics

    def __init__(self, model: Model, source: str = "the model") -> None:
        self.model = model
        self.source = source
        self.dynamics = model.dynamics

    @property
    def dates(self) -> tuple[date, ...]:
        return (self.model.as_of,)

    def expiries(self, day: date) -> list[tuple[str, date]]:
        return [("", day + timedelta(days)) for days in (30, 91, 182, 365)]

    def slice(self, day: date, expiry: date, root: Listing | str | None = None, tails: Tails | None = None) -> Slice:
        self.check_date(day)
        model = self.model
        years = (expiry - day).days / 365
        if years <= 0:
            raise AggswapError(f"{self.source}: as_of is {day}, so {expiry} has expired. Ask for a later date.")
        forward = model.spot * exp(model.carry * years)
        discount = exp(-model.rate * years)
        smile = ModelSmile(self.dynamics, forward, years, self.dynamics.v0)
        deviation = sqrt(-2 * smile.log_moments(1)[1])
        strikes = model.strikes.values() if model.strikes else typical_strikes(forward, deviation)
        if not strikes[0] < forward < strikes[-1]:
            raise AggswapError(
                f"{self.source}: strikes run from {strikes[0]:g} to {strikes[-1]:g}, "
                f"but the forward is {forward:g}. Put them on both sides of it."
            )
        quotes = model.quotes(smile, discount)
        return Slice("", day, expiry, years, discount, smile, quotes, strikes, model.spot, dynamics=self.dynamics)
