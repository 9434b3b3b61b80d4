"""Tables for quotes, tickets, values and risk."""

from itertools import accumulate
from typing import Any

from aggswap.hedging.hedges import Hedge, make_hedge
from aggswap.hedging.policies import HedgePolicy
from aggswap.pricing.books import Book
from aggswap.pricing.quotes import Quote
from aggswap.pricing.risk import SPOT_SHOCKS, VOLATILITY_SHOCKS, Risk
from aggswap.pricing.valuations import Fixing, Valuation
from aggswap.report.describe import describe, subtitle, swap_title, terms_table
from aggswap.report.documents import Document, Table, figure, label, level, money, percent, rate

_CLAIMS = {"F": "forward", "Y": "log", "Z": "entropy", "P2": "squared log", "P3": "cubed log"}
_GREEKS = {
    "delta": "Delta, per 1% of spot",
    "gamma": "Gamma, delta's change per 1%",
    "vega": "Vega, per vol point",
    "skew": "Skew, per point per 10% of strike",
    "theta": "Theta, per day",
    "rho": "Rho, per 1% of rate",
}


def opening_hedge(quote: Quote) -> Hedge:
    return make_hedge([quote.live], None, (), HedgePolicy())


@describe.register
def _(quote: Quote) -> Document:
    live = quote.live
    units = quote.live.swap.units
    rates = (quote.bid_rate, quote.fair_rate, quote.offer_rate)
    rows = [[label(units.label), *(rate(r, units) for r in rates)]]
    if units.label != "raw":
        rows.append(["Over the swap's life", *(figure(r, 5) for r in rates)])
    note = f"Tail share {percent(quote.tail_share)}: the part of the rate from strikes beyond the last bid."
    if quote.set_aside:
        note += f" Quotes set aside: {', '.join(f'{n} {reason}' for reason, n in quote.set_aside.items())}."
    if quote.stderr:
        error = units.quoted(quote.fair_rate + quote.stderr) - units.quoted(quote.fair_rate)
        note += f" Standard error {figure(error, 2)}."

    def steps(start: float, parts: Any) -> list[list[str]]:
        levels = [units.quoted(total) for total in accumulate(parts.values(), initial=start)]
        return [
            [label(name), figure(after - before), money(part * abs(live.swap.amount))]
            for (name, part), before, after in zip(parts.items(), levels, levels[1:], strict=False)
        ]

    def total(name: str, raw: float) -> list[str]:
        return [name, figure(units.quoted(raw)), money(raw * abs(live.swap.amount))]

    build_up = [*steps(0.0, quote.build_up), total("= Fair rate", quote.fair_rate)]
    build_up += [*steps(quote.fair_rate, quote.charges), total("= Offer", quote.offer_rate)]
    tables = [
        Table("Price", ("", "Bid", "Fair", "Offer"), rows, note),
        Table("Build-up", ("", label(units.label), live.swap.listing.currency), build_up),
        terms_table(live),
    ]
    forward = live.slices[live.swap.maturity].forward
    flag = " INDICATIVE: interpolated between listed expiries." if quote.indicative else ""
    return Document(swap_title(live), subtitle(live, f"Quote of {live.day}, forward {forward:,.2f}.{flag}"), tables)


def ticket_table(hedge: Hedge) -> Table:
    rows = [
        [
            line.side,
            line.symbol,
            line.instrument,
            level(line.quantity) if float(line.quantity).is_integer() else figure(line.quantity),
            level(line.multiplier),
            level(line.strike) if line.instrument in ("call", "put") else "",
            f"{line.price:,.2f}" if round(line.price, 2) == line.price else figure(line.price, 6).rstrip("0"),
            f"{line.premium:,.0f}" if line.instrument in ("call", "put") else "",
        ]
        for line in hedge.lines
    ]
    note = (
        f"{len(rows)} lines. Net premium {'paid' if hedge.premium > 0 else 'received'} {money(abs(hedge.premium))}. "
        f"The spreads cost {money(hedge.cost)}. "
        f"Tracking error against the full strip {money(hedge.tracking_error)}"
    )
    if (even := hedge.even_tracking_error or 0.0) > 1:
        note += f", which is {hedge.tracking_error / even:.2f} of that of evenly spaced strikes"
    header = ("Side", "Symbol", "Kind", "Lots", "Multiplier", "Strike", "Limit", "Premium")
    return Table("Tickets", header, rows, note + ".", words=3)


@describe.register
def _(hedge: Hedge) -> Document:
    static_strip = hedge.static_strip()
    holdings = hedge.dynamic_holdings()
    every = max(len(static_strip) // 10, 1)
    static = [
        [str(r.expiry), level(r.strike), f"{r.moneyness:.3f}", figure(r.weight), figure(r.lots)]
        for r in static_strip.itertuples()
    ]
    dynamic = [
        [
            str(r.expiry),
            _CLAIMS.get(r.claim, r.claim),
            figure(r.price),
            figure(r.b + 0.0),
            money(r.units),
            str(r.until),
        ]
        for r in holdings.itertuples()
    ]
    note = f"One in {every} of its {len(static_strip)} strikes; --json has them all." if every > 1 else ""
    tables = [
        Table("Static strip", ("Expiry", "Strike", "k", "γ(k)", "Lots"), static[::every], note),
        Table("Dynamic holdings", ("Expiry", "Contract", "Price u", "b", "Units held", "Until"), dynamic, words=2),
        ticket_table(hedge),
    ]
    live = hedge.live_swaps[0]
    many = len(hedge.live_swaps) > 1
    text = f"Hedge of {hedge.as_of}. The tickets are the net of the two legs, less what is held."
    return Document(
        f"A book of {len(hedge.live_swaps)} swaps" if many else swap_title(live),
        text if many else subtitle(live, text),
        tables,
    )


@describe.register
def _(valuation: Valuation) -> Document:
    live = valuation.live
    estimate = valuation.estimate
    swap = valuation.live.swap
    parts = [("Accrued", estimate.accrued), *((f"Remaining: {label(n).lower()}", v) for n, v in estimate.lines.items())]
    parts += [("= Floating leg", estimate.total), ("Strike", swap.strike)]
    legs = [
        [name, rate(raw, swap.units) if i >= len(parts) - 2 else "", figure(raw, 6)]
        for i, (name, raw) in enumerate(parts)
    ]
    what = "Present value" if valuation.settlement_amount is None else f"Settlement amount, paid {swap.payment_date}"
    tables = [
        Table("Value", (), [[what, f"{swap.listing.currency} {money(valuation.present_value)}"]]),
        Table("Legs", ("", label(swap.units.label), "Over the swap's life"), legs),
        terms_table(live),
    ]
    return Document(swap_title(live), subtitle(live, f"Valued on {live.day}."), tables)


@describe.register
def _(fixing: Fixing) -> Document:
    rows = [[name, repr(number)] for name, number in fixing.row.items()] or [["status", "disrupted"]]
    return Document(f"Fixing of {fixing.day}", f"{fixing.action.capitalize()}.", [Table("", (), rows)])


@describe.register(Book)
def _(book: Book[Any]) -> Document:
    rows = []
    for name, result in book.results.items():
        swap = result.live.swap
        quoted = isinstance(result, Quote)
        rates = (result.bid_rate, result.fair_rate, result.offer_rate) if quoted else (result.estimate.total,)
        rows.append([name, result.live.terms.side, swap.units.label, str(swap.maturity)])
        rows[-1] += [*(rate(r, swap.units) for r in (*rates, swap.strike)), money(result.present_value)]
    header = (
        "Swap",
        "Side",
        "Units",
        "Maturity",
        *(("Bid", "Fair", "Offer") if quoted else ("Floating",)),
        "Strike",
        "Value",
    )
    note = "Total value " + " and ".join(f"{name} {money(total)}" for name, total in book.present_values.items()) + "."
    return Document(f"A book of {len(rows)} swaps", "", [Table("", header, rows, note, words=4)])


@describe.register
def _(risk: Risk) -> Document:
    header = ("", "Swap", "Hedge", "Together")
    greeks = [[_GREEKS[name], *map(money, values)] for name, values in risk.greeks.items()]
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
    return Document(f"Risk on {risk.as_of}", "Changes in present value.", tables)
