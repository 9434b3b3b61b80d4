"""Tables for quotes, ladders and structures. These are the dealer's own."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import accumulate, pairwise
from math import isclose

from aggswap.contracts.legs.holdings import guard_levels
from aggswap.contracts.legs.strips import Freezing
from aggswap.dealing.alternatives import HOW_PAYOFFS_DIFFER, WEEKLY_PAYOFF, holdings_of
from aggswap.dealing.designs import ENOUGH
from aggswap.dealing.quotes import Ladder, Quote
from aggswap.dealing.structures import Structure, linear_below
from aggswap.hedging.margins import no_margin_rule
from aggswap.report.describe import describe, swap_title, terms_table, trade_document
from aggswap.report.documents import (
    Document,
    Table,
    figure,
    label,
    level,
    money,
    participation,
    percent,
    prose,
    rate,
    whole_money,
)

_INTERNAL = (
    "For the desk only: this page shows the mid, the charges and the hedge. `quote --client` writes one to send."
)
_NO_FEE = "No fee was given, so none is charged."


@describe.register
def _(quote: Quote) -> Document:
    tables = [price_table(quote), charges_table(quote), *stress_tables(quote), terms_table(quote.live)]
    return replace(trade_document(quote.struck, _dateline(quote), tables), footer=_INTERNAL)


def _dateline(quote: Quote) -> str:
    forward = quote.live.slices[quote.live.swap.maturity].forward
    flag = " INDICATIVE: the market lists no options to hedge it." if quote.indicative else ""
    return f"Quote of {quote.live.day}, forward {forward:,.2f}.{flag}"


def price_table(quote: Quote) -> Table:
    swap = quote.live.swap
    all_in = (quote.all_in_bid_rate, quote.fair_rate, quote.all_in_offer_rate)
    rows = [
        ["= All-in", *(rate(r, swap.units) for r in all_in)],
        ["Opening tickets only", *(rate(r, swap.units) for r in (quote.bid_rate, quote.fair_rate, quote.offer_rate))],
    ]
    if swap.units.label != "raw":
        rows.append(["All-in, over the swap's life", *(figure(r, 5) for r in all_in)])
    notes = []
    if not isclose(swap.strike, quote.fair_rate, rel_tol=1e-9):
        notes.append(f"Struck at {rate(swap.strike, swap.units)}, which is worth {money(quote.present_value)}.")
    notes.append(f"Tail share {percent(quote.tail_share)}: the part of the rate from strikes beyond the last bid.")
    if quote.max_participation is None:
        notes.append("The market gives no open interest, so size is unchecked.")
    else:
        notes.append(f"Largest share of open interest: {participation(quote.max_participation)}.")
    notes += _guard_levels(quote)
    if quote.set_aside:
        notes.append(f"Quotes set aside: {', '.join(f'{n} {reason}' for reason, n in quote.set_aside.items())}.")
    if quote.stderr:
        error = quote.quoted(quote.fair_rate + quote.stderr) - quote.quoted(quote.fair_rate)
        notes.append(f"Standard error {figure(error, 2)}.")
    return Table("Price", (label(swap.units.label), "Bid", "Fair", "Offer"), rows, " ".join(notes))


def _guard_levels(quote: Quote) -> list[str]:
    live = quote.live
    guarded = [strip for strip in live.swap.strips if strip.freezing is Freezing.GUARDED]
    if not guarded:
        return []
    lows, highs = zip(*(guard_levels(strip, live.day, live.now.values[strip]) for strip in guarded), strict=True)
    return [f"Today the crash guard would come into force below {max(lows):,.0f} or above {min(highs):,.0f}."]


def stress_tables(quote: Quote) -> list[Table]:
    """The table of the stress paths, if the quote has them."""
    if not quote.stress:
        return []
    swap = quote.live.swap
    rows = [
        [
            row.path.name,
            rate(row.floating_leg, swap.units),
            *map(whole_money, (row.client_pnl, row.hedge_cost, row.residual, row.peak_margin)),
        ]
        for row in quote.stress
    ]
    charges = whole_money(sum(quote.charges.values()) * abs(swap.amount))
    notes = [f"Struck at {rate(swap.strike, swap.units)}."]
    if isclose(swap.strike, quote.fair_rate, rel_tol=1e-4):
        notes.append(f"At the all-in price, the charges of {charges} move from the client to the dealer.")
    else:
        notes.append(f"The charges are {charges}.")
    if not swap.listing.margin_class:
        notes.append(no_margin_rule(swap.listing))
    header = ("Path", "Floating leg", "Client's P&L", "Hedge's cost", "Dealer's residual", "Peak margin")
    return [Table(f"Stress, in {swap.listing.currency}", header, rows, " ".join(notes))]


def charges_table(quote: Quote) -> Table:
    """From nothing to the fair rate, and from there to the all-in price on the termsheet's side."""
    swap = quote.live.swap
    amount = abs(swap.amount)
    sells = quote.struck.side == "short"

    def steps(start: float, parts: Mapping[str, float]) -> list[list[str]]:
        levels = [quote.quoted(total) for total in accumulate(parts.values(), initial=start)]
        return [
            [label(name), figure(after - before), money(part * amount)]
            for (name, part), (before, after) in zip(parts.items(), pairwise(levels), strict=True)
            if part
        ]

    def total(name: str, raw: float) -> list[str]:
        return [name, figure(quote.quoted(raw)), money(raw * amount)]

    rows = [
        *steps(0.0, quote.build_up),
        total("= Fair rate", quote.fair_rate),
        *steps(quote.fair_rate, {name: charge if sells else -charge for name, charge in quote.charges.items()}),
        total("= All-in offer" if sells else "= All-in bid", quote.all_in_rate),
    ]
    notes = [] if quote.has_a_fee else [_NO_FEE]
    if (quote.weekly_saving or 0.0) > 0.02 * sum(quote.charges.values()):
        notes.append(
            f'With holdings = "weekly", rebalancing would cost {money((quote.weekly_saving or 0) * amount)} less, but '
            f"it is another contract. {WEEKLY_PAYOFF}"
        )
    if not quote.stress:
        notes.append("The charges are an average. A crash can cost many times as much, and --stress shows that.")
    return Table("Build-up", ("", label(swap.units.label), swap.listing.currency), rows, " ".join(notes))


@describe.register
def _(ladder: Ladder) -> Document:
    rows = []
    for tenor, quote in ladder.quotes.items():
        swap = quote.live.swap
        maturity = f"{swap.maturity} INDICATIVE" if quote.indicative else str(swap.maturity)
        rates = (rate(r, swap.units) for r in (quote.all_in_bid_rate, quote.fair_rate, quote.all_in_offer_rate))
        days = (swap.maturity - swap.trade_date).days
        rows.append([tenor, maturity, str(days), *rates, participation(quote.max_participation)])
    header = ("Tenor", "Expiry", "Days", "All-in bid", "Fair", "All-in offer", "Share of open interest")
    table = Table("", header, rows, "" if quote.has_a_fee else _NO_FEE, words=2)
    title = swap_title(quote.struck).removesuffix(f" to {swap.maturity}")
    subtitle = f"Quotes of {swap.trade_date}, in {swap.units.label} units."
    return Document(title, subtitle, [table], trade=quote.struck.name, footer=_INTERNAL)


@describe.register
def _(structure: Structure) -> Document:
    details = [design_table(structure), price_table(structure), charges_table(structure), terms_table(structure.live)]
    tables = [
        prose("", *_lead(structure)),
        designs_table(structure),
        *stress_tables(structure),
        *(replace(table, detail=True) for table in details),
    ]
    document = trade_document(structure.struck, _dateline(structure), tables)
    return replace(document, footer=_INTERNAL)


def _lead(structure: Structure) -> list[str]:
    """What can be sold, and at what price. Capacity comes first if the draft is too large."""
    swap = structure.live.swap
    notional = whole_money(structure.notional)
    capacity = structure.capacity
    lead = []
    if capacity and structure.notional > capacity:
        times = figure(structure.notional / capacity, 2)
        lead.append(
            f"Capacity is a notional of {whole_money(capacity)}. The draft's {notional} is {times} times that, so its "
            f"grid captures only {structure.captured:.2f}."
        )
    elif capacity == 0:
        lead.append(f"Capacity is nothing: at no notional do {structure.designer.most} strikes capture {ENOUGH}.")
    price = "offer" if structure.struck.side == "short" else "bid"
    grids = "; ".join(" ".join(f"{k:g}" for k in grid[1:-1]) for grid in structure.grids.values())
    deal = (
        f"For a notional of {notional}, the all-in {price} is {rate(structure.all_in_rate, swap.units)} against a fair "
        f"rate of {rate(structure.fair_rate, swap.units)} ({swap.units.label}), with options at {grids}."
    )
    return [*lead, deal if structure.has_a_fee else f"{deal} {_NO_FEE}"]


def designs_table(structure: Structure) -> Table:
    own = (structure.live.swap.listing.root, holdings_of(structure.draft))
    rows = [
        [
            f"{'= ' * ((row.root, row.holdings) == own)}{row.root} {row.maturity:%m-%d}",
            "daily" if row.holdings == "observed" else row.holdings,
            f"{row.captured:.3f}",
            rate(row.fair_rate, row.units),
            whole_money(row.charge * row.amount),
            "n/a" if row.charge_share is None else percent(row.charge_share, 0),
            whole_money(row.worst_hedge_cost),
            "n/a" if row.crash_share is None else percent(row.crash_share, 0),
            "unchecked" if row.capacity is None else whole_money(row.capacity),
        ]
        for row in structure.designs
    ]
    header = ("Options", "Holdings", "Captured", "Fair", "Charge", "Of fair", "Worst cost", "Crash share", "Capacity")
    notes = ["Crash share is the part of the paper's payoff in five real crashes that a design keeps."]
    if len({row.holdings for row in structure.designs}) > 1:
        notes.append(HOW_PAYOFFS_DIFFER)
    better = structure.suggestion
    if better and (better.root, better.expiry) not in {(row.root, row.maturity) for row in structure.designs}:
        notes.append(
            f"Consider {better.root} {better.expiry}: it has {better.open_interest_ratio:.1f} times the open interest, "
            f"and captures {better.captured:.2f}."
        )
    return Table("Designs", header, rows, " ".join(notes), words=2)


def design_table(structure: Structure) -> Table:
    def column(quote: Quote, captured: float, capacity: float | None) -> list[str]:
        swap = quote.live.swap
        return [
            str(len({(strip.expiry, strike) for strip in swap.strips for strike in strip.strikes[1:-1]})),
            f"{captured:.3f}",
            rate(quote.fair_rate, swap.units),
            rate(quote.all_in_rate, swap.units),
            money(sum(quote.charges.values()) * abs(swap.amount)),
            participation(quote.max_participation),
            level(linear_below(quote)),
            "unchecked" if capacity is None else money(capacity),
        ]

    names = (
        "Strikes",
        "Captured",
        "Fair rate",
        "= All-in offer" if structure.struck.side == "short" else "= All-in bid",
        f"Charges, {structure.live.swap.listing.currency}",
        "Largest share of open interest",
        "Linear below",
        "Capacity, as a notional",
    )
    own = column(structure, structure.captured, structure.capacity)
    full = column(structure.full, 1.0, structure.full_capacity)
    notes = [f"Grid of {expiry}: {' '.join(f'{k:g}' for k in grid)}." for expiry, grid in structure.grids.items()]
    rows = list(zip(names, own, full, strict=True))
    return Table("This design, beside the full strip", ("", "Structured", "Full strip"), rows, " ".join(notes))
