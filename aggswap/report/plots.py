"""The figure that holds a result's charts."""

import base64
import io
from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from aggswap.report import backtest_charts, deal_charts, desk_charts, history_charts, market_charts, trade_charts
from aggswap.report.describe import charts_of
from aggswap.report.documents import Chart
from aggswap.result import Result

# Importing each of these registers the charts of its results.
_REGISTERED = (backtest_charts, deal_charts, desk_charts, history_charts, market_charts, trade_charts)
SIZE = (5.6, 3.5)
_STYLE: dict[Any, Any] = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.titlesize": 10,
    "grid.color": "#e6e8eb",
    "font.size": 9,
    "legend.frameon": False,
    "text.parse_math": False,  # a dollar sign in a user's name for a trade is only that
    "svg.hashsalt": "aggswap",
}
_ONE_AT_A_TIME = RLock()


@contextmanager
def styled() -> Iterator[None]:
    """matplotlib's style is global, so one thread draws at a time and gives the caller's back."""
    with _ONE_AT_A_TIME, mpl.rc_context(_STYLE):
        yield


def draw(chart: Chart, axes: Any) -> None:
    chart.draw(axes)
    axes.set_title(chart.title)
    if (entries := len(axes.get_legend_handles_labels()[0])) > 1:
        axes.legend(
            loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=entries if entries <= 4 else 3, columnspacing=1.2
        )


def plot(result: Result) -> Figure:
    from matplotlib import pyplot

    panels = charts_of(result) or [Chart("Nothing to draw", lambda axes: axes.set_axis_off())]
    columns = 3 if len(panels) == 3 else min(len(panels), 2)
    rows = -(-len(panels) // columns)
    with styled():
        figure = pyplot.figure(figsize=(SIZE[0] * columns, SIZE[1] * rows), layout="constrained")
        for i, chart in enumerate(panels, 1):
            draw(chart, figure.add_subplot(rows, columns, i))
    return figure


def chart_images(result: Result) -> list[tuple[str, str]]:
    """Each chart's title, and its picture as a data URL."""
    images = []
    for chart in charts_of(result):
        buffer = io.BytesIO()
        with styled():
            figure = Figure(SIZE, layout="constrained")
            draw(chart, figure.add_subplot())
            figure.savefig(buffer, format="svg", dpi=160, metadata={"Date": None, "Creator": None})
        images.append((chart.title, "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()))
    return images
