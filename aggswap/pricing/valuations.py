"""What a live swap is worth, and what a matured one pays."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from aggswap.contracts.fixings import Row
from aggswap.contracts.legs import Estimate
from aggswap.pricing.lives import Life
from aggswap.result import Result


@dataclass(frozen=True, repr=False, eq=False)
class Valuation(Result):
    """Money is from the termsheet's side. Legs are decimals over the swap's whole life."""

    life: Life
    estimate: Estimate

    @classmethod
    def of(cls, life: Life) -> "Valuation":
        if life.day >= life.swap.maturity:
            assert life.swap.strike is not None
            return cls(life, Estimate(float(life.record.floating(life.swap.strike)), 0.0))
        return cls(life, life.record.expect(life.outlook, life.swap.strike))

    @property
    def accrued(self) -> float:
        """Includes the running period, as if it ended now."""
        return self.estimate.accrued

    @property
    def remaining(self) -> float:
        return self.estimate.remaining

    @property
    def present_value(self) -> float:
        """Discounted from maturity; the few days to payment are not discounted."""
        return float(self.life.discount * self.life.swap.pnl(self.estimate.total))

    @property
    def settlement_amount(self) -> float | None:
        """None until maturity."""
        return self.present_value if self.life.day >= self.life.swap.maturity else None

    def to_dict(self) -> dict[str, Any]:
        swap = self.life.swap
        return {
            "as_of": str(self.life.day),
            "present_value": self.present_value,
            "accrued": self.accrued,
            "running": self.estimate.running,
            "remaining": self.remaining,
            "strike": swap.strike,
            "stderr": self.estimate.stderr,
            "discount": self.life.discount,
            "currency": swap.listing.currency,
            "settlement_amount": self.settlement_amount,
            "payment_date": str(swap.payment_date),
        }


@dataclass(frozen=True, repr=False, eq=False)
class Fixing(Result):
    """The row that `fix` recorded."""

    day: date
    row: Row
    action: str
    """"recorded", "unchanged" or "restated"."""
    history: Mapping[date, Row]

    def to_dict(self) -> dict[str, Any]:
        return {"date": str(self.day), "status": "observed" if self.row else "disrupted", **self.row}
