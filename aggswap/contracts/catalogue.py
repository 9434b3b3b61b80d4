"""The contracts that have one floating leg, by name."""

from collections.abc import Mapping
from typing import Any

from aggswap.contracts import aggregating, conventional
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.errors import AggswapError, suggest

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
    conventional.ConventionalVarianceSwap,
    conventional.GammaSwap,
    conventional.ConventionalCorridorSwap,
    conventional.ConditionalVarianceSwap,
    conventional.VolatilitySwap,
    conventional.ConventionalThirdMomentSwap,
    conventional.ConventionalFourthMomentSwap,
)
SINGLE_CONTRACTS = {kind.model_fields["contract"].default: kind for kind in _CLASSES}
"""Those that a file can hold."""
_FROM_PYTHON: dict[str, type[Termsheet]] = {
    "custom": aggregating.CustomSwap,
    "generalised_variance": aggregating.GeneralisedVarianceSwap,
}


def parse_contract(fields: Mapping[str, Any], source: str, known: Mapping[str, type[Termsheet]]) -> Termsheet:
    """The termsheet of the ``known`` contract that ``fields`` name."""
    name = str(fields.get("contract", "")).lower()
    if not name:
        hint = "This is a model file, not a termsheet." if "model" in fields else f"Add one of {', '.join(known)}."
        raise AggswapError(f"{source}: contract is missing. {hint}")
    kind = known.get(name) or _FROM_PYTHON.get(name)
    if kind is None:
        raise AggswapError(f"{source}: contract is {fields['contract']!r}, which is not known. {suggest(name, known)}")
    for term in fields.keys() - kind.model_fields.keys():
        if owners := [other for other, owner in known.items() if term in owner.model_fields]:
            fix = "Use quoted_as, notional and strike." if term in ("vega_notional", "strike_vol") else "Remove it."
            raise AggswapError(f"{source}: {term} is a term of {owners[0]}, and not of {name}. {fix}")
    return kind.parse({**fields, "contract": name}, source).named(source)
