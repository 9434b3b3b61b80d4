"""A struck trade, with everything that a calculation agent needs."""

from dataclasses import dataclass
from typing import Any

from aggswap import __version__
from aggswap.contracts.records.fixings import fingerprint
from aggswap.contracts.swaps import Swap
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.result import Result


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Confirmation(Result):
    """A struck trade's terms in full, for the client and the calculation agent."""

    terms: Termsheet
    swap: Swap

    @property
    def reference(self) -> str:
        """The fingerprint that every row of the trade's fixings carries."""
        return fingerprint(self.swap)

    def to_dict(self) -> dict[str, Any]:
        swap = self.swap
        return {
            "reference": self.reference,
            "terms": self.terms.model_dump(mode="json", exclude_none=True, exclude={"claims", "a", "b", "convex"}),
            "calculation_agent": self.terms.calculation_agent or self.terms.dealer,
            "strike": swap.strike,
            "amount": abs(swap.amount),
            "currency": swap.listing.currency,
            "observation_dates": [str(day) for day in swap.dates],
            "payment_date": str(swap.payment_date),
            "aggswap_version": __version__,
        }
