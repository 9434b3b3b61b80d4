"""What is accepted as a pandas DataFrame, in a form that a type checker knows without pandas' stubs."""

from typing import Any, Protocol, runtime_checkable


@runtime_checkable
class DataFrameLike(Protocol):
    @property
    def columns(self) -> Any: ...

    @property
    def iloc(self) -> Any: ...
