"""Tables of a desk's day: the back-fill, the explanation, the fills and a close-out."""

from aggswap.dealing.unwinds import Unwind
from aggswap.errors import some
from aggswap.hedging.fills import Fills
from aggswap.pricing.explanations import Change, Explanation
from aggswap.pricing.fixings import BackFill
from aggswap.report.describe import book_document, describe, guard_note, trade_document
from aggswap.report.documents import Document, Table, label, level, money
from aggswap.report.trade_tables import ticket_table

_CAUSES = {
    "realised": "Realised accrual",
    "volatility": "Volatility level",
    "skew": "Skew and wings",
    "trading_costs": "Spreads and fees",
}


def cause_label(cause: str) -> str:
    return _CAUSES.get(cause, label(cause))


@describe.register
def _(back_fill: BackFill) -> Document:
    rows = [
        [name, f"{fixings[0].day} to {fixings[-1].day}" if fixings else "", str(len(fixings))]
        for name, fixings in back_fill.recorded.items()
    ]
    tables = [Table("Recorded", ("Swap", "Dates", "Days"), rows, words=2)]
    if unfixed := [[name, str(day), cause] for name, own in back_fill.unfixed.items() for day, cause in own.items()]:
        tables.append(Table("Not fixed", ("Swap", "Date", "Why"), unfixed, words=3))
    return Document(f"Fixings through {back_fill.through}", "", tables, trade=some(back_fill.recorded))


@describe.register
def _(explanation: Explanation) -> Document:
    parts = {"Swap": explanation.swap}
    if any(explanation.hedge.lines.values()):
        parts |= {"Hedge": explanation.hedge, "Together": Change.total([explanation.swap, explanation.hedge])}
    rows = [[cause_label(cause), *(money(part.lines[cause]) for part in parts.values())] for cause in explanation.lines]
    rows.append(["= Change in value", *(money(part.pnl) for part in parts.values())])
    note = " ".join(guard_note(days, f"{name}: the") for name, days in explanation.guarded_days.items())
    table = Table("By cause", (explanation.live_swaps[0].swap.listing.currency, *parts), rows, note)
    return book_document(explanation.live_swaps, f"From {explanation.start} to {explanation.end}.", [table])


@describe.register
def _(fills: Fills) -> Document:
    rows = [
        [
            line.fill.lots.name,
            level(line.fill.lots.quantity),
            level(line.fill.price),
            "" if line.ticket_price is None else level(line.ticket_price),
            "" if line.slippage is None else money(line.slippage),
        ]
        for line in fills.lines
    ]
    summary = [
        ["Fills recorded", str(len(fills.lines))],
        ["Recorded before", str(fills.repeated)],
        ["Slippage against the tickets", money(fills.slippage)],
        ["Cash to date, after fees", money(fills.cash)],
    ]
    note = "With --tickets, the slippage would be known." if fills.lines and fills.slippage is None else ""
    tables = [Table("", (), summary, note)]
    if rows:
        tables.append(Table("Fills", ("Contract", "Lots", "Price", "Ticket", "Slippage"), rows, appendix=True))
    if unfilled := [[lots.name, level(lots.quantity)] for lots in fills.unfilled]:
        tables.append(Table("Left to trade", ("Contract", "Lots"), unfilled, appendix=True))
    dated = f"Positions as of {fills.blotter.as_of}." if fills.blotter.as_of else ""
    return Document("Fills", dated, tables, trade=fills.blotter.source)


@describe.register
def _(unwind: Unwind) -> Document:
    rows = [
        ["Value at mid", money(unwind.present_value)],
        ["Spreads on the tickets", money(-unwind.spreads)],
        ["Fees", money(-unwind.hedge.fees)],
        ["= All-in value", money(unwind.all_in_value)],
    ]
    amount = unwind.break_even_amount
    note = f"To cover the tickets, {'receive' if amount > 0 else 'pay'} {money(abs(amount))} for the close-out."
    tables = [Table("Close-out", ("", unwind.live.swap.listing.currency), rows, note), ticket_table(unwind.hedge)]
    subtitle = f"Unwind of {100 * unwind.fraction:.4g}% of the trade on {unwind.live.day}."
    return trade_document(unwind.live.terms, subtitle, tables)
