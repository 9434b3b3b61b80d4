"""The one place where decimals over a swap's life become desk units."""

from dataclasses import dataclass
from math import copysign, sqrt


@dataclass(frozen=True)
class Units:
    """The quoted rate is ``scale`` times the raw rate, or the root of that."""

    label: str
    scale: float = 1.0
    root: bool = False

    @classmethod
    def volatility_points(cls, per_year: float, of_variance: bool) -> "Units":
        """``per_year`` annualises a variance. The raw rate is a variance, or the root of one."""
        return cls("vol points", 100**2 * per_year if of_variance else 100 * sqrt(per_year), of_variance)

    def quoted(self, raw: float) -> float:
        return copysign(sqrt(abs(raw) * self.scale), raw) if self.root else raw * self.scale

    def raw(self, quoted: float) -> float:
        return (quoted**2 if self.root else quoted) / self.scale

    def money_per_raw(self, notional: float, raw_strike: float) -> float:
        """A vega notional becomes a variance amount on division by twice the strike."""
        return notional * self.scale / (2 * self.quoted(raw_strike) if self.root else 1)
