"""The presenter behind every result's ``summary()``, ``plot()`` and ``to_html()``.

matplotlib and jinja2 are imported only for a plot or a page.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from aggswap.report import summaries
from aggswap.report.describe import describe
from aggswap.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TABLES = ("deal", "trade", "desk", "day", "client", "market", "backtest", "history")


def _register_tables(result: Result) -> None:
    """Importing a module of tables registers those of its results. Only as many are imported as it takes."""
    for name in _TABLES:
        if describe.dispatch(type(result)) is describe.dispatch(Result):
            import_module(f"aggswap.report.{name}_tables")


def summary(result: Result, details: bool) -> str:
    _register_tables(result)
    return summaries.summary(result, details)


def plot(result: Result) -> "Figure":
    from aggswap.report import plots

    return plots.plot(result)


def page(result: Result) -> str:
    from aggswap.report import pages

    _register_tables(result)
    return pages.page(result)


def fragment(result: Result) -> str:
    from aggswap.report import pages

    _register_tables(result)
    return pages.fragment(result)
