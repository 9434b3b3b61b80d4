"""What every result can do."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Presenter(Protocol):
    """Whatever turns results into text, plots and HTML."""

    def summary(self, result: "Result") -> str: ...
    def plot(self, result: "Result") -> "Figure": ...
    def page(self, result: "Result") -> str: ...
    def fragment(self, result: "Result") -> str: ...


_presenter: Callable[[], Presenter]


def register_presenter(load: Callable[[], Presenter]) -> None:
    """``load`` is not called until a result is shown."""
    global _presenter
    _presenter = load


def data_frame(data: Any, **options: Any) -> "pd.DataFrame":
    """pandas is slow to import, so it is loaded only when a frame is asked for."""
    import pandas as pd

    return pd.DataFrame(data, **options)


class Result(ABC):
    """A frozen answer. Rates are decimals over a swap's whole life; tables and plots show desk units."""

    @abstractmethod
    def to_dict(self) -> Any:
        """Plain values, as ``--json`` prints them."""

    def to_frame(self) -> "pd.DataFrame":
        """The result as a pandas DataFrame."""
        import pandas as pd

        return pd.json_normalize(self.to_dict())

    def summary(self) -> str:
        """The tables that the command line prints."""
        return _presenter().summary(self)

    def plot(self) -> "Figure":
        """A matplotlib figure."""
        return _presenter().plot(self)

    def to_html(self) -> str:
        """One self-contained page, with tables and plots."""
        return _presenter().page(self)

    def _repr_html_(self) -> str:
        return _presenter().fragment(self)

    def __repr__(self) -> str:
        return self.summary()
