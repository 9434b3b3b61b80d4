"""What every result can do."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_USERS_TEXT = ("name", "swap", "reference")
_MOST_FIGURES = 5


class Presenter(Protocol):
    """Whatever turns results into text, plots and HTML."""

    def summary(self, result: "Result", details: bool) -> str: ...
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


def with_real_dates(frame: "pd.DataFrame") -> "pd.DataFrame":
    """A copy in which dates that were text, in a column or the index, are of pandas' own type for dates.

    Those that are ``datetime.date`` stay so, since programs compare them with one.
    """
    import pandas as pd

    def are_dates(values: Any) -> bool:
        if values.dtype.kind != "O" or values.name in _USERS_TEXT:
            return False
        known = values.dropna()
        return len(known) > 0 and all(isinstance(value, str) and _ISO_DATE.fullmatch(value) for value in known)

    frame = frame.assign(**{name: pd.to_datetime(frame[name]) for name in frame if are_dates(frame[name])})
    if frame.index.nlevels == 1 and are_dates(frame.index):
        frame.index = pd.to_datetime(frame.index)
    return frame


class Result(ABC):
    """A frozen answer. Rates are decimals over a swap's whole life; tables and plots show desk units."""

    @abstractmethod
    def to_dict(self) -> Any:
        """Plain values, as ``--json`` prints them."""

    def to_frame(self) -> "pd.DataFrame":
        """The result as a pandas DataFrame. Its dates are dates, and never text."""
        return with_real_dates(self._frame())

    def _frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.json_normalize(self.to_dict())

    def summary(self, *, details: bool = False) -> str:
        """The tables that the command line prints. With ``details``, also those that only a page shows."""
        return _presenter().summary(self, details)

    def plot(self) -> "Figure":
        """A matplotlib figure."""
        return _presenter().plot(self)

    def to_html(self) -> str:
        """One self-contained page, with tables and plots."""
        return _presenter().page(self)

    def _repr_html_(self) -> str:
        return _presenter().fragment(self)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        """One line, with the first few figures. ``print`` shows the tables."""
        content = self.to_dict()
        if isinstance(content, list):
            return f"<{type(self).__name__}: {len(content)} rows>"
        shown = [_short(name, value) for name, value in content.items() if isinstance(value, str | int | float | list)]
        return f"<{type(self).__name__}: {', '.join(shown[:_MOST_FIGURES])}>"


def _short(name: str, value: str | float | list[Any]) -> str:
    if isinstance(value, list):
        return f"{len(value)} {name}"
    if isinstance(value, float):
        return f"{name}={value:,.0f}" if abs(value) >= 1000 else f"{name}={value:.5g}"
    return f"{name}={value!r}"
