"""Charts for backtests, simulations and comparisons of them."""

from functools import partial
from typing import Any

from aggswap.backtesting.comparisons import Comparison, Sweep
from aggswap.backtesting.efficiency import Efficiency
from aggswap.backtesting.history import Backtest
from aggswap.backtesting.simulation import Simulation
from aggswap.report import charts
from aggswap.report.charts import BLUE, GREEN, ORANGE
from aggswap.report.describe import charts_of
from aggswap.report.documents import Chart, label
from aggswap.theory.checks import AggregationCheck


def _attribution(result: Backtest | Simulation, title: str) -> Chart:
    return Chart(title, partial(charts.bars, values={label(name): v for name, v in result.attribution.items()}))


@charts_of.register
def _(result: Backtest) -> list[Chart]:
    daily = result.daily

    def through_time(axes: Any) -> None:
        for name, colour in (("swap_value", BLUE), ("hedge_value", ORANGE), ("residual", GREEN)):
            axes.plot(daily.index, daily[name], color=colour, label=label(name))
        charts.in_dates(axes)
        charts.in_money(axes.yaxis)

    def changes(axes: Any) -> None:
        moves = daily[["swap_value", "residual"]].diff().dropna().to_numpy()
        axes.hist(moves, 21, color=[BLUE, GREEN], label=["Unhedged", "Hedged"])
        axes.set(xlabel="Change in one day", ylabel="Days")
        axes.locator_params(axis="y", integer=True)
        charts.in_money(axes.xaxis)

    panels = [Chart("Swap against hedge", through_time), _attribution(result, "Attribution of the residual")]
    if daily["residual"].count() > 2:
        panels.append(Chart("Distribution of daily P&L", changes))
    return panels


@charts_of.register
def _(result: Simulation) -> list[Chart]:
    def scatter(axes: Any) -> None:
        axes.plot(result.swap_pnl[:2000], result.hedge_pnl[:2000], ".", color=BLUE, ms=3, rasterized=True)
        axes.set(xlabel="Swap P&L", ylabel="Hedge P&L")
        charts.in_money(axes.xaxis)
        charts.in_money(axes.yaxis)

    return [
        Chart("Unhedged P&L", partial(charts.histogram, sample=result.swap_pnl, colour=BLUE)),
        Chart("Hedged P&L", partial(charts.histogram, sample=result.residual, colour=GREEN)),
        Chart("Swap against hedge, path by path", scatter),
        _attribution(result, "Attribution of the mean residual"),
    ]


@charts_of.register
def _(result: Comparison) -> list[Chart]:
    return [
        Chart("Residual by surface", partial(charts.bars, values={n: r.residual for n, r in result.backtests.items()}))
    ]


@charts_of.register
def _(result: Sweep) -> list[Chart]:
    spread = {str(value): run.hedged["std"] for value, run in result.runs}
    costs = {str(value): -run.attribution["trading_costs"] for value, run in result.runs}
    return [
        Chart(f"Residual's standard deviation by {result.setting}", partial(charts.bars, values=spread)),
        Chart(f"Trading costs by {result.setting}", partial(charts.bars, values=costs)),
    ]


@charts_of.register
def _(result: Efficiency) -> list[Chart]:
    spread = {name: row["std"] for name, row in result.estimators.items()}
    return [Chart("Standard deviation of the floating leg, by b", partial(charts.bars, values=spread, monetary=False))]


@charts_of.register
def _(check: AggregationCheck) -> list[Chart]:
    biases = {"-".join(map(str, steps)): mean - check.implied for steps, mean in check.expectations.items()}
    return [Chart("Bias by partition", partial(charts.bars, values=biases, monetary=False))]
