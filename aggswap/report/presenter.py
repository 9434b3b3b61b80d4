"""The presenter behind every result's ``summary()``, ``plot()`` and ``to_html()``.

matplotlib and jinja2 are imported only for a plot or a page.
"""

from typing import TYPE_CHECKING

from aggswap.report import (
    backtest_tables,
    client_tables,
    deal_tables,
    desk_tables,
    history_tables,
    market_tables,
    trade_tables,
)
from aggswap.report.summaries import summary
from aggswap.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["fragment", "page", "plot", "summary"]
# Importing each of these registers the tables of its results.
_REGISTERED = (backtest_tables, client_tables, deal_tables, desk_tables, history_tables, market_tables, trade_tables)


def plot(result: Result) -> "Figure":
    from aggswap.report import plots

    return plots.plot(result)


def page(result: Result) -> str:
    from aggswap.report import pages

    return pages.page(result)


def fragment(result: Result) -> str:
    from aggswap.report import pages

    return pages.fragment(result)
