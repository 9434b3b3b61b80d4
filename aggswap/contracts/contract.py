"""What each kind of contract must say about itself for its terms to be resolved."""

from abc import abstractmethod
from datetime import date

from aggswap.contracts.legs.leg import Leg
from aggswap.contracts.legs.strips import Freezing, ReplicatingStrip
from aggswap.contracts.terms.common import Terms
from aggswap.contracts.terms.fields import Inception
from aggswap.contracts.units import Units
from aggswap.theory.characteristics import Characteristic


class Contract(Terms):
    """Terms with one floating leg. In the methods, ``dates`` are the observation dates."""

    @property
    def degree(self) -> int:
        """The power of the log return that the rate scales with."""
        return 2

    @abstractmethod
    def characteristic(self, inception: Inception) -> Characteristic:
        """The ``(u, a, b)`` that the contract pays, or that hedges it."""

    @abstractmethod
    def leg(self, inception: Inception, strips: tuple[ReplicatingStrip, ...], dates: tuple[date, ...]) -> Leg:
        """The floating leg, given the strips that replicate the characteristic."""

    def resets(self, dates: tuple[date, ...]) -> tuple[date, ...]:
        """When ``b`` is set anew."""
        return dates

    def freezing(self) -> Freezing:
        """When the hedge keeps its options, and trades only the forward."""
        return Freezing.NEVER

    def per_year(self, dates: tuple[date, ...]) -> float:
        """The factor that annualises a rate."""
        return 365 / (dates[-1] - dates[0]).days

    def size(self, inception: Inception) -> float:
        """The natural scale of the rate: the inception variance, to the power of half the degree."""
        return float(inception.reference_variance ** (self.degree / 2))

    def units(self, inception: Inception, dates: tuple[date, ...]) -> Units:
        """The units of the strike and the notional."""
        if self.quoted_as == "standardised":
            return Units("standardised", inception.reference_variance ** (-self.degree / 2))
        if self.quoted_as == "annualised":
            return Units("annualised", self.per_year(dates))
        return Units("raw")

    def schedule_terms(self, dates: tuple[date, ...]) -> dict[str, object]:
        """Terms that the schedule decides, and that a struck termsheet records."""
        return {}
