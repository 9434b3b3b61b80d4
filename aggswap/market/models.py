"""Black-Scholes, Heston and Bates as markets. Model time is Actual/365 in whole days."""

from abc import abstractmethod
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from math import exp, sqrt
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

from aggswap.arrays import FloatArray, Values
from aggswap.errors import AggswapError
from aggswap.market.dynamics import Dynamics
from aggswap.market.grids import Grid, typical_strikes
from aggswap.market.listings import Listing
from aggswap.market.slices import Market, ModelBoard, Slice, Spread
from aggswap.market.smiles import Smile
from aggswap.market.wings import Tails
from aggswap.validation import AnyCase, Checked, Day, NonNegative, Number, Positive


def _decimal(limit: float) -> AfterValidator:
    def check(value: float) -> float:
        if abs(value) >= limit:
            raise ValueError(f"it is a decimal, not a percentage. Did you mean {value / 100:g}?")
        return value

    return AfterValidator(check)


class Model(Checked):
    """The fields that every model file has."""

    format: Literal[1] = 1
    as_of: Day
    """The date of the model's state."""
    spot: Positive
    """The underlying's level."""
    rate: Annotated[Number, _decimal(1)] = 0.0
    """Continuously compounded, as a decimal."""
    dividend_yield: Annotated[Number, _decimal(1)] = 0.0
    """Continuously compounded, as a decimal."""
    strikes: Grid | None = None
    """What can be traded. By default some 60 strikes around the forward."""
    spread: Spread = Spread()
    """What it costs to trade."""

    @property
    @abstractmethod
    def dynamics(self) -> Dynamics: ...

    @property
    def carry(self) -> float:
        return self.rate - self.dividend_yield

    def board(self, smile: Smile, discount: float) -> ModelBoard:
        absolute = self.spot * 1e-5 if self.spread.absolute is None else self.spread.absolute
        return ModelBoard(
            smile, discount, absolute, self.spread.relative, self.strikes.values() if self.strikes else None
        )


class BlackScholes(Model):
    model: Annotated[Literal["black_scholes"], AnyCase] = "black_scholes"
    volatility: Annotated[Positive, _decimal(5)]
    """Per year, as a decimal."""

    @property
    def dynamics(self) -> Dynamics:
        return Dynamics(self.volatility**2, 1.0, self.volatility**2)


class Heston(Model):
    model: Annotated[Literal["heston"], AnyCase] = "heston"
    v0: Annotated[Positive, _decimal(9)]
    """Today's variance."""
    kappa: Positive
    """The speed at which variance reverts."""
    theta: Annotated[Positive, _decimal(9)]
    """The variance it reverts to."""
    sigma: Annotated[NonNegative, _decimal(20)]
    """The volatility of variance."""
    rho: Annotated[Number, Field(gt=-1, lt=1)]
    """The correlation of variance with the underlying."""

    @property
    def dynamics(self) -> Dynamics:
        return Dynamics(**self.model_dump(include=set(Dynamics.__dataclass_fields__)))


class Bates(Heston):
    """Heston with jumps. With ``sigma = 0`` and ``theta = v0`` it is Merton's model."""

    model: Annotated[Literal["bates"], AnyCase] = "bates"  # type: ignore[assignment]
    jump_intensity: Annotated[NonNegative, Field(le=1000)]
    """Jumps per year."""
    jump_mean: Annotated[Number, _decimal(2)]
    """Of the log jump."""
    jump_stdev: Annotated[NonNegative, _decimal(2)]
    """Of the log jump."""


MODELS: dict[str, type[Model]] = {"black_scholes": BlackScholes, "heston": Heston, "bates": Bates}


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
        self.model, self.source, self.dynamics = model, source, model.dynamics

    @property
    def dates(self) -> tuple[date, ...]:
        return (self.model.as_of,)

    def expiries(self, day: date) -> list[tuple[str, date]]:
        return [("", day + timedelta(days)) for days in (30, 91, 182, 365)]

    def slice(self, day: date, expiry: date, root: Listing | str | None = None, tails: Tails | None = None) -> Slice:
        self.check_date(day)
        model, years = self.model, (expiry - day).days / 365
        if years <= 0:
            raise AggswapError(f"{self.source}: as_of is {day}, so {expiry} has expired. Ask for a later date.")
        forward, discount = model.spot * exp(model.carry * years), exp(-model.rate * years)
        smile = ModelSmile(self.dynamics, forward, years, self.dynamics.v0)
        deviation = sqrt(-2 * smile.log_moments(1)[1])
        strikes = model.strikes.values() if model.strikes else typical_strikes(forward, deviation)
        if not strikes[0] < forward < strikes[-1]:
            raise AggswapError(
                f"{self.source}: strikes run from {strikes[0]:g} to {strikes[-1]:g}, "
                f"but the forward is {forward:g}. Put them on both sides of it."
            )
        return Slice("", day, expiry, years, discount, smile, model.board(smile, discount), strikes, model.spot)
