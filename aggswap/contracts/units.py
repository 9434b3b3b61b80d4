"""The one place where decimals over a swap's life become desk units."""

from dataclasses import dataclass
from math import copysign, sqrt

PRICE_DIGITS = 5
"""The significant digits to which a price is shown, and so dealt."""


@dataclass(frozen=True)
class Units:
    """The quoted rate is ``scale`` times the raw rate, or the square root of that."""

    label: str
    scale: float = 1.0
    takes_a_square_root: bool = False

    @classmethod
    def of_variance(cls, per_year: float) -> "Units":
        """Volatility points, for a raw rate that is a variance. ``per_year`` annualises a variance."""
        return cls("vol points", 100**2 * per_year, takes_a_square_root=True)

    @classmethod
    def of_volatility(cls, per_year: float) -> "Units":
        """Volatility points, for a raw rate that is the square root of a variance."""
        return cls("vol points", 100 * sqrt(per_year))

    def quoted(self, raw: float) -> float:
        return copysign(sqrt(abs(raw) * self.scale), raw) if self.takes_a_square_root else raw * self.scale

    def shown(self, raw: float) -> float:
        """The quoted rate, rounded as a price is. Whole numbers are never rounded away."""
        quoted = self.quoted(raw)
        return float(f"{quoted:.{PRICE_DIGITS}g}") if abs(quoted) < 10**PRICE_DIGITS else float(round(quoted))

    def raw(self, quoted: float) -> float:
        return (quoted * abs(quoted) if self.takes_a_square_root else quoted) / self.scale

    def money_per_raw(self, notional: float, raw_strike: float) -> float:
        """A vega notional becomes a variance amount on division by twice the strike."""
        return notional * self.scale / (2 * self.quoted(raw_strike) if self.takes_a_square_root else 1)
