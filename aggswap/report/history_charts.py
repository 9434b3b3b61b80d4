"""Charts of a series and of a roll."""

from functools import partial
from typing import Any

import numpy as np

from aggswap.backtesting.moment_series import Series
from aggswap.backtesting.rolls import Roll
from aggswap.report import charts
from aggswap.report.charts import BLUE, GREY, ORANGE
from aggswap.report.describe import charts_of
from aggswap.report.documents import Chart

_MOST_LINES = 9


@charts_of.register
def _(series: Series) -> list[Chart]:
    frame = series.to_frame().fillna({"root": ""})
    frame["volatility"] = 100 * np.sqrt(frame["log_variance"] * 365 / frame["days"])
    frame["tails"] = 100 * frame["tail_share"]

    def lines(axes: Any, name: str) -> None:
        by = ["root"] if name in ("vix", "skew") else ["root", "days"]
        for (root, *days), rows in list(frame.groupby(by))[:_MOST_LINES]:
            axes.plot(
                rows["date"], rows[name], lw=0.9, label=" ".join([root, *(f"{own} days" for own in days)]).strip()
            )
        charts.in_dates(axes)

    titles = {
        "volatility": "Volatility, points",
        "skewness": "Skewness",
        "kurtosis": "Kurtosis",
        "tails": "Fourth moment beyond the last bid, %",
        "vix": "VIX",
        "skew": "SKEW",
    }
    return [Chart(title, partial(lines, name=name)) for name, title in titles.items() if name in frame]


@charts_of.register
def _(roll: Roll) -> list[Chart]:
    cumulative = roll.cumulative
    maturities = [swap.maturity for swap in roll.swaps]

    def earned(axes: Any, party: str, colour: str) -> None:
        pnl = cumulative[party]
        if roll.is_marked:
            peak = np.maximum(pnl.cummax(), 0.0)
            axes.fill_between(pnl.index, pnl, peak, color=GREY, alpha=0.2, lw=0, label="Drawdown")
        style = "default" if roll.is_marked else "steps-post"
        axes.plot(pnl.index, pnl, color=colour, lw=1.4, label="P&L to date", drawstyle=style)
        axes.axhline(0, color="black", lw=0.8)
        charts.in_money(axes.yaxis)
        charts.in_dates(axes)

    def by_swap(axes: Any) -> None:
        traded = [swap.trade_date for swap in roll.swaps]
        width = 0.4 * max((traded[-1] - traded[0]).days / max(len(traded) - 1, 1), 1)
        for amounts, side, colour, name in (
            ([-swap.swap_pnl for swap in roll.swaps], -1, BLUE, "Client"),
            ([swap.residual for swap in roll.swaps], 1, ORANGE, "Dealer"),
        ):
            axes.bar(traded, amounts, side * width, align="edge", color=colour, label=name)
        axes.axhline(0, color="black", lw=0.8)
        charts.in_money(axes.yaxis)
        charts.in_dates(axes)

    def rates(axes: Any) -> None:
        for name, colour, label in (("strike", ORANGE, "Strike"), ("floating_leg", BLUE, "Floating leg")):
            quoted = [swap.units.quoted(getattr(swap, name)) for swap in roll.swaps]
            axes.plot(maturities, quoted, "o", color=colour, ms=3.5, label=label)
        axes.set(ylabel=roll.swaps[0].units.label.capitalize())
        charts.in_dates(axes)

    return [
        Chart("The client, unhedged", partial(earned, party="client", colour=BLUE)),
        Chart("The dealer, hedged", partial(earned, party="dealer", colour=ORANGE)),
        Chart("P&L of each swap, by trade date", by_swap),
        Chart("Strike and floating leg, by maturity", rates),
    ]
