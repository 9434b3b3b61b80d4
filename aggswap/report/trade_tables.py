"""Tables for quotes, tickets, values and risk."""

from dataclasses import replace
from typing import Any

from aggswap.contracts.records.fixings import GUARD_COLUMN
from aggswap.dealing.quotes import Quote
from aggswap.errors import some
from aggswap.hedging.hedges import Hedge
from aggswap.pricing.books import Book
from aggswap.pricing.risk import SPOT_SHOCKS, VOLATILITY_SHOCKS, Risk
from aggswap.pricing.valuations import Fixing, Valuation
from aggswap.report.describe import book_document, describe, guard_note, margin_note, terms_table, trade_document
from aggswap.report.documents import Document, Table, figure, label, level, money, participation, percent, rate

_CLAIMS = {
    "F": "forward",
    "k": "forward, while frozen",
    "Y": "log",
    "Z": "entropy",
    "P2": "squared log",
    "P3": "cubed log",
}
GREEKS = {
    "delta": "Delta, per 1% of spot",
    "gamma": "Gamma, delta's change per 1%",
    "vega": "Vega, per vol point",
    "skew": "Skew, per point per 10% of strike",
    "theta": "Theta, per day",
    "rho": "Rho, per 1% of rate",
}


def ticket_table(hedge: Hedge) -> Table:
    is_checked = hedge.max_participation is not None
    rows = []
    for line in hedge.lines:
        is_option = line.instrument in ("call", "put")
        row = [
            line.side,
            line.symbol,
            line.instrument,
            level(line.quantity) if float(line.quantity).is_integer() else figure(line.quantity),
            level(line.multiplier),
            level(line.strike) if is_option else "",
            f"{line.price:,.2f}" if round(line.price, 2) == line.price else figure(line.price, 6).rstrip("0"),
            f"{line.premium:,.0f}" if is_option else "",
        ]
        if is_checked:
            row += [f"{line.open_interest:,.0f}", participation(line.participation)] if is_option else ["", ""]
        rows.append(row)
    header = ["Side", "Symbol", "Kind", "Lots", "Multiplier", "Strike", "Price", "Premium"]
    notes = [
        f"{len(rows)} lines." if len(rows) > 1 else "",
        f"Net premium {'paid' if hedge.premium > 0 else 'received'} {money(abs(hedge.premium))}." * bool(hedge.premium),
        f"The spreads cost {money(hedge.cost)}" + (f", and the fees {money(hedge.fees)}." if hedge.fees else "."),
        f"Tracking error against the full strip {money(hedge.tracking_error)}.",
    ]
    if (even := hedge.even_tracking_error or 0.0) > 1:
        notes.append(f"That is {hedge.tracking_error / even:.2f} of the error of evenly spaced strikes.")
    if hedge.expiry_hedges:
        traders = sorted((part.trader for part in hedge.expiry_hedges), key=lambda t: bool(t.listing.margin_class))
        name = f"Initial margin, by the {traders[0].policy.margin_rule} rule,"
        notes.append(margin_note(traders[0].listing, {name: hedge.initial_margin}))
    if is_checked:
        header += ["Open interest", "Share"]
    elif rows:
        notes.append("The market gives no open interest, so size is unchecked.")
    if not rows:
        return Table("Tickets", (), (), " ".join(["Nothing is to be traded.", *notes[3:]]), appendix=True)
    return Table("Tickets", header, rows, " ".join(filter(None, notes)), words=3, appendix=True)


@describe.register
def _(hedge: Hedge) -> Document:
    strip = hedge.static_strip_rows()
    every = max(len(strip) // 10, 1)
    static = [
        [
            str(row["expiry"]),
            level(row["strike"]),
            f"{row['moneyness']:.3f}",
            figure(row["weight"]),
            figure(row["lots"]),
        ]
        for row in strip[::every]
    ]
    dynamic = [
        [
            str(row["expiry"]),
            _CLAIMS.get(row["claim"], row["claim"]),
            figure(row["price"]),
            figure(row["b"] + 0.0),
            money(row["units"]),
            str(row["until"]),
        ]
        for row in hedge.dynamic_holdings_rows()
    ]
    note = f"One in {every} of its {len(strip)} strikes; --json has them all." if every > 1 else ""
    is_later = all(live.swap.trade_date < hedge.as_of for live in hedge.live_swaps)
    holdings_header = ("Expiry", "Contract", "Price u", "b", "Units held", "Until")
    tables = [
        replace(ticket_table(hedge), appendix=False),
        Table("Static strip", ("Expiry", "Strike", "k", "γ(k)", "Lots"), static, note, detail=is_later),
        Table("Dynamic holdings", holdings_header, dynamic, words=2, detail=is_later),
    ]
    subtitle = f"Hedge of {hedge.as_of}. The tickets are the static strip and the dynamic holdings, less what is held."
    return book_document(hedge.live_swaps, subtitle, tables)


@describe.register
def _(valuation: Valuation) -> Document:
    live = valuation.live
    estimate = valuation.estimate
    swap = valuation.live.swap
    parts = [
        ("Accrued", estimate.accrued),
        *((f"Remaining: {label(n).lower()}", v) for n, v in estimate.lines.items() if v),
    ]
    parts += [("= Floating leg", estimate.total), ("Strike", swap.strike)]
    legs = [
        [name, rate(raw, swap.units) if i >= len(parts) - 2 else "", figure(raw, 6)]
        for i, (name, raw) in enumerate(parts)
    ]
    what = "Present value" if valuation.settlement_amount is None else f"Settlement amount, paid {swap.payment_date}"
    unwinds = " ".join(
        f"{100 * unwind.fraction:.4g}% was unwound on {unwind.date}, for {money(unwind.cash)}."
        for unwind in live.terms.unwinds
        if unwind.date <= live.day
    )
    headline = Table("Value", (), [[what, f"{swap.listing.currency} {money(valuation.present_value)}"]], unwinds)
    if not live.is_open:
        return trade_document(live.terms, f"Valued on {live.day}.", [headline])
    tables = [
        headline,
        Table(
            "Legs", ("", label(swap.units.label), "Over the swap's life"), legs, guard_note(live.accrual.guarded_days)
        ),
        terms_table(live),
    ]
    return trade_document(live.terms, f"Valued on {live.day}.", tables)


@describe.register
def _(fixing: Fixing) -> Document:
    rows = [[name, repr(number)] for name, number in fixing.row.items()] or [["status", "disrupted"]]
    notes = []
    if fixing.on_smile:
        notes.append(f"Marked on the smile, for want of a quote: {some(fixing.on_smile, 20)}.")
    if any(name.startswith(GUARD_COLUMN) and number for name, number in fixing.row.items()):
        notes.append("The crash guard is in force: until the next fixing, the options are kept as they are.")
    note = " ".join(notes)
    return trade_document(fixing.terms, f"Fixing of {fixing.day}: {fixing.action}.", [Table("", (), rows, note)])


@describe.register(Book)
def _(book: Book[Any]) -> Document:
    are_quotes = isinstance(next(iter(book.results.values())), Quote)
    rows = []
    for name, result in book.results.items():
        swap = result.live.swap
        if are_quotes:
            rates = [result.all_in_bid_rate, result.fair_rate, result.all_in_offer_rate]
        else:
            rates = [result.estimate.total]
        maturity = f"{swap.maturity} INDICATIVE" if are_quotes and result.indicative else str(swap.maturity)
        words = [name, result.live.terms.side, swap.units.label, maturity]
        rows.append([*words, *(rate(r, swap.units) for r in (*rates, swap.strike)), money(result.present_value)])
    prices = ("All-in bid", "Fair", "All-in offer") if are_quotes else ("Floating",)
    header = ("Swap", "Side", "Units", "Maturity", *prices, "Strike", "Value")
    note = "Total value " + " and ".join(f"{name} {money(total)}" for name, total in book.present_values.items()) + "."
    if are_quotes and not all(quote.has_a_fee for quote in book.results.values()):
        note += " No fee was given, so none is charged."
    table = Table("", header, rows, note, words=4)
    return Document(f"A book of {len(rows)} swaps", "", [table], trade=some(book.results))


@describe.register
def _(risk: Risk) -> Document:
    header = ("", "Swap", "Hedge", "Together")
    greeks = [[GREEKS[name], *map(money, values)] for name, values in risk.greeks.items()]
    buckets = [[percent(k, 0), *map(money, values)] for k, values in risk.vega_by_strike.items()]
    low, high = risk.strip_ends or (0.0, 0.0)
    scenarios = [
        [f"{spot:+.0%}" + ("" if low <= spot <= high else " *"), *map(money, risk.scenarios[spot, 0.0][:2])]
        + [money(risk.scenarios[spot, vol].total) for vol in VOLATILITY_SHOCKS]
        for spot in SPOT_SHOCKS
    ]
    note = (
        f"* Beyond the strip, whose strikes run from {low:+.0%} to {high:+.0%}."
        if risk.strip_ends
        else "No options are held."
    )
    columns = ("Spot", "Swap", "Hedge", *(f"Both, vol {100 * vol:+.0f}" for vol in VOLATILITY_SHOCKS))
    tables = [
        Table("Sensitivities", header, greeks),
        Table("Vega by strike", ("Strike / forward", *header[1:]), buckets),
        Table("Scenarios", columns, scenarios, note),
    ]
    return book_document(risk.live_swaps, f"Risk on {risk.as_of}, as changes in present value.", tables)
