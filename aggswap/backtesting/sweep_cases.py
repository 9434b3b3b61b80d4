"""The inputs of a simulation, with one setting changed by name."""

from dataclasses import dataclass, fields, replace
from typing import Any

from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.errors import AggswapError, suggest
from aggswap.hedging.policies import HedgePolicy
from aggswap.market.models.model_market import ModelMarket
from aggswap.market.models.parameters import Model
from aggswap.validation import Checked


@dataclass(frozen=True)
class SweepCase:
    terms: Termsheet
    market: ModelMarket
    policy: HedgePolicy
    real: Model | None
    """The model that paths follow, if it is not the market's."""

    def check_setting(self, setting: str) -> None:
        name = setting.partition(".")[0]
        known = [*self._policy_settings(), *type(self.terms).model_fields, *type(self.market.model).model_fields]
        if name != "world" and name not in known:
            raise AggswapError(f"{setting} is not a setting. {suggest(name, known)}")

    def changed(self, setting: str, value: Any) -> "SweepCase":
        name, _, inner = setting.partition(".")
        if name in self._policy_settings():
            return replace(self, policy=replace(self.policy, **{name: value}))
        if name == "world":
            return replace(self, real=_changed_model(self.real or self.market.model, inner, value))
        if name in type(self.terms).model_fields:
            return replace(self, terms=self.terms.amended(**{name: _nested(self.terms, name, inner, value)}))
        model = _changed_model(self.market.model, setting, value)
        return replace(self, market=ModelMarket(model, self.market.source))

    def _policy_settings(self) -> list[str]:
        return [setting.name for setting in fields(self.policy)]


def _nested(record: Checked, name: str, inner: str, value: Any) -> Any:
    """The new value of the field ``name``, which is a table if ``inner`` names one of its fields."""
    if not inner:
        return value
    table = getattr(record, name, None)
    if not isinstance(table, Checked):
        raise AggswapError(f"there is no [{name}] table whose {inner} could be swept. Add one.")
    return {**table.model_dump(), inner: value}


def _changed_model(model: Model, setting: str, value: Any) -> Model:
    name, _, inner = setting.partition(".")
    return type(model).parse({**model.model_dump(), name: _nested(model, name, inner, value)}, "--sweep")
