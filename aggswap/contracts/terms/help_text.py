"""What ``help()`` shows for a contract class: what it pays and its fields, and not pydantic's machinery."""

import inspect
import textwrap
from functools import cache
from typing import TYPE_CHECKING, Any, dataclass_transform

from pydantic import BaseModel, Field, PrivateAttr
from pydantic.fields import FieldInfo

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)

_SHOWN = ("amended", "listing", "source")
_FIRST = ("underlying", "side", "maturity", "quoted_as", "notional", "strike", "vega_notional", "strike_vol")
_AUTOMATIC = ("format", "contract")


@dataclass_transform(kw_only_default=True, field_specifiers=(Field, PrivateAttr))
class HelpfulClass(ModelMetaclass):
    """The metaclass of termsheets. It writes each class's docstring from its fields."""

    def __init__(cls, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        cls.__doc__ = _help_text(cls)

    def __dir__(cls) -> list[str]:
        """``help()`` documents each name here. Everything else still works."""
        kind: Any = cls
        return [*_SHOWN, *kind.model_fields]

    @property
    def __signature__(cls) -> inspect.Signature:
        kind: Any = cls
        return inspect.Signature([_parameter(name, kind.model_fields[name]) for name in _field_names(kind)])

    @__signature__.setter
    def __signature__(cls, pydantics_own: object) -> None:
        """pydantic sets one when the class is first used. It is full of validators, so it is not kept."""


def _parameter(name: str, info: FieldInfo) -> inspect.Parameter:
    default = inspect.Parameter.empty if info.is_required() else info.default
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)


def _field_names(kind: Any) -> list[str]:
    return sorted(kind.model_fields, key=lambda name: _FIRST.index(name) if name in _FIRST else len(_FIRST))


def _help_text(kind: Any) -> str:
    paragraphs = [inspect.cleandoc(kind.__doc__ or kind.__name__)]
    if formula := getattr(kind, "formula", None):
        pays = "The long side receives notional × (floating leg − strike), both in quoted units."
        paragraphs.append(
            textwrap.fill(f"{pays} The floating leg is {kind.in_words}. Each period adds {formula}.", 100)
        )
    fields = kind.model_fields
    names = [name for name in _field_names(kind) if name not in _AUTOMATIC]
    paragraphs.append("\n".join(["Fields", "------", *(_field_text(name, fields[name]) for name in names)]))
    return "\n\n".join(paragraphs)


def _field_text(name: str, info: FieldInfo) -> str:
    heading = name
    if info.is_required():
        heading += " (required)"
    elif isinstance(info.default, str | int | float):
        heading += f" = {info.default!r}"
    return f"{heading}\n{_indented(info.description or '')}"


@cache
def _indented(description: str) -> str:
    """Most fields are shared by every contract, and wrapping each again would slow every command's start."""
    return textwrap.indent(textwrap.fill(" ".join(description.split()), 96), "    ")


def first_paragraph_only(schema: dict[str, Any], kind: type) -> None:
    """A JSON Schema describes each field itself, so it needs no list of them."""
    schema["description"] = (kind.__doc__ or "").partition("\n\n")[0]
