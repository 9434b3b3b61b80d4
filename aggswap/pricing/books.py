"""One result for each termsheet of a book."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from aggswap.pricing.live_swaps import LiveSwap
from aggswap.result import Result

if TYPE_CHECKING:
    import pandas as pd


class _Valued(Protocol):
    """A quote or a valuation."""

    @property
    def live(self) -> LiveSwap: ...
    @property
    def present_value(self) -> float: ...
    def to_dict(self) -> dict[str, Any]: ...


_Each = TypeVar("_Each", bound=_Valued, covariant=True)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Book(Result, Mapping[str, _Each]):
    """A mapping from each trade's name to its result."""

    results: Mapping[str, _Each]

    def __getitem__(self, name: str) -> _Each:
        return self.results[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    __hash__ = object.__hash__  # a mapping would otherwise have none

    @property
    def present_values(self) -> dict[str, float]:
        """By currency. For a book of quotes, it is what the strikes are off the fair rates."""
        totals: dict[str, float] = {}
        for result in self.results.values():
            currency = result.live.swap.listing.currency
            totals[currency] = totals.get(currency, 0.0) + result.present_value
        return totals

    def to_dict(self) -> dict[str, Any]:
        totals = self.present_values
        return {
            "swaps": [{"name": name, **result.to_dict()} for name, result in self.results.items()],
            "present_value": sum(totals.values()) if len(totals) == 1 else None,
            "present_values": totals,
        }

    def _frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.json_normalize(self.to_dict()["swaps"]).set_index("name")
