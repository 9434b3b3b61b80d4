"""Charts for tickets, values and risk."""

from functools import partial
from typing import Any

import numpy as np

from aggswap.hedging.hedges import Hedge
from aggswap.pricing.books import Book
from aggswap.pricing.risk import SPOT_SHOCKS, VOLATILITY_SHOCKS, Risk
from aggswap.pricing.valuations import Fixing, Valuation
from aggswap.report import charts
from aggswap.report.charts import BLUE, GREEN, GREY, ORANGE
from aggswap.report.describe import charts_of
from aggswap.report.documents import Chart, label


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
