"""Market-standard contracts. Each names what it sums, what it pays on the sum, and the twin that hedges it."""

from dataclasses import replace
from datetime import date
from math import log, sqrt
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from aggswap.contracts.aggregating import Barriers
from aggswap.contracts.contract import Contract
from aggswap.contracts.legs.bounds import Bounds
from aggswap.contracts.legs.conventional import ConventionalLeg
from aggswap.contracts.legs.corridor_sums import CorridorSum
from aggswap.contracts.legs.leg import Leg
from aggswap.contracts.legs.payouts import Capped, Conditional, Payout, Volatility
from aggswap.contracts.legs.return_sums import GammaSum, PowerSum, ReturnSum
from aggswap.contracts.legs.strips import ReplicatingStrip
from aggswap.contracts.terms.common import Amounts
from aggswap.contracts.terms.fields import Inception
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.contracts.units import Units
from aggswap.contracts.variance import VarianceTermsheet
from aggswap.theory import families
from aggswap.theory.characteristics import Characteristic
from aggswap.validation import AnyCase, Number, Positive


class Conventional(Termsheet, Contract):
    """A swap on a sum of powers of log returns."""

    observes: Annotated[Literal["spot", "forward"], AnyCase] = "spot"
    """Whose returns are taken: "spot", or the "forward" to maturity."""
    expected_n: Annotated[int, Field(ge=1, strict=True)] | None = None
    """ExpectedN, fixed at the trade date. By default the count of scheduled returns."""
    periods_per_year: Positive | None = None
    """Annualises the sum. By default 252, 52 or 12, as the monitoring is daily, weekly or monthly."""

    @property
    def needs_only_closes(self) -> bool:
        is_dated = self.trade_date is not None and isinstance(self.maturity, date)
        is_struck = self.amounts().strike != "fair"
        return is_dated and is_struck and self.observes == "spot" and self.quoted_as != "standardised"

    def first_level(self, inception: Inception) -> float:
        return inception.spot if self.observes == "spot" and inception.spot else inception.forward

    def periods(self, dates: tuple[date, ...]) -> int:
        return self.expected_n or len(dates) - 1

    def per_year(self, dates: tuple[date, ...]) -> float:
        usual = {"daily": 365 if self.listing.calendar == "always" else 252, "weekly": 52, "monthly": 12}
        periods_per_year = self.periods_per_year or usual.get(str(self.monitoring))
        return periods_per_year / self.periods(dates) if periods_per_year else super().per_year(dates)

    def schedule_terms(self, dates: tuple[date, ...]) -> dict[str, object]:
        return {"expected_n": self.periods(dates)}

    def summed(self, inception: Inception) -> ReturnSum:
        return PowerSum(self.degree)

    def payout(self, inception: Inception, dates: tuple[date, ...]) -> Payout:
        return Payout()

    def leg(self, inception: Inception, strips: tuple[ReplicatingStrip, ...], dates: tuple[date, ...]) -> Leg:
        payout = self.payout(inception, dates)
        return ConventionalLeg(
            strips=strips,
            dates=dates,
            size=self.size(inception),
            hedge_ratio=payout.hedge_ratio(inception.reference_variance),
            observes_spot=self.observes == "spot",
            summed=self.summed(inception),
            payout=payout,
            expected_n=self.periods(dates),
        )


class _Squares(Conventional, VarianceTermsheet):
    cap: Annotated[Number, Field(gt=1, le=20)] | None = None
    """The most that realised volatility counts for, as a multiple of the strike: usually 2.5."""

    def characteristic(self, inception: Inception) -> Characteristic:
        return families.LOG_VARIANCE

    def summed(self, inception: Inception) -> ReturnSum:
        return PowerSum(2)

    def uncapped_payout(self) -> Payout:
        return Payout()

    def payout(self, inception: Inception, dates: tuple[date, ...]) -> Payout:
        return Capped(self.uncapped_payout(), self.cap) if self.cap else self.uncapped_payout()


class ConventionalVarianceSwap(_Squares):
    """The market's variance swap."""

    contract: Literal["conventional_variance"] = "conventional_variance"
    in_words: ClassVar[str] = "the sum of the squared log returns between closes"
    formula: ClassVar[str] = "r², for the log return r"


class GammaSwap(_Squares):
    """Squared returns weighted by the level."""

    contract: Literal["gamma"] = "gamma"
    in_words: ClassVar[str] = "the sum of the squared log returns between closes, each weighted by the closing level"
    formula: ClassVar[str] = "r² P / P₀, for the log return r and the closing level P"

    @model_validator(mode="after")
    def _starts_now(self) -> Self:
        if self.start_date not in (None, self.trade_date):
            raise ValueError("a gamma swap cannot have a start_date: its weights need its first level. Remove it")
        return self

    def characteristic(self, inception: Inception) -> Characteristic:
        return families.PowerVariance(1.0)

    def summed(self, inception: Inception) -> ReturnSum:
        return GammaSum(first_level=self.first_level(inception))

    def leg(self, inception: Inception, strips: tuple[ReplicatingStrip, ...], dates: tuple[date, ...]) -> Leg:
        growth = inception.forward / self.first_level(inception)  # spot drifts up to the forward, and so do the weights
        average = (growth - 1) / log(growth) if growth != 1 else 1.0
        return super().leg(inception, tuple(replace(strip, weight=strip.weight * average) for strip in strips), dates)


class ConventionalCorridorSwap(_Squares, Barriers):
    """Squared returns count only between two inclusive barriers."""

    contract: Literal["conventional_corridor"] = "conventional_corridor"
    in_words: ClassVar[str] = "the sum of the squared log returns between closes, on the days in the corridor"
    barrier_test: Annotated[Literal["previous", "latest", "both"], AnyCase] = "previous"
    """Which level must be in the corridor for a return to count."""
    formula: ClassVar[str] = "r² if the level is in the corridor, for the log return r"

    def characteristic(self, inception: Inception) -> Characteristic:
        midway = sqrt(inception.forward * self.first_level(inception))  # the twin's barriers are on the forward
        return families.CorridorVariance(*(barrier / midway for barrier in self.barriers))

    def summed(self, inception: Inception) -> ReturnSum:
        return CorridorSum(*self.barriers, self.barrier_test)


class ConditionalVarianceSwap(ConventionalCorridorSwap):
    """A corridor whose strike also accrues only on the days in range."""

    contract: Literal["conditional_variance"] = "conditional_variance"  # type: ignore[assignment]
    in_words: ClassVar[str] = (
        "the sum of the squared log returns on the days in the corridor. The strike is owed only for those days"
    )
    formula: ClassVar[str] = "r² if the level is in the corridor, and the strike's share for one period if it is not"

    def uncapped_payout(self) -> Payout:
        return Conditional()


class VolatilitySwap(_Squares):
    """Pays realised volatility. It is hedged with the variance that leaves the least risk."""

    contract: Literal["volatility"] = "volatility"
    in_words: ClassVar[str] = (
        "realised volatility: the square root of the sum of the squared log returns between closes"
    )
    formula: ClassVar[str] = "r², for the log return r; the swap pays the root of the sum"

    @property
    def degree(self) -> int:
        return 1

    def amounts(self) -> Amounts:
        if self.vega_notional is None:
            raise ValueError("vega_notional is missing. A volatility swap takes it, with strike_vol")
        return super().amounts()

    def units(self, inception: Inception, dates: tuple[date, ...]) -> Units:
        return Units.of_volatility(self.per_year(dates))

    def uncapped_payout(self) -> Payout:
        return Volatility()


class _HigherPowers(Conventional, Bounds):
    def payout(self, inception: Inception, dates: tuple[date, ...]) -> Payout:
        return self.bounded(inception, dates) or Payout()

    def characteristic(self, inception: Inception) -> Characteristic:
        return families.CentralMoment(self.degree)


class ConventionalThirdMomentSwap(_HigherPowers):
    """The sum of cubed log returns, for comparison with the third-moment swap."""

    contract: Literal["conventional_third_moment"] = "conventional_third_moment"
    in_words: ClassVar[str] = "the sum of the cubed log returns between closes"
    formula: ClassVar[str] = "r³, for the log return r"

    @property
    def degree(self) -> int:
        return 3


class ConventionalFourthMomentSwap(_HigherPowers):
    """The sum of fourth powers of log returns, for comparison with the fourth-moment swap."""

    contract: Literal["conventional_fourth_moment"] = "conventional_fourth_moment"
    in_words: ClassVar[str] = "the sum of the fourth powers of the log returns between closes"
    formula: ClassVar[str] = "r⁴, for the log return r"

    @property
    def degree(self) -> int:
        return 4
