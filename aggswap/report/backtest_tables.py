"""Tables for backtests, simulations and comparisons of them."""

from aggswap.backtesting.comparisons import Comparison, Sweep
from aggswap.backtesting.history import Backtest
from aggswap.backtesting.simulation import Simulation
from aggswap.errors import some
from aggswap.report.describe import describe, guard_note, margin_note, terms_table, trade_document
from aggswap.report.documents import Document, Table, figure, label, money, nonzero, percent, rate

_STATISTICS = {
    "mean": "Mean",
    "std": "Standard deviation",
    "q01": "1% quantile",
    "q05": "5% quantile",
    "q50": "Median",
    "q95": "95% quantile",
    "q99": "99% quantile",
    "shortfall_05": "Mean of the worst 5%",
    "shortfall_01": "Mean of the worst 1%",
}


@describe.register
def _(result: Backtest) -> Document:
    live = result.live
    swap = result.live.swap
    leg_name = "Floating leg" if result.has_matured else "Floating leg, as expected"
    when = "at maturity" if result.has_matured else f"to {result.daily.index[-1]}, before maturity"
    legs = (("Fair rate", result.fair_rate), ("Strike", swap.strike), (leg_name, result.floating_leg))
    pnl = (("Swap", result.swap_pnl), ("Hedge", result.hedge_pnl), ("= Residual", result.residual))
    lines = [
        *((label(name), amount) for name, amount in nonzero(result.attribution).items()),
        ("= Residual", result.residual),
    ]
    worth = abs(swap.amount * (result.fair_rate or swap.strike))
    attribution = [[name, money(amount), percent(amount / worth, 2) if worth else ""] for name, amount in lines]
    notes = [f"{sum(map(len, result.trades.values())):,} lines traded over {len(result.daily)} days."]
    notes.append(
        margin_note(swap.listing, {"Initial margin": result.initial_margin, "Peak margin": result.peak_margin})
    )
    if aside := result.daily["set_aside"].sum():
        notes.append(f"{aside:,} quotes set aside.")
    for name, days in (
        ("Disrupted", result.disrupted_days),
        ("Observed but not traded", result.untraded_days),
        ("Ignored holidays", result.ignored_days),
        ("Failed fits", result.failed_fits),
    ):
        if days:
            notes.append(f"{name}: {some(days, 12)}.")
    daily = [
        [
            str(r.Index),
            f"{r.forward:,.2f}",
            *map(money, (r.swap_value, r.hedge_value, r.residual, r.cost, r.margin)),
            str(r.trades),
        ]
        for r in result.daily.itertuples()
    ]
    tables = [
        Table(
            "Rates",
            ("", label(swap.units.label), "Over the swap's life"),
            [[n, rate(r, swap.units), figure(r, 5)] for n, r in legs],
            guard_note(result.guarded_days),
        ),
        Table(f"P&L {when}", ("", swap.listing.currency), [[n, money(amount)] for n, amount in pnl], " ".join(notes)),
        Table("Attribution", ("", swap.listing.currency, "Of the fair rate"), attribution),
        terms_table(live),
        Table(
            "Day by day",
            ("Date", "Forward", "Swap", "Hedge", "Residual", "Cost", "Margin", "Lines"),
            daily,
            detail=True,
            appendix=True,
        ),
    ]
    surface = f", hedged on {result.surface}" if "surface" in result.attribution else ""
    return trade_document(live.terms, f"Backtest from {swap.trade_date}{surface}.", tables)


@describe.register
def _(result: Simulation) -> Document:
    live = result.live
    swap = result.live.swap
    headline = result.headline()
    mean = headline["floating_mean"]
    error = headline["floating_stderr"]
    legs = [
        [name, rate(raw, swap.units), figure(raw, 5), figure(stderr, 2) if stderr else ""]
        for name, raw, stderr in (
            ("Fair rate", result.fair_rate, result.fair_rate_stderr),
            ("Mean floating leg", mean, error),
        )
    ]
    spread = [
        [name, *(money(sample[k]) for sample in (result.unhedged, result.hedged) for k in (key, f"{key}_stderr"))]
        for key, name in _STATISTICS.items()
    ]
    lines = [
        [label(name), money(amount), money(result.attribution_std[name])]
        for name, amount in result.attribution.items()
        if name in nonzero(result.attribution) | nonzero(result.attribution_std)
    ]
    lines.append(["= Residual", money(result.hedged["mean"]), money(result.hedged["std"])])
    note = f"The opening hedge costs {money(result.opening_cost)}, and rebalancing {money(result.rebalancing_cost)}."
    note += " " + margin_note(swap.listing, {"Initial margin": result.initial_margin})
    tables = [
        Table("Rates", ("", label(swap.units.label), "Over the swap's life", "±"), legs),
        Table(
            f"P&L at maturity, in {swap.listing.currency}",
            ("", "Unhedged", "±", "Hedged", "±"),
            spread,
            "± is one standard error.",
        ),
        Table("Attribution", ("", "Mean", "Std deviation"), lines, note),
        terms_table(live),
    ]
    return trade_document(live.terms, f"{result.paths:,} simulated paths, seed {result.seed}.", tables)


@describe.register
def _(result: Comparison) -> Document:
    live = next(iter(result.backtests.values())).live
    rows = [
        [row["surface"], rate(row["fair_rate"], live.swap.units)]
        + [money(row[name]) for name in ("residual", "mispricing", "hedge_error", "costs")]
        + ["on the trade date" if row["error"] else str(row["failed_fits"])]
        for row in result.to_dict()
    ]
    header = ("Surface", "Opening rate", "Residual", "Mispricing", "Hedge error", "Costs", "Failed fits")
    note = "Mispricing is the strike against the termsheet's own fixings. Hedge error is from the surface's holdings."
    text = f"Surfaces from {live.day}. Rates are {live.swap.units.label}, and P&L is in {live.swap.listing.currency}."
    return trade_document(live.terms, text, [Table("", header, rows, note)])


@describe.register
def _(result: Sweep) -> Document:
    first = result.runs[0][1]
    rows = [
        [str(value), rate(run.fair_rate, run.live.swap.units)]
        + [money(v) for v in (run.unhedged["std"], run.hedged["mean"], run.hedged["std"], run.hedged["shortfall_05"])]
        + [money(run.opening_cost), money(run.rebalancing_cost)]
        for value, run in result.runs
    ]
    header = (
        result.setting,
        "Fair rate",
        "Unhedged std",
        "Residual",
        "its std",
        "worst 5%",
        "Opening cost",
        "Rebalancing",
    )
    text = f"{first.paths:,} paths for each value, seed {first.seed}."
    return trade_document(first.live.terms, text, [Table("", header, rows)])
