"""Charts for quotes, structures and the client's documents."""

from collections.abc import Sequence
from datetime import date
from functools import partial
from typing import Any

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.backtesting.walks import open_days
from aggswap.dealing.confirmations import Confirmation
from aggswap.dealing.designs import ENOUGH
from aggswap.dealing.illustrations import ClientTermsheet, Illustration
from aggswap.dealing.quotes import Ladder, Quote
from aggswap.dealing.stress_paths import CRASHES
from aggswap.dealing.structures import Structure
from aggswap.report import charts
from aggswap.report.charts import BLUE, GREEN, GREY, ORANGE
from aggswap.report.describe import charts_of
from aggswap.report.documents import Chart, label

_PATH_COLOURS = (GREY, BLUE, ORANGE, GREEN, "#8d4fb3")


@charts_of.register
def _(quote: Quote) -> list[Chart]:
    panels = [
        Chart(f"Smile against the quotes, {expiry}", partial(charts.smile, expiry_slice=expiry_slice))
        for expiry, expiry_slice in quote.live.slices.items()
    ]
    return panels if quote.indicative else panels + charts_of(quote.hedge)


@charts_of.register
def _(ladder: Ladder) -> list[Chart]:
    def prices(axes: Any) -> None:
        quotes = sorted(ladder.quotes.values(), key=lambda quote: quote.live.swap.maturity)
        days = [(quote.live.swap.maturity - quote.live.day).days for quote in quotes]
        for name, title, style in (
            ("all_in_offer_rate", "All-in offer", {"color": ORANGE, "ls": "--"}),
            ("fair_rate", "Fair", {"color": BLUE}),
            ("all_in_bid_rate", "All-in bid", {"color": GREEN, "ls": "--"}),
        ):
            axes.plot(days, [quote.quoted(getattr(quote, name)) for quote in quotes], marker="o", label=title, **style)
        axes.set(xlabel="Days to expiry", ylabel=label(quotes[0].live.swap.units.label))

    return [Chart("Price by tenor", prices)]


@charts_of.register
def _(structure: Structure) -> list[Chart]:
    designer = structure.designer
    swap = structure.live.swap

    def payoffs(axes: Any, expiry: date) -> None:
        wanted = designer.wanted[expiry]
        levels = charts.levels_that_matter(wanted.slice)
        grid = np.array(structure.grids[expiry])
        held = grid[1:-1][(grid[1:-1] >= levels[0]) & (grid[1:-1] <= levels[-1])]

        def paid(strikes: FloatArray, at: FloatArray) -> FloatArray:
            return np.asarray(swap.amount * wanted.payoffs(strikes).payoff(at).sum(axis=0))

        axes.plot(levels, paid(wanted.slice.strikes, levels), color=BLUE, lw=3, alpha=0.5, label="Full strip")
        axes.plot(levels, paid(grid, levels), color=ORANGE, lw=1.2, label="Structured")
        axes.plot(held, paid(grid, held), "o", color=ORANGE, ms=3)
        axes.set(xlabel="Settlement price", ylabel="First day's payoff to you")
        charts.in_money(axes.yaxis)

    def by_notional(axes: Any) -> None:
        notional = abs(swap.notional)
        capacity = structure.capacity or notional
        sizes = np.union1d(np.geomspace(min(capacity, notional) / 10, 5 * max(capacity, notional), 8), [notional])
        axes.plot(sizes, [designer.captured_at(size) for size in sizes], ".-", color=BLUE, label="Best grid")
        axes.plot(notional, structure.captured, "o", color=ORANGE, label="This deal")
        if structure.capacity:
            axes.plot(capacity, ENOUGH, "s", color=GREEN, label="Capacity")
        axes.set(xlabel="Notional", ylabel="Captured", xscale="log")
        charts.in_money(axes.xaxis)

    panels = [Chart(f"The two payoffs, {expiry}", partial(payoffs, expiry=expiry)) for expiry in structure.grids]
    return [*panels, Chart("Captured against notional", by_notional)]


@charts_of.register
def _(sheet: ClientTermsheet) -> list[Chart]:
    swap = sheet.live.swap
    forward = float(sheet.live.slices[swap.maturity].forward)

    def levels(axes: Any, rows: Sequence[Illustration]) -> None:
        for row, colour in zip(rows, _PATH_COLOURS, strict=True):
            path = forward * np.exp(np.cumsum([0.0, *row.path.returns]))
            axes.plot(open_days(swap), path, color=colour, lw=1.2, label=row.path.name)
        axes.set(ylabel="Forward")
        charts.in_dates(axes)

    named = sheet.illustrations[: -len(CRASHES)]
    crashes = sheet.illustrations[-len(CRASHES) :]
    return [
        Chart("Five made-up paths", partial(levels, rows=named)),
        Chart("What you gain or lose on them", partial(charts.bars, values={r.path.name: r.client_pnl for r in named})),
        Chart("Five real crashes, from today's level", partial(levels, rows=crashes)),
        Chart(
            "What you gain or lose in them", partial(charts.bars, values={r.path.name: r.client_pnl for r in crashes})
        ),
    ]


@charts_of.register
def _(confirmation: Confirmation) -> list[Chart]:
    def schedule(axes: Any) -> None:
        swap = confirmation.swap
        for number, leg in enumerate(swap.legs):
            axes.plot(leg.dates, np.full(len(leg.dates), number), "|", color=BLUE, ms=16)
        axes.plot(swap.payment_date, 0, "o", color=ORANGE)
        axes.annotate("Payment", (swap.payment_date, 0), xytext=(0, 12), textcoords="offset points", ha="center")
        axes.set(yticks=range(len(swap.legs)), yticklabels=[f"Leg {i + 1}" for i in range(len(swap.legs))])
        charts.in_dates(axes)

    return [Chart("Observation dates", schedule)]
