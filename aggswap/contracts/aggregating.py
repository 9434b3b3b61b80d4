"""Contracts that aggregate. Each names its ``(u, a, b)``, and nothing else is needed."""

from collections.abc import Callable, Sequence
from datetime import date
from math import inf
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, StrictBool, Tag, model_validator

from aggswap.arrays import FloatArray
from aggswap.contracts.contract import Contract
from aggswap.contracts.legs.aggregating import AggregatingLeg
from aggswap.contracts.legs.bounded import BoundedLeg
from aggswap.contracts.legs.bounds import Bounds
from aggswap.contracts.legs.leg import Leg
from aggswap.contracts.legs.strips import Freezing, ReplicatingStrip
from aggswap.contracts.terms.fields import Inception
from aggswap.contracts.terms.schedules import WORD_OR_DATES, Dates, schedule
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.contracts.variance import VarianceTermsheet
from aggswap.dates import DateLike
from aggswap.theory import families
from aggswap.theory.characteristics import Characteristic, Custom
from aggswap.validation import AnyCase, Converted, Number, Positive, default

_Word = Annotated[Literal["observed", "daily", "weekly", "monthly", "static", "fixed", "zero"], AnyCase, Tag("word")]

_Holdings = Annotated[_Word | Dates, WORD_OR_DATES]


class Aggregating(Termsheet, Contract):
    """A contract whose fair rate is the same however often it is observed. A subclass names its characteristic."""

    holdings: Converted[_Holdings, str | Sequence[DateLike]] = default("observed")
    """When b is reset: "observed" (at every observation), "daily", "weekly", "monthly", a list of dates, "fixed"
    (at the start only) or "zero". "static" buys the options once, and then trades only the forward. The fair rate is
    the same for all, but the payoff is not."""
    crash_guard: StrictBool | None = None
    """With listed fixings: whether the holdings are frozen near the edge of the grid, so that the floating leg keeps
    its sign in a crash. A draft has it by default, and striking records it. A struck termsheet that does not give it
    has none."""

    @property
    def takes_a_guard(self) -> bool:
        return self.fixing == "listed"

    def freezing(self) -> Freezing:
        if self.holdings == "static":
            return Freezing.ALWAYS
        if not self.takes_a_guard or self.holdings in ("fixed", "zero"):
            return Freezing.NEVER
        return Freezing.GUARDED if self.crash_guard else Freezing.UNGUARDED

    def resets(self, dates: tuple[date, ...]) -> tuple[date, ...]:
        if self.holdings == "observed":
            return dates
        if self.holdings in ("fixed", "static"):
            return dates[:1]
        if self.holdings == "zero":
            return ()
        return schedule(self.listing, dates[0], dates[-1], self.holdings)

    def leg(self, inception: Inception, strips: tuple[ReplicatingStrip, ...], dates: tuple[date, ...]) -> Leg:
        return AggregatingLeg(strips=strips, dates=dates, size=self.size(inception))


class LogVarianceSwap(Aggregating, VarianceTermsheet):
    """Neuberger's log variance, the paper's LV."""

    contract: Literal["log_variance"] = "log_variance"
    in_words: ClassVar[str] = "the realised variance of the forward, measured so that options replicate it exactly"
    formula: ClassVar[str] = "2 (eʳ − 1 − r), for the log return r of the forward"

    def characteristic(self, inception: Inception) -> Characteristic:
        return families.LOG_VARIANCE


class _Moment(Aggregating, Bounds):
    def leg(self, inception: Inception, strips: tuple[ReplicatingStrip, ...], dates: tuple[date, ...]) -> Leg:
        if payout := self.bounded(inception, dates):
            return BoundedLeg(strips=strips, dates=dates, size=self.size(inception), payout=payout, order=self.degree)
        return super().leg(inception, strips, dates)

    def characteristic(self, inception: Inception) -> Characteristic:
        return families.CentralMoment(self.degree)


class SecondMomentSwap(_Moment, VarianceTermsheet):
    """The variance of the log return, the paper's RV."""

    contract: Literal["second_moment"] = "second_moment"
    in_words: ClassVar[str] = "the realised variance of the underlying's log return to maturity"
    formula: ClassVar[str] = "(ΔY)², for the price Y of the log contract"


class ThirdMomentSwap(_Moment):
    """The third central moment of the log return, the paper's RTM."""

    contract: Literal["third_moment"] = "third_moment"
    in_words: ClassVar[str] = (
        "the realised third moment, or skew, of the underlying's log return. It is negative when the market falls"
        " as implied volatility rises, and very negative after a crash"
    )
    formula: ClassVar[str] = "(ΔY)³ + 3 Δv₂ ΔY, for the price Y of the log contract and the implied variance v₂"

    @property
    def degree(self) -> int:
        return 3


class FourthMomentSwap(_Moment):
    """The fourth central moment of the log return, the paper's RFM."""

    contract: Literal["fourth_moment"] = "fourth_moment"
    in_words: ClassVar[str] = (
        "the realised fourth moment, or kurtosis, of the underlying's log return. It is small in a calm market, "
        "and very large after a big move in either direction"
    )
    formula: ClassVar[str] = "(ΔY)⁴ + 6 v₂ (ΔY)² + 4 Δv₃ ΔY, for the price Y of the log contract and implied moments vⱼ"

    @property
    def degree(self) -> int:
        return 4


class CentralMomentSwap(_Moment):
    """A central moment of any order, from the paper's (a) and (b)."""

    contract: Literal["central_moment"] = "central_moment"
    in_words: ClassVar[str] = "a realised central moment of the underlying's log return, of the order stated"
    order: Annotated[int, Field(ge=2, le=16, strict=True)]
    """The order of the moment, from 2 to 16."""
    formula: ClassVar[str] = (
        "(ΔY)ᵐ + Σⱼ C(m, j) vⱼ (ΔY)ᵐ⁻ʲ − m v′ₘ₋₁ ΔY, for j from 2 to m − 1, with v′ at the period's start"
    )

    @property
    def degree(self) -> int:
        return self.order


class PowerVarianceSwap(Aggregating, VarianceTermsheet):
    """Bondarenko's variance weighted by a power of the forward."""

    contract: Literal["power_variance"] = "power_variance"
    in_words: ClassVar[str] = "realised variance, weighted by the stated power of the forward"
    power: Annotated[Number, Field(ge=-4, le=6)]
    """0 is log variance, 1 entropy variance and 2 simple variance."""
    formula: ClassVar[str] = "ΔA − A′ ΔF, with A″ = 2 Fᵖ⁻² and the forward F in units of its inception level"

    def characteristic(self, inception: Inception) -> Characteristic:
        return families.PowerVariance(self.power)


class EntropyVarianceSwap(Aggregating, VarianceTermsheet):
    """The aggregating twin of the gamma swap."""

    contract: Literal["entropy_variance"] = "entropy_variance"
    in_words: ClassVar[str] = "realised variance, weighted by the level of the forward"
    formula: ClassVar[str] = (
        "2 F (r eʳ − eʳ + 1), for the opening forward F, in units of its inception level, and its log return r"
    )

    def characteristic(self, inception: Inception) -> Characteristic:
        return families.PowerVariance(1.0)


class SimpleVarianceSwap(Aggregating, VarianceTermsheet):
    """Martin's simple variance."""

    contract: Literal["simple_variance"] = "simple_variance"
    in_words: ClassVar[str] = "the sum of the squared changes in the forward"
    formula: ClassVar[str] = "(ΔF / F₀)²"

    def characteristic(self, inception: Inception) -> Characteristic:
        return families.PowerVariance(2.0)


class Barriers(VarianceTermsheet):
    lower_barrier: Positive | None = None
    """In points of the underlying. By default there is none."""
    upper_barrier: Positive | None = None
    """In points of the underlying. By default there is none."""

    @property
    def barriers(self) -> tuple[float, float]:
        return self.lower_barrier or 0.0, self.upper_barrier or inf

    @model_validator(mode="after")
    def _barriers_in_order(self) -> Self:
        if self.barriers == (0.0, inf) or self.barriers[0] >= self.barriers[1]:
            raise ValueError("give lower_barrier, upper_barrier or both, with the lower below the upper")
        return self


class CorridorVarianceSwap(Aggregating, Barriers):
    """Log variance earned while the forward is between two barriers."""

    contract: Literal["corridor_variance"] = "corridor_variance"
    in_words: ClassVar[str] = "the variance realised while the forward is between the barriers"
    formula: ClassVar[str] = "ΔA − A′ ΔF, with A″ = 2 / F² inside the corridor and 0 outside"

    def characteristic(self, inception: Inception) -> Characteristic:
        return families.CorridorVariance(*(barrier / inception.forward for barrier in self.barriers))


class _OneBarrier(Aggregating, VarianceTermsheet):
    barrier: Positive | None = None
    """In points of the underlying. By default the inception forward."""
    formula: ClassVar[str] = CorridorVarianceSwap.formula

    def moneyness(self, inception: Inception) -> float:
        return self.barrier / inception.forward if self.barrier else 1.0


class UpVarianceSwap(_OneBarrier):
    """Log variance earned above a barrier."""

    contract: Literal["up_variance"] = "up_variance"
    in_words: ClassVar[str] = "the variance realised while the forward is above the barrier"

    def characteristic(self, inception: Inception) -> Characteristic:
        return families.CorridorVariance(lower=self.moneyness(inception))


class DownVarianceSwap(_OneBarrier):
    """Log variance earned below a barrier."""

    contract: Literal["down_variance"] = "down_variance"
    in_words: ClassVar[str] = "the variance realised while the forward is below the barrier"

    def characteristic(self, inception: Inception) -> Characteristic:
        return families.CorridorVariance(upper=self.moneyness(inception))


class NeubergerThirdMomentSwap(ThirdMomentSwap):
    """The paper's NTM, which is the skew swap of Kozhan, Neuberger and Schneider."""

    contract: Literal["neuberger_third_moment"] = "neuberger_third_moment"  # type: ignore[assignment]
    formula: ClassVar[str] = "3 Δη (eʳ − 1) + 6 (r eʳ − 2 eʳ + r + 2), for the entropy variance η and the log return r"

    def characteristic(self, inception: Inception) -> Characteristic:
        return families.NEUBERGER_THIRD_MOMENT


class NeubergerGeometricSwap(Aggregating):
    """Any member of Neuberger's geometric family, by the paper's Corollary 4."""

    contract: Literal["neuberger_geometric"] = "neuberger_geometric"
    in_words: ClassVar[str] = "a weighted sum of the forward's returns and of changes in implied variance"
    c5: Number = 0.0
    """Of the log return r."""
    c6_log: Number = 0.0
    """Of the change in log variance, Δλ."""
    c6_entropy: Number = 0.0
    """Of the change in entropy variance, Δη."""
    c7: Number = 0.0
    """Of eʳ − 1."""
    c8: Number = 0.0
    """Of (Δλ − 2r)²."""
    c9: Number = 0.0
    """Of (Δη + 2r) eʳ."""
    formula: ClassVar[str] = "c₅ r + c₆ Δλ + c₆′ Δη + c₇ (eʳ − 1) + c₈ (Δλ − 2r)² + c₉ (Δη + 2r) eʳ"

    @model_validator(mode="after")
    def _has_an_order_and_a_coefficient(self) -> Self:
        if self.quoted_as == "standardised":
            raise ValueError('this family has no one order to standardise by. Make quoted_as "annualised" or "raw"')
        if not any((self.c5, self.c6_log, self.c6_entropy, self.c7, self.c8, self.c9)):
            raise ValueError("every coefficient is zero. Give one of c5, c6_log, c6_entropy, c7, c8 and c9")
        return self

    def characteristic(self, inception: Inception) -> Characteristic:
        return families.Geometric(self.c5, self.c6_log, self.c6_entropy, self.c7, self.c8, self.c9)


class ArithmeticVarianceSwap(SimpleVarianceSwap):
    """Neuberger's variance of price changes. In units of the inception forward it is simple variance."""

    contract: Literal["arithmetic_variance"] = "arithmetic_variance"  # type: ignore[assignment]


class ArithmeticThirdMomentSwap(ThirdMomentSwap):
    """Neuberger's third moment of price changes, in units of the inception forward."""

    contract: Literal["arithmetic_third_moment"] = "arithmetic_third_moment"  # type: ignore[assignment]
    in_words: ClassVar[str] = (
        "the realised third moment, or skew, of changes in the forward. It is very negative after a crash"
    )
    formula: ClassVar[str] = (
        "(ΔF)³ + 3 Δv ΔF, for the forward F in units of its inception level and its implied variance v"
    )

    def characteristic(self, inception: Inception) -> Characteristic:
        return families.ArithmeticMoment(3)


class GeneralisedVarianceSwap(Aggregating, VarianceTermsheet):
    """Bondarenko's variance for any convex function of moneyness. From Python only."""

    contract: Literal["generalised_variance"] = "generalised_variance"
    in_words: ClassVar[str] = "realised variance, weighted by a function of the forward"
    convex: Callable[[FloatArray], FloatArray]
    """The function A, of the forward over its inception level. It takes and returns arrays."""
    formula: ClassVar[str] = "ΔA − A′ ΔF, for the function A given"

    def characteristic(self, inception: Inception) -> Characteristic:
        return families.GeneralisedVariance(self.convex)


class CustomSwap(Aggregating):
    """Your own ``(u, a, b)``. From Python only."""

    contract: Literal["custom"] = "custom"
    claims: Annotated[Sequence[Callable[[FloatArray], FloatArray]], Field(min_length=1)]
    """Payoffs, as functions of the forward at maturity over its inception level. Their prices make up u."""
    a: Callable[[FloatArray], FloatArray]
    """A function of u, which has the claims along its first axis."""
    b: Callable[[FloatArray], Any] | None = None
    """The holdings of each claim, as a function of u. By default −grad a."""
    order: int = 2
    """The power of the log return that the rate scales with, which standardises it."""
    formula: ClassVar[str] = "Δa + b · Δu, for the claims and functions given"

    @property
    def degree(self) -> int:
        return self.order

    def characteristic(self, inception: Inception) -> Characteristic:
        return Custom(self.claims, self.a, self.b)
