"""Checked records, and errors about them that name the field and the fix."""

import re
from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, Generic, Self, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from aggswap.dates import parse_date
from aggswap.errors import AggswapError, suggest

FORMAT = 1
"""The version of every file aggswap writes."""
_BRANCHES = ("text", "other", "word", "dates")  # the tags of unions, which pydantic puts in a location


def _number(value: object) -> object:
    if isinstance(value, bool | str):
        raise ValueError("it must be a number, with no quotes, commas or percent sign")
    if isinstance(value, int | float) and (abs(value) > 1e20 or 0 < abs(value) < 1e-30):
        raise ValueError("that is out of all range. Check its exponent")
    return value


def _word(value: object) -> object:
    return value.strip().lower().replace("ized", "ised") if isinstance(value, str) else value


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_number)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), BeforeValidator(_number)]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False), BeforeValidator(_number)]
Day = Annotated[date, BeforeValidator(parse_date)]
TomlTable = Mapping[str, object]
"""The fields of a nested record, as a caller may give them."""
AnyCase = BeforeValidator(_word)


if TYPE_CHECKING:
    _Stored = TypeVar("_Stored")
    _Given = TypeVar("_Given")

    class Converted(Generic[_Stored, _Given]):
        """Tells a type checker that a field is given as one type and stored as another, as text becomes a date."""

        def __get__(self, record: object, owner: object) -> _Stored: ...
        def __set__(self, record: object, value: _Given) -> None: ...

else:

    class Converted:
        def __class_getitem__(cls, types):
            return types[0]


def default(value: object) -> Any:
    """The default of a :class:`Converted` field."""
    return value


class Checked(BaseModel):
    """A frozen record that refuses fields it does not know."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True, defer_build=True)

    @classmethod
    def parse(cls, fields: Mapping[str, Any], source: str) -> Self:
        """Build the record, or raise an error that names ``source`` and each field at fault."""
        try:
            return cls.model_validate(fields)
        except ValidationError as error:
            problems: dict[str, str] = {}
            for problem in error.errors():
                path, owner = _locate(cls, problem["loc"])
                problems.setdefault(path, _explain(path, owner, problem))
            raise AggswapError("\n".join(f"{source}: {text}" for text in problems.values())) from None


def check_format(version: object, source: str) -> None:
    if version is None:
        raise AggswapError(f"{source}: format is missing. Add format = {FORMAT} at the top.")
    if isinstance(version, bool | str):
        raise AggswapError(f"{source}: format is {version!r}. Write it as format = {FORMAT}, with no quotes.")
    if version != FORMAT:
        raise AggswapError(
            f"{source}: format is {version!r}, and this release reads format {FORMAT}. "
            "If a newer release wrote the file, upgrade aggswap."
        )


def _records(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [record for part in get_args(annotation) for record in _records(part)]


def _locate(record: type[BaseModel], location: tuple[int | str, ...]) -> tuple[str, type[BaseModel]]:
    """The dotted path of a problem, and the record that holds its last field."""
    parts: list[str] = []
    for i, part in enumerate(location):
        if isinstance(part, int):
            parts[-1] += f"[{part + 1}]"
            continue
        if part not in _BRANCHES:
            parts.append(part)
        if part in record.model_fields and any(p not in _BRANCHES and isinstance(p, str) for p in location[i + 1 :]):
            record = next(iter(_records(record.model_fields[part].annotation)), record)
    return ".".join(parts), record


def _explain(path: str, owner: type[BaseModel], problem: Mapping[str, Any]) -> str:
    name = path.rpartition(".")[2]
    seen = problem["input"]
    kind = problem["type"]
    if kind == "extra_forbidden":
        return f"{path} is not a field here. {suggest(name, owner.model_fields)}"
    if kind == "missing":
        return f"{path} is missing. Add it: {owner.model_fields[name].description or 'it has no default.'}"
    reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should").rstrip(".")
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", problem["ctx"]["expected"])
        return f"{path} is {seen!r}, which is not known. {suggest(str(seen), choices) if choices else reason}"
    reason += "" if reason.endswith("?") else "."
    if isinstance(seen, Mapping):
        return f"{path}: {reason}" if path else reason
    shown = repr(seen) if isinstance(seen, str) else str(seen)
    return f"{path} is {shown[:60]}, but {reason}"
