"""The page that a trader reads each evening."""

from dataclasses import replace

from aggswap.dealing.days import BookInOneCurrency, Day
from aggswap.pricing.risk import VOLATILITY_SHOCKS, Risk
from aggswap.pricing.valuations import Valuation
from aggswap.report.describe import describe, margin_note
from aggswap.report.desk_tables import causes_table, fills_table, in_currencies
from aggswap.report.documents import Document, Table, money, prose, rate, whole_money
from aggswap.report.trade_tables import GREEKS, ticket_table

_SPOT_MOVES = (-0.3, -0.2, -0.1, -0.05, 0.05, 0.1)


@describe.register
def _(day: Day) -> Document:
    tables = [prose("Needs attention", *day.problems.values())] if day.problems else []
    for currency, book in day.books.items():
        own = _tables_of(currency, book)
        tables += [replace(table, title=f"{table.title}, {currency}") for table in own] if len(day.books) > 1 else own
    if day.fills:
        tables.append(_recent_fills(day))
    if day.warnings:
        tables.append(replace(prose("Warnings", *day.warnings, appendix=True), detail=True))
    swaps = sum(len(book.values) for book in day.books.values())
    counts = f"{_counted(swaps, 'swap')} and {_counted(len(day.lines), 'ticket')}."
    basis = " The P&L, the risk and the margin take the tickets as filled." if day.lines else ""
    return Document(f"The desk on {day.as_of}", counts + basis, tables)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _tables_of(currency: str, book: BookInOneCurrency) -> list[Table]:
    tables = [_headline(currency, book)]
    if book.hedge and book.hedge.lines:
        tables.append(ticket_table(book.hedge))
    if book.explanation:
        tables.append(replace(causes_table(book.explanation), title=f"P&L since {book.explanation.start}"))
    if book.values:
        tables.append(_swaps_table(book))
    if book.risk:
        tables += _risk_tables(book, book.risk)
    return tables


def _headline(currency: str, book: BookInOneCurrency) -> Table:
    rows = [["= P&L of the swaps and the hedge", money(book.explanation.pnl if book.explanation else None)]]
    if book.hedge and book.hedge.lines:
        rows.append(["Cost of today's tickets, included", money(-book.hedge.cost - book.hedge.fees)])
    rows.append(["Value of the swaps", money(book.present_value)])
    note = ""
    if book.margin is not None:
        rows.append(["Initial margin", money(book.margin)])
    elif book.hedge and book.hedge.initial_margin is None:
        note = margin_note(book.hedge.live_swaps[0].swap.listing, {"": None})
    return Table("Today", ("", currency), rows, note)


def _swaps_table(book: BookInOneCurrency) -> Table:
    rows = []
    for name, valuation in book.values.items():
        swap = valuation.live.swap
        pnl = book.explanation.by_swap.get(name) if book.explanation else None
        rates = (rate(swap.strike, swap.units), rate(valuation.estimate.total, swap.units))
        words = (name, valuation.live.terms.side, str(swap.maturity), _state(valuation))
        rows.append([*words, *rates, whole_money(valuation.present_value), whole_money(pnl)])
    header = ("Swap", "Side", "Maturity", "State", "Strike", "Floating", "Value", "P&L")
    return Table("Swaps", header, rows, words=4)


def _state(valuation: Valuation) -> str:
    live = valuation.live
    if not live.is_open:
        return "unwound"
    if valuation.settlement_amount is not None:
        return f"settled, pays {live.swap.payment_date}"
    last_observed = max(day for day in (live.swap.trade_date, *live.swap.dates) if day <= live.day)
    if last_observed in live.accrual.guarded_days:
        return "crash guard in force"
    return "new" if live.day == live.swap.trade_date else "live"


def _risk_tables(book: BookInOneCurrency, risk: Risk) -> list[Table]:
    tickets = book.greeks_of_the_tickets
    header = ["", "Swaps", "Hedge", "Together", *["Before the tickets"] * bool(tickets)]
    greeks = [
        [GREEKS[name], *map(whole_money, [*values, *([values.total - tickets[name]] if tickets else [])])]
        for name, values in risk.greeks.items()
    ]
    scenarios = [
        [f"{spot:+.0%}", *(whole_money(risk.scenarios[spot, shift].total) for shift in VOLATILITY_SHOCKS)]
        for spot in _SPOT_MOVES
    ]
    columns = ("Spot", *(f"Vol {100 * shift:+.0f}" for shift in VOLATILITY_SHOCKS))
    return [Table("Risk", header, greeks), Table("Swaps and hedge together, after a jump", columns, scenarios)]


def _recent_fills(day: Day) -> Table:
    slippage: dict[str, float] = {}
    for line in day.fills:
        currency = line.fill.currencies.of_the_price
        slippage[currency] = slippage.get(currency, 0.0) + (line.slippage or 0.0)
    first = min(line.fill.day or day.as_of for line in day.fills)
    note = (
        f"{_counted(len(day.fills), 'fill')}. They gave up {in_currencies(slippage)} against their tickets, which "
        "counts in the P&L of their own day."
    )
    table = replace(fills_table(day.fills), title=f"Fills since {first}", note=note)
    return replace(table, detail=True) if not any(slippage.values()) else replace(table, rows=_with_slippage(table))


def _with_slippage(table: Table) -> list[list[str]]:
    return [list(row) for row in table.rows if row[-1] != money(0.0)]
