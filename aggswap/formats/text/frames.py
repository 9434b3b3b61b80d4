"""A table may be a file, a pandas DataFrame or a Series. The last two are in a form
that a type checker knows without pandas' stubs."""

import os
from datetime import date
from pathlib import Path
from typing import Any, Protocol, TypeAlias, runtime_checkable

from aggswap.errors import AggswapError
from aggswap.formats.text.streams import PathLike


@runtime_checkable
class DataFrameLike(Protocol):
    @property
    def columns(self) -> Any: ...

    @property
    def iloc(self) -> Any: ...


@runtime_checkable
class SeriesLike(Protocol):
    @property
    def iloc(self) -> Any: ...

    def to_frame(self, name: Any = ...) -> Any: ...


TableLike: TypeAlias = PathLike | DataFrameLike | SeriesLike
TableSource: TypeAlias = Path | DataFrameLike


def is_a_table(given: object) -> bool:
    return isinstance(given, str | os.PathLike) or hasattr(given, "iloc")


def as_source(given: Any, argument: str, values: str = "value") -> TableSource:
    """A Series becomes a column named ``values``, and an index of dates with no name becomes one named date."""
    if isinstance(given, str | os.PathLike):
        return Path(given)
    if not is_a_table(given):
        raise AggswapError(f"{argument} is a path or a pandas DataFrame, not {type(given).__name__}.")
    frame = given if isinstance(given, DataFrameLike) else given.to_frame(values)
    return _with_its_dates_named(frame)


def _with_its_dates_named(frame: Any) -> DataFrameLike:
    first = next(iter(frame.index), None)
    is_dated = isinstance(first, date) or (isinstance(first, str) and first[:4].isdecimal() and first[4:5] == "-")
    needs_a_name = is_dated and not frame.index.name and "date" not in frame.columns
    named: DataFrameLike = frame.rename_axis("date") if needs_a_name else frame
    return named


def name_of(source: TableSource) -> str:
    return str(source) if isinstance(source, Path) else "the DataFrame"
