"""Weighted sums of contracts."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, StrictBool, TypeAdapter, ValidationError, model_validator

from aggswap.contracts.catalogue import SINGLE_CONTRACTS, parse_contract
from aggswap.contracts.terms.common import Amounts, LegWeight
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.validation import Converted, Number, TomlTable

_Legs = Annotated[tuple[dict[str, Any], ...], Field(min_length=1, max_length=50)]
_INHERITED = ("start_date", "maturity", "quoted_as", "monitoring", "fixing", "grid", "start_grid")
_THE_SAME_FOR_ALL = ("underlying", "side", "trade_date", "tails", "holidays")
_PACKAGE_ONLY = (
    *("underlying", "side", "trade_date", "notional", "strike", "vega_notional", "strike_vol", "cap", "floor"),
    *("tails", "marks", "disrupted_days", "holidays", "payment_lag", "dealer", "client", "calculation_agent"),
    "unwinds",
)


class Package(Termsheet):
    """A weighted sum of contracts on one underlying, with one strike and netted tickets.

    Its rate is the sum of each leg's weight times that leg's quoted rate, and is paid at its maturity.
    """

    contract: Literal["package"] = "package"
    in_words: ClassVar[str] = "the weighted sum of the floating legs of the contracts listed"
    legs: Converted[_Legs, Sequence[TomlTable]]
    """Tables, each with a contract, a weight and that contract's own fields. One weight may be "vega_neutral". A leg
    takes start_date, maturity, quoted_as, monitoring, fixing and the grids from the package unless it gives its own."""
    crash_guard: StrictBool | None = None
    """For each listed leg that aggregates, unless it gives its own. A draft has it by default, and striking records
    it. A struck termsheet that does not give it has none."""
    formula: ClassVar[str] = "the weighted sum of its legs' own"

    @property
    def takes_a_guard(self) -> bool:
        return any(part.takes_a_guard for _, part in self.parts())

    @property
    def has_inception(self) -> bool:
        return any(leg.get("inception") for leg in self.legs)

    def amounts(self) -> Amounts:
        if self.notional is None:
            raise ValueError("notional is missing. Add it: money per unit of the package's rate")
        return Amounts(self.notional, self.strike, "strike")

    @model_validator(mode="after")
    def _legs_are_sound(self) -> Self:
        weights, legs = zip(*self.parts(), strict=True)
        if weights.count("vega_neutral") > min(1, len(legs) - 1):
            raise ValueError('only one leg can have weight = "vega_neutral", and it needs another leg to offset')
        if all(isinstance(terms.maturity, date) for terms in (self, *legs)):
            last = max(leg.expiry for leg in legs)
            if last != self.maturity:
                raise ValueError(f"maturity is {self.maturity}, but the last leg ends on {last}. Make them the same")
        return self

    def parts(self) -> list[tuple[LegWeight, Termsheet]]:
        parts = []
        for i, leg in enumerate(self.legs, 1):
            fields = dict(leg)
            where = f"legs[{i}]"
            if misplaced := [name for name in _PACKAGE_ONLY if name in fields]:
                raise ValueError(f"{where}: a leg cannot have its own {misplaced[0]}. Remove it")
            if fields.get("contract") in ("package", "volatility", "conditional_variance"):
                raise ValueError(f"{where}: {fields['contract']} is not a linear contract, so it cannot be a leg")
            weight = _weight(fields.pop("weight", None), where)
            shared = {name: getattr(self, name) for name in (*_INHERITED, *_THE_SAME_FOR_ALL)}
            terms = parse_contract({**shared, "notional": 1.0, **fields}, where, SINGLE_CONTRACTS)
            if self.crash_guard is not None:
                terms = terms.with_its_guard_stated(self.crash_guard)
            parts.append((weight, terms.named(f"{self.source}: {where}")))
        return parts


def _weight(given: object, where: str) -> LegWeight:
    if str(given).lower().replace("-", "_").replace(" ", "_") == "vega_neutral":
        return "vega_neutral"
    try:
        return TypeAdapter(Number).validate_python(given)
    except ValidationError:
        raise ValueError(f'{where}: weight must be a number, such as 1 or -0.5, or "vega_neutral"') from None


CONTRACTS: dict[str, type[Termsheet]] = {**SINGLE_CONTRACTS, "package": Package}
"""Every contract that a file can hold, by name."""


def termsheet(fields: Mapping[str, Any], source: str) -> Termsheet:
    """The termsheet of any contract, from its fields. Errors name ``source``."""
    return parse_contract(fields, source, CONTRACTS)
