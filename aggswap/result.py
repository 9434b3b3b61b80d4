"""What every result can do."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Result(ABC):
    """A frozen answer. Rates are decimals over a swap's whole life; tables and plots show desk units."""

    @abstractmethod
    def to_dict(self) -> Any:
        """Plain values, as ``--json`` prints them."""

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        values = self.to_dict()
        return pd.json_normalize(values)

    def summary(self) -> str:
        from aggswap.report.text import summary

        return summary(self)

    def plot(self) -> "Figure":
        from aggswap.report.plots import plot

        return plot(self)

    def to_html(self) -> str:
        """One self-contained page, with tables and plots."""
        from aggswap.report.pages import page

        return page(self)

    def _repr_html_(self) -> str:
        from aggswap.report.pages import fragment

        return fragment(self)

    def __repr__(self) -> str:
        return self.summary()
