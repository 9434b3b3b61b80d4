"""Market-standard contracts. Each names the aggregating twin that hedges it, and how its leg differs."""

from dataclasses import replace
from math import log, sqrt
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from aggswap.contracts.aggregating import Barriers
from aggswap.contracts.fields import Inception
from aggswap.contracts.legs import Leg
from aggswap.contracts.returns import Corridor, ReturnsLeg
from aggswap.contracts.schedules import schedule
from aggswap.contracts.termsheets import Opening, Termsheet
from aggswap.contracts.units import Units
from aggswap.contracts.variance import VarianceTermsheet
from aggswap.theory import families
from aggswap.theory.characteristics import Characteristic
from aggswap.validation import AnyCase, Number, Positive


class Conventional(Termsheet):
    observes: Annotated[Literal["spot", "forward"], AnyCase] = "spot"
    """Whose returns are taken: "spot", or the "forward" to maturity."""
    expected_n: Annotated[int, Field(ge=1, strict=True)] | None = None
    """ExpectedN, fixed at the trade date. By default the count of scheduled returns."""
    periods_per_year: Positive | None = None
    """By default 252, 52 or 12, as the monitoring is daily, weekly or monthly."""

    @property
    def periods(self) -> int:
        return (
            self.expected_n or len(schedule(self.listing, self.first_observation, self.maturity, self.monitoring)) - 1
        )

    @property
    def per_year(self) -> float:
        usual = {"daily": 365 if self.listing.calendar == "always" else 252, "weekly": 52, "monthly": 12}
        periods = self.periods_per_year or usual.get(str(self.monitoring))
        return periods / self.periods if periods else super().per_year

    def first_level(self, inception: Inception) -> float:
        return inception.spot if self.observes == "spot" and inception.spot else inception.forward

    def leg(self, inception: Inception, **shared: Any) -> Leg:
        order = max(self.degree, 2)  # volatility, of degree 1, is the root of a sum of squares
        return ReturnsLeg(order=order, expected_n=self.periods, observes_spot=self.observes == "spot", **shared)

    def fixed(self, opening: Opening) -> Self:
        return super().fixed(opening).model_copy(update={"expected_n": self.periods})


class _Squares(Conventional, VarianceTermsheet):
    cap: Annotated[Number, Field(gt=1, le=20)] | None = None
    """The most that realised volatility counts for, as a multiple of the strike: usually 2.5."""

    def characteristic(self, inception: Inception) -> Characteristic:
        return families.LOG_VARIANCE

    def leg(self, inception: Inception, hedge_ratio: float = 1.0, **shared: Any) -> Leg:
        shared["replicas"] = tuple(replace(r, weight=r.weight * hedge_ratio) for r in shared["replicas"])
        return super().leg(inception, cap=self.cap, **shared)


class ConventionalVarianceSwap(_Squares):
    """The market's variance swap."""

    contract: Literal["conventional_variance"] = "conventional_variance"
    formula: ClassVar[str] = "r², for the log return r"


class GammaSwap(_Squares):
    """Squared returns weighted by the level."""

    contract: Literal["gamma"] = "gamma"
    formula: ClassVar[str] = "r² P / P₀, for the log return r and the closing level P"

    @model_validator(mode="after")
    def _starts_now(self) -> Self:
        if self.start_date not in (None, self.trade_date):
            raise ValueError("a gamma swap cannot have a start_date: its weights would depend on a level not yet known")
        return self

    def characteristic(self, inception: Inception) -> Characteristic:
        return families.PowerVariance(1.0)

    def leg(self, inception: Inception, hedge_ratio: float = 1.0, **shared: Any) -> Leg:
        first = self.first_level(inception)
        growth = inception.forward / first  # spot drifts up to the forward, and the weights with it
        average = (growth - 1) / log(growth) if growth != 1 else 1.0
        return super().leg(inception, average, weighted_from=first, **shared)


class ConventionalCorridorSwap(_Squares, Barriers):
    """Squared returns count only between two inclusive barriers."""

    contract: Literal["conventional_corridor"] = "conventional_corridor"
    barrier_test: Annotated[Literal["previous", "latest", "both"], AnyCase] = "previous"
    """Which level must be in the corridor for a return to count."""
    formula: ClassVar[str] = "r² if the level is in the corridor, for the log return r"

    def characteristic(self, inception: Inception) -> Characteristic:
        midway = sqrt(inception.forward * self.first_level(inception))  # the twin's barriers are on the forward
        return families.CorridorVariance(*(barrier / midway for barrier in self.barriers))

    def leg(self, inception: Inception, hedge_ratio: float = 1.0, **shared: Any) -> Leg:
        return super().leg(inception, corridor=Corridor(*self.barriers, self.barrier_test), **shared)


class ConditionalVarianceSwap(ConventionalCorridorSwap):
    """A corridor whose strike also accrues only on the days in range."""

    contract: Literal["conditional_variance"] = "conditional_variance"  # type: ignore[assignment]
    formula: ClassVar[str] = "r² if the level is in the corridor, and the strike's share for one period if it is not"

    def leg(self, inception: Inception, hedge_ratio: float = 1.0, **shared: Any) -> Leg:
        return super().leg(inception, conditional=True, **shared)


class VolatilitySwap(_Squares):
    """Pays realised volatility. It is hedged with the variance that has the same vega at inception."""

    contract: Literal["volatility"] = "volatility"
    formula: ClassVar[str] = "r², for the log return r; the swap pays the root of the sum"

    @property
    def degree(self) -> int:
        return 1

    def check_amounts(self) -> None:
        if self.vega_notional is None:
            raise ValueError("vega_notional is missing. A volatility swap takes it, with strike_vol")
        super().check_amounts()

    def amounts(self, inception: Inception) -> tuple[Units, float, float | Literal["fair"]]:
        return Units.volatility_points(self.per_year, of_variance=False), *super().amounts(inception)[1:]

    def leg(self, inception: Inception, hedge_ratio: float = 1.0, **shared: Any) -> Leg:
        return super().leg(inception, 1 / (2 * sqrt(inception.reference_variance)), root=True, **shared)


class _HigherPowers(Conventional):
    def characteristic(self, inception: Inception) -> Characteristic:
        return families.CentralMoment(self.degree)


class ConventionalThirdMomentSwap(_HigherPowers):
    """The sum of cubed log returns, for comparison with the third-moment swap."""

    contract: Literal["conventional_third_moment"] = "conventional_third_moment"
    formula: ClassVar[str] = "r³, for the log return r"

    @property
    def degree(self) -> int:
        return 3


class ConventionalFourthMomentSwap(_HigherPowers):
    """The sum of fourth powers of log returns, for comparison with the fourth-moment swap."""

    contract: Literal["conventional_fourth_moment"] = "conventional_fourth_moment"
    formula: ClassVar[str] = "r⁴, for the log return r"

    @property
    def degree(self) -> int:
        return 4
