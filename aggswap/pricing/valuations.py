"""What a live swap is worth, and what a matured one pays."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from aggswap.contracts.legs.leg import Estimate
from aggswap.contracts.records.checks import warn_of_strike
from aggswap.contracts.records.fixings import FixingRow
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.pricing.live_swaps import LiveSwap, warn_of_model
from aggswap.result import Result


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Valuation(Result):
    """Money is from the termsheet's side. Legs are decimals over the swap's whole life."""

    live: LiveSwap
    estimate: Estimate

    @classmethod
    def of(cls, live: LiveSwap) -> "Valuation":
        estimate = live.expect(live.swap.strike)
        warn_of_model(live, estimate.lines)
        first, last = live.swap.legs[0].dates[0], live.swap.maturity
        share_left = min((last - live.day) / (last - first), 1.0)
        if (
            live.is_open and share_left > 0.25 and "days_out_of_range" not in estimate.lines
        ):  # the market may have moved far since
            warn_of_strike(live.swap, estimate.remaining / share_left, most_times=25)
        return cls(live=live, estimate=estimate)

    @property
    def accrued(self) -> float:
        """Includes the running period, as if it ended now."""
        return self.estimate.accrued

    @property
    def remaining(self) -> float:
        return self.estimate.remaining

    @property
    def present_value(self) -> float:
        """Discounted from the payment date. From maturity on it is the amount to be paid."""
        return float(self.live.discount * self.live.swap.pnl(self.estimate.total)) + 0.0

    @property
    def settlement_amount(self) -> float | None:
        """None until maturity."""
        return self.present_value if self.live.day >= self.live.swap.maturity else None

    def to_dict(self) -> dict[str, Any]:
        swap = self.live.swap
        return {
            "as_of": str(self.live.day),
            "present_value": self.present_value,
            "accrued": self.accrued,
            "running": self.estimate.running,
            "remaining": self.remaining,
            "strike": swap.strike,
            "stderr": self.estimate.stderr,
            "discount": self.live.discount,
            "currency": swap.listing.currency,
            "settlement_amount": self.settlement_amount,
            "payment_date": str(swap.payment_date),
            "notional": abs(swap.notional),
            "unwind_cash": sum(unwind.cash for unwind in self.live.terms.unwinds if unwind.date <= self.live.day),
            "crash_guard_days": [str(day) for day in self.live.accrual.guarded_days],
        }


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Fixing(Result):
    """The row that `fix` recorded."""

    terms: Termsheet
    day: date
    row: FixingRow
    action: str
    """"recorded", "unchanged" or "restated"."""
    history: Mapping[date, FixingRow]
    on_smile: tuple[float, ...]
    """Strikes that should be marked at their mids, and had no usable quote."""
    quotes: str = ""
    """A digest of the bids and asks that it was made from."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "date": str(self.day),
            "status": "observed" if self.row else "disrupted",
            **self.row,
            "on_smile": list(self.on_smile),
        }
