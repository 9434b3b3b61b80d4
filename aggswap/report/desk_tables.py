"""Tables of a desk's day: the back-fill, the explanation, the fills and a close-out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from aggswap.dealing.unwinds import Unwind
from aggswap.errors import some
from aggswap.hedging.fills import FillLine, Fills
from aggswap.pricing.explanations import Change, Explanation
from aggswap.pricing.fixings import BackFill
from aggswap.report.describe import book_document, describe, guard_note, trade_document
from aggswap.report.documents import Document, Table, label, level, money, nonzero
from aggswap.report.trade_tables import ticket_table

_CAUSES = {
    "realised": "Realised move (gamma)",
    "spot": "Spot (delta)",
    "volatility": "Volatility level",
    "skew": "Skew and wings",
    "trading_costs": "Spreads and fees",
    "unwinds": "Unwinds, against mid",
}
_COINS = ("BTC", "ETH")
_MOST_FILLS_SHOWN = 200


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


def causes_table(explanation: Explanation) -> Table:
    parts = {"Swap" if len(explanation.live_swaps) == 1 else "Swaps": explanation.swap}
    if any(explanation.hedge.lines.values()):
        parts |= {"Hedge": explanation.hedge, "Together": Change.total([explanation.swap, explanation.hedge])}
    causes = [cause for cause in explanation.lines if any(cause in nonzero(part.lines) for part in parts.values())]
    rows = [[cause_label(cause), *(money(part.lines[cause]) for part in parts.values())] for cause in causes]
    rows.append(["= Change in value", *(money(part.pnl) for part in parts.values())])
    note = " ".join(guard_note(days, f"{name}: the") for name, days in explanation.guarded_days.items())
    return Table("By cause", (explanation.currency, *parts), rows, note)


@describe.register
def _(explanation: Explanation) -> Document:
    subtitle = f"From {explanation.start} to {explanation.end}."
    return book_document(explanation.live_swaps, subtitle, [causes_table(explanation)])


def in_currencies(amounts: Mapping[str, float]) -> str:
    """A coin's amount is small, and keeps its digits."""
    texts = (
        f"{currency} {level(round(amount, 8)) if currency in _COINS else money(amount)}"
        for currency, amount in amounts.items()
    )
    return " and ".join(texts) or money(0.0)


def fills_table(lines: Sequence[FillLine]) -> Table:
    rows = [
        [
            line.fill.lots.name,
            level(line.fill.lots.quantity),
            level(line.fill.price),
            "" if line.ticket_price is None else level(line.ticket_price),
            "" if line.slippage is None else money(line.slippage),
        ]
        for line in lines
    ]
    return Table("Fills", ("Contract", "Lots", "Price", "Ticket", "Slippage"), rows, appendix=True)


@describe.register
def _(fills: Fills) -> Document:
    summary = [["Fills recorded", str(len(fills.lines))]]
    if fills.repeated:
        summary.append(["Recorded before", str(fills.repeated)])
    if fills.slippage_by_currency:
        summary.append(["Slippage against the tickets", in_currencies(fills.slippage_by_currency)])
    summary.append(["Cash to date, after fees", in_currencies(fills.cash_by_currency)])
    note = "With --tickets, the slippage would be known." if fills.lines and not fills.slippage_by_currency else ""
    tables = [Table("", (), summary, note)]
    if fills.lines:
        table = fills_table(fills.lines[:_MOST_FILLS_SHOWN])
        is_cut = len(fills.lines) > _MOST_FILLS_SHOWN
        tables.append(replace(table, note=f"The first {_MOST_FILLS_SHOWN}. --json has them all." if is_cut else ""))
    if skipped := [[what, some(lines), str(len(lines))] for what, lines in fills.skipped.items()]:
        tables.append(Table("Not booked", ("What", "Lines", "Rows"), skipped, words=2))
    if unfilled := [[lots.name, level(lots.quantity)] for lots in fills.unfilled]:
        tables.append(Table("Left to trade", ("Contract", "Lots"), unfilled, appendix=True))
    dated = f"Positions as of {fills.blotter.as_of}." if fills.blotter.as_of else ""
    return Document("Fills", dated, tables, trade=fills.blotter.source)


@describe.register
def _(unwind: Unwind) -> Document:
    rows = [
        ["Value at mid", money(unwind.present_value)],
        ["Spreads on the tickets", money(-unwind.spreads)],
        *([["Fees", money(-unwind.hedge.fees)]] if unwind.hedge.fees else []),
        ["= All-in value", money(unwind.all_in_value)],
    ]
    amount = unwind.break_even_amount
    note = f"To cover the tickets, {'receive' if amount > 0 else 'pay'} {money(abs(amount))} for the close-out."
    if abs(unwind.cash - unwind.present_value) > 0.01:
        note += f" The cash agreed is {money(unwind.cash)}."
    tables = [Table("Close-out", ("", unwind.live.swap.listing.currency), rows, note), ticket_table(unwind.hedge)]
    subtitle = f"Unwind of {100 * unwind.fraction:.4g}% of the trade on {unwind.live.day}."
    return trade_document(unwind.live.terms, subtitle, tables)
