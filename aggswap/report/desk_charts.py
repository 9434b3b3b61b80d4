"""Charts of a desk's day."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from aggswap.dealing.days import Day
from aggswap.dealing.unwinds import Unwind
from aggswap.hedging.fills import Fills
from aggswap.pricing.explanations import Explanation
from aggswap.pricing.fixings import BackFill
from aggswap.report import charts
from aggswap.report.charts import BLUE, GREY, ORANGE
from aggswap.report.describe import charts_of
from aggswap.report.desk_tables import cause_label
from aggswap.report.documents import Chart, nonzero


def waterfall(axes: Any, steps: Mapping[str, float], total: str) -> None:
    """Each bar starts where the one above it ends."""
    sizes = np.array(list(steps.values()))
    ends = np.cumsum(sizes)
    colours = [*(BLUE if size >= 0 else ORANGE for size in sizes), GREY]
    axes.barh([*steps, total], [*sizes, ends[-1]], left=[*(ends - sizes), 0.0], color=colours, height=0.6)
    axes.vlines(ends, np.arange(len(ends)) - 0.3, np.arange(len(ends)) + 1.3, color="black", lw=0.5)
    axes.axvline(0, color="black", lw=0.8)
    axes.invert_yaxis()
    axes.use_sticky_edges = False
    axes.grid(False, axis="y")
    axes.locator_params(axis="x", nbins=5)
    charts.in_money(axes.xaxis)


@charts_of.register
def _(explanation: Explanation) -> list[Chart]:
    parts = {"The swap": explanation.swap.lines}
    if any(explanation.hedge.lines.values()):
        parts |= {"The hedge": explanation.hedge.lines, "Together": explanation.lines}
    return [
        Chart(
            title,
            partial(waterfall, steps={cause_label(c): v for c, v in _shown(lines).items()}, total="Change in value"),
        )
        for title, lines in parts.items()
    ]


def _shown(lines: Mapping[str, float]) -> Mapping[str, float]:
    return nonzero(lines) or {"time": 0.0}


@charts_of.register
def _(day: Day) -> list[Chart]:
    panels = []
    for currency, book in day.books.items():
        if book.explanation:
            steps = {cause_label(cause): amount for cause, amount in _shown(book.explanation.lines).items()}
            panels.append(Chart(f"P&L by cause, {currency}", partial(waterfall, steps=steps, total="P&L")))
        if book.risk:
            panels += charts_of(book.risk)[:1]
    return panels


@charts_of.register
def _(unwind: Unwind) -> list[Chart]:
    steps = {"Value at mid": unwind.present_value, "Spreads": -unwind.spreads, "Fees": -unwind.hedge.fees}
    return [Chart("From mid to all-in", partial(waterfall, steps=steps, total="All-in value"))]


@charts_of.register
def _(fills: Fills) -> list[Chart]:
    by_contract: dict[str, float] = {}
    for line in fills.lines:
        by_contract[line.fill.lots.name] = by_contract.get(line.fill.lots.name, 0.0) + (line.slippage or 0.0)
    largest = dict(sorted(by_contract.items(), key=lambda pair: -abs(pair[1]))[:10])
    return [Chart("The largest slippage", partial(charts.bars, values=largest or {"No new fills": 0.0}))]


@charts_of.register
def _(back_fill: BackFill) -> list[Chart]:
    def levels(axes: Any) -> None:
        for name, fixings in list(back_fill.recorded.items())[:8]:
            observed = [fixing for fixing in fixings if fixing.row]
            levels = [fixing.row.get("spot", fixing.row.get("forward")) for fixing in observed]
            axes.plot([fixing.day for fixing in observed], levels, ".-", label=name)
        charts.in_dates(axes)

    return [Chart("Levels recorded", levels)]
