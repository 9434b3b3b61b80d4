"""Which charts each result has, and the figure that holds them."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial, singledispatch
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from aggswap.backtesting.comparisons import Comparison, Sweep
from aggswap.backtesting.efficiency import Efficiency
from aggswap.backtesting.history import Backtest
from aggswap.backtesting.premia import Premia
from aggswap.backtesting.simulation import Simulation
from aggswap.hedging.hedges import Hedge
from aggswap.market.models.model_market import ModelSmile
from aggswap.market.quantlib.calibration import Calibration
from aggswap.pricing.books import Book
from aggswap.pricing.indices import Index
from aggswap.pricing.moments import Moments
from aggswap.pricing.quotes import Quote
from aggswap.pricing.risk import SPOT_SHOCKS, VOLATILITY_SHOCKS, Risk
from aggswap.pricing.valuations import Fixing, Valuation
from aggswap.report import charts
from aggswap.report.charts import BLUE, GREEN, GREY, ORANGE
from aggswap.report.documents import Chart, label
from aggswap.report.trade_tables import opening_hedge
from aggswap.result import Result
from aggswap.theory.checks import AggregationCheck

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


@contextmanager
def styled() -> Iterator[None]:
    with mpl.rc_context(_STYLE):
        yield


def draw(chart: Chart, axes: Any) -> None:
    chart.draw(axes)
    axes.set_title(chart.title)
    if (entries := len(axes.get_legend_handles_labels()[0])) > 1:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=5 if entries <= 5 else 3, columnspacing=1.2)


def plot(result: Result) -> Figure:
    from matplotlib import pyplot

    panels = charts_of(result)
    columns = 3 if len(panels) == 3 else min(len(panels), 2)
    rows = -(-len(panels) // columns)
    with styled():
        figure = pyplot.figure(figsize=(SIZE[0] * columns, SIZE[1] * rows), layout="constrained")
        for i, chart in enumerate(panels, 1):
            draw(chart, figure.add_subplot(rows, columns, i))
    return figure


@singledispatch
def charts_of(result: Result) -> list[Chart]:
    raise TypeError(f"{type(result).__name__} has no charts")


@charts_of.register
def _(quote: Quote) -> list[Chart]:
    smiles = [
        Chart(f"Smile against the quotes, {e}", partial(charts.smile, expiry_slice=p))
        for e, p in quote.live.slices.items()
    ]
    return smiles + ([] if quote.indicative else charts_of(opening_hedge(quote)))


@charts_of.register
def _(hedge: Hedge) -> list[Chart]:
    panels = []
    for expiry_hedge in hedge.expiry_hedges:
        expiry = expiry_hedge.expiry_slice.expiry
        panels.append(Chart(f"Strip weights, {expiry}", partial(charts.strip_weights, expiry_hedge=expiry_hedge)))
        panels.append(
            Chart(
                f"Target against hedge payoff, {expiry}",
                partial(charts.payoffs, hedge=hedge, expiry_hedge=expiry_hedge),
            )
        )
        if expiry_hedge.trader.policy.max_lines:
            panels.append(Chart("Cost against error, by lines", partial(charts.frontier, expiry_hedge=expiry_hedge)))
    return panels or [Chart("Nothing is left to hedge", lambda axes: None)]


@charts_of.register
def _(valuation: Valuation) -> list[Chart]:
    swap = valuation.live.swap
    parts = {"accrued": valuation.accrued, "remaining": valuation.remaining}
    amounts = {label(name): swap.amount * part for name, part in parts.items()}
    amounts |= {"Strike": -swap.amount * swap.strike, "Present value": valuation.present_value}
    return [Chart("Value by leg", partial(charts.bars, values=amounts))]


@charts_of.register(Book)
def _(book: Book[Any]) -> list[Chart]:
    return [Chart("Present value", partial(charts.bars, values={n: r.present_value for n, r in book.results.items()}))]


@charts_of.register
def _(fixing: Fixing) -> list[Chart]:
    def forwards(axes: Any) -> None:
        days = sorted(day for day, row in fixing.history.items() if "forward" in row)
        axes.plot(days, [fixing.history[day]["forward"] for day in days], "o-", color=BLUE, ms=3)
        charts.in_dates(axes)

    return [Chart("Forward at each fixing", forwards)]


@charts_of.register
def _(risk: Risk) -> list[Chart]:
    def scenarios(axes: Any) -> None:
        for vol, colour in zip(VOLATILITY_SHOCKS, (GREY, BLUE, GREEN, ORANGE), strict=True):
            totals = [risk.scenarios[spot, vol].total for spot in SPOT_SHOCKS]
            axes.plot(100 * np.array(SPOT_SHOCKS), totals, "o-", color=colour, ms=3, label=f"Vol {100 * vol:+.0f}")
        if risk.strip_ends:
            axes.axvspan(
                *np.clip(100 * np.array(risk.strip_ends), -50, 20), color=BLUE, alpha=0.07, label="Strikes held"
            )
        axes.set(xlabel="Move in spot, %")
        charts.in_money(axes.yaxis)

    def vegas(axes: Any) -> None:
        places = np.arange(len(risk.vega_by_strike))
        values = np.array(list(risk.vega_by_strike.values()))
        for i, (name, colour) in enumerate((("Swap", BLUE), ("Hedge", ORANGE), ("Together", GREEN))):
            axes.bar(places + (i - 1) * 0.27, values[:, i], 0.27, color=colour, label=name)
        axes.set(xticks=places, xticklabels=[f"{k:.0%}" for k in risk.vega_by_strike], xlabel="Strike / forward")
        charts.in_money(axes.yaxis)

    return [Chart("Swap and hedge together", scenarios), Chart("Vega by strike", vegas)]


@charts_of.register
def _(moments: Moments) -> list[Chart]:
    def term_structure(axes: Any, name: str) -> None:
        for root in dict.fromkeys(row.slice.root for row in moments.rows):
            rows = [row for row in moments.rows if row.slice.root == root]
            years = np.array([row.slice.years for row in rows])
            values = np.array([(getattr(row, name), *row.ranges[name]) for row in rows]).T
            value, low, high = 100 * np.sqrt(np.maximum(values, 0) / years) if name == "log_variance" else values
            axes.errorbar(
                365 * years, value, [np.abs(value - low), np.abs(high - value)], fmt="o", ms=3, lw=0.8, label=root
            )
        axes.set(xlabel="Days to expiry", xscale="log")
        charts.in_money(axes.xaxis)

    if len(moments) == 1:
        return [Chart("Smile against the quotes", partial(charts.smile, expiry_slice=moments[0].slice))]
    titles = {"log_variance": "Volatility, %", "skewness": "Skewness", "kurtosis": "Kurtosis"}
    return [Chart(title, partial(term_structure, name=name)) for name, title in titles.items()]


@charts_of.register
def _(index: Index) -> list[Chart]:
    near, far = ({term.name: 100 * term.variance**0.5} for term in index.vix_terms)
    return [Chart("VIX and its terms", partial(charts.bars, values={**near, "VIX": index.vix, **far}, monetary=False))]


@charts_of.register
def _(calibration: Calibration) -> list[Chart]:
    def smiles(axes: Any) -> None:
        dynamics = calibration.model.dynamics
        for i, expiry_slice in enumerate(calibration.slices):
            model = ModelSmile(
                dynamics, expiry_slice.forward, (expiry_slice.expiry - expiry_slice.as_of).days / 365, dynamics.v0
            )
            charts.smile(axes, expiry_slice, model, f"C{i}", str(expiry_slice.expiry))
        axes.set(xlim=expiry_slice.forward * np.exp(np.array([-4.5, 2.5]) * expiry_slice.smile.deviation))
        axes.set(ylim=(0, 350 * expiry_slice.smile.deviation / expiry_slice.years**0.5))

    return [Chart("The model against the quotes", smiles)]


@charts_of.register
def _(premia: Premia) -> list[Chart]:
    def series(axes: Any, moment: str) -> None:
        swaps = premia.swaps[premia.swaps["moment"] == moment]
        for name, colour in (("implied", BLUE), ("realised", ORANGE)):
            axes.plot(swaps["start"], swaps[name], ".-", color=colour, ms=3, label=label(name))
        axes.set(xlabel="Start date")
        charts.in_dates(axes)

    return [
        Chart(f"{label(name)}: premium {row.premium:.3g} ± {row.stderr:.2g}", partial(series, moment=name))
        for name, row in premia.estimates.iterrows()
    ]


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
