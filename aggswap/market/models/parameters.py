"""The parameters of Black-Scholes, Heston and Bates, as a model file holds them."""

from abc import abstractmethod
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from aggswap.dates import DateLike
from aggswap.market.grids import Grid
from aggswap.market.models.dynamics import Dynamics
from aggswap.market.smiles.smile import Smile
from aggswap.market.spreads import ModelQuotes, Spread
from aggswap.validation import AnyCase, Checked, Converted, Day, NonNegative, Number, Positive, TomlTable, default


def _decimal(limit: float) -> AfterValidator:
    def check(value: float) -> float:
        if abs(value) >= limit:
            raise ValueError(f"it is a decimal, not a percentage. Did you mean {value / 100:g}?")
        return value

    return AfterValidator(check)


class Model(Checked):
    """The fields that every model file has."""

    format: Literal[1] = 1
    as_of: Converted[Day, DateLike]
    """The date of the model's state."""
    spot: Positive
    """The underlying's level."""
    rate: Annotated[Number, _decimal(1)] = 0.0
    """Continuously compounded, as a decimal."""
    dividend_yield: Annotated[Number, _decimal(1)] = 0.0
    """Continuously compounded, as a decimal."""
    strikes: Converted[Grid | None, Grid | TomlTable | None] = default(None)
    """What can be traded. By default some 60 strikes around the forward."""
    spread: Converted[Spread, Spread | TomlTable] = default(Spread())
    """What it costs to trade."""

    @property
    @abstractmethod
    def dynamics(self) -> Dynamics: ...

    @property
    def carry(self) -> float:
        return self.rate - self.dividend_yield

    def quotes(self, smile: Smile, discount: float) -> ModelQuotes:
        absolute = self.spot * 1e-5 if self.spread.absolute is None else self.spread.absolute
        return ModelQuotes(
            smile, discount, absolute, self.spread.relative, self.strikes.values() if self.strikes else None
        )


class BlackScholes(Model):
    """A constant volatility."""

    model: Annotated[Literal["black_scholes"], AnyCase] = "black_scholes"
    volatility: Annotated[Positive, _decimal(5)]
    """Per year, as a decimal."""

    @property
    def dynamics(self) -> Dynamics:
        return Dynamics(self.volatility**2, 1.0, self.volatility**2)


class Heston(Model):
    """A variance that reverts to a mean, and is correlated with the underlying."""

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
