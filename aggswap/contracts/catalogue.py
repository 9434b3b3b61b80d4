"""Every contract by name, and linear packages of them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, TypeAdapter, ValidationError, model_validator

from aggswap.contracts import aggregating, conventional
from aggswap.contracts.fields import Inception
from aggswap.contracts.legs import Leg
from aggswap.contracts.termsheets import Opening, Termsheet
from aggswap.contracts.units import Units
from aggswap.errors import AggswapError, suggest
from aggswap.theory.characteristics import Characteristic
from aggswap.validation import Number

_INHERITED = ("start_date", "maturity", "quoted_as", "monitoring", "fixing", "grid")
_PACKAGE_ONLY = (
    *("underlying", "side", "trade_date", "notional", "strike", "vega_notional", "strike_vol", "cap"),
    *("tails", "disrupted_days", "payment_lag"),
)


class Package(Termsheet):
    """A weighted sum of contracts on one underlying, with one strike and netted tickets.

    Its rate is the sum of each leg's weight times that leg's quoted rate, and is paid at its maturity.
    """

    contract: Literal["package"] = "package"
    legs: Annotated[tuple[dict[str, Any], ...], Field(min_length=1, max_length=50)]
    """Tables, each with a contract, a weight and that contract's own fields. A leg takes start_date,
    maturity, quoted_as, monitoring, fixing and grid from the package unless it gives its own."""
    formula: ClassVar[str] = "the weighted sum of its legs' own"

    def check_amounts(self) -> None:
        if self.notional is None:
            raise ValueError("notional is missing. Add it: money per unit of the package's rate")

    @model_validator(mode="after")
    def _legs_are_sound(self) -> Self:
        last = max(terms.maturity for _, terms in self.parts())
        if last != self.maturity:
            raise ValueError(f"maturity is {self.maturity}, but the last leg ends on {last}. Make them the same")
        return self

    def parts(self) -> list[tuple[float, Termsheet]]:
        parts = []
        for i, leg in enumerate(self.legs, 1):
            fields, where = dict(leg), f"legs[{i}]"
            if misplaced := [name for name in _PACKAGE_ONLY if name in fields]:
                raise ValueError(f"{where}: a leg cannot have its own {misplaced[0]}. Remove it")
            if fields.get("contract") in ("package", "volatility", "conditional_variance"):
                raise ValueError(f"{where}: {fields['contract']} is not a linear contract, so it cannot be a leg")
            try:
                weight = TypeAdapter(Number).validate_python(fields.pop("weight", None))
            except ValidationError:
                raise ValueError(f"{where}: weight must be a number, such as 1 or -0.5") from None
            shared = {name: getattr(self, name) for name in (*_INHERITED, "underlying", "side", "trade_date")}
            terms = termsheet({**shared, "notional": 1.0, **fields}, where)
            parts.append((weight, terms.named(f"{self.source}: {where}")))
        return parts

    @property
    def is_open(self) -> bool:
        return any(terms.is_open for _, terms in self.parts())

    def fixed(self, opening: Opening) -> Self:
        levels = [terms.fixed(opening).struck_fields() for _, terms in self.parts()]
        kept = ("grid", "inception", "expected_n")
        legs = tuple(
            {**leg, **{n: own[n] for n in kept if n in own}} for leg, own in zip(self.legs, levels, strict=True)
        )
        return self.model_copy(update={"legs": legs})

    def resolved_legs(self) -> tuple[Leg, ...]:
        return tuple(
            replace(leg, weight=weight * terms.resolved_amounts()[0].scale)
            for weight, terms in self.parts()
            for leg in terms.resolved_legs()
        )

    def resolved_amounts(self) -> tuple[Units, float, float | Literal["fair"]]:
        assert self.notional
        return Units("package units"), self.notional, self.strike

    def struck_fields(self) -> dict[str, Any]:
        return {**super().struck_fields(), "legs": list(self.legs)}

    def characteristic(self, inception: Inception) -> Characteristic:
        raise TypeError("a package has one characteristic for each leg")

    def leg(self, inception: Inception, **shared: Any) -> Leg:
        raise TypeError("a package has several legs")


_CLASSES: tuple[type[Termsheet], ...] = (
    aggregating.LogVarianceSwap,
    aggregating.SecondMomentSwap,
    aggregating.ThirdMomentSwap,
    aggregating.FourthMomentSwap,
    aggregating.CentralMomentSwap,
    aggregating.EntropyVarianceSwap,
    aggregating.SimpleVarianceSwap,
    aggregating.PowerVarianceSwap,
    aggregating.CorridorVarianceSwap,
    aggregating.UpVarianceSwap,
    aggregating.DownVarianceSwap,
    aggregating.NeubergerThirdMomentSwap,
    aggregating.NeubergerGeometricSwap,
    aggregating.ArithmeticVarianceSwap,
    aggregating.ArithmeticThirdMomentSwap,
    Package,
    conventional.ConventionalVarianceSwap,
    conventional.GammaSwap,
    conventional.ConventionalCorridorSwap,
    conventional.ConditionalVarianceSwap,
    conventional.VolatilitySwap,
    conventional.ConventionalThirdMomentSwap,
    conventional.ConventionalFourthMomentSwap,
)
CONTRACTS = {kind.model_fields["contract"].default: kind for kind in _CLASSES}
"""Those that a file can hold."""
_FROM_PYTHON: dict[str, type[Termsheet]] = {
    "custom": aggregating.CustomSwap,
    "generalised_variance": aggregating.GeneralisedVarianceSwap,
}


def termsheet(fields: Mapping[str, Any], source: str) -> Termsheet:
    name = str(fields.get("contract", "")).lower()
    if not name:
        hint = "This is a model file, not a termsheet." if "model" in fields else f"Add one of {', '.join(CONTRACTS)}."
        raise AggswapError(f"{source}: contract is missing. {hint}")
    kind = CONTRACTS.get(name) or _FROM_PYTHON.get(name)
    if kind is None:
        raise AggswapError(
            f"{source}: contract is {fields['contract']!r}, which is not known. {suggest(name, CONTRACTS)}"
        )
    for field in fields.keys() - kind.model_fields.keys():
        if owners := [other for other, owner in CONTRACTS.items() if field in owner.model_fields]:
            instead = (
                " Use quoted_as, notional and strike." if field in ("vega_notional", "strike_vol") else " Remove it."
            )
            raise AggswapError(f"{source}: {field} is a term of {owners[0]}, and not of {name}.{instead}")
    return kind.parse({**fields, "contract": name}, source).named(source)
