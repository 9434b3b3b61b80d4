"""The document of any result. Each kind registers its own, in the ``*_tables`` modules."""

import re
from collections.abc import Sequence
from functools import singledispatch

from aggswap.contracts.packages import Package
from aggswap.contracts.terms import Terms
from aggswap.contracts.termsheets import Termsheet
from aggswap.errors import some
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.report.documents import Chart, Document, Table, figure, label, level, money, rate
from aggswap.result import Result


@singledispatch
def describe(result: Result) -> Document:
    frame = result.to_frame()
    rows = [
        [figure(cell) if isinstance(cell, float) else str(cell) for cell in row]
        for row in frame.itertuples(index=False)
    ]
    title = re.sub(r"(?<=.)(?=[A-Z])", " ", type(result).__name__).capitalize()
    return Document(title, "", [Table("", [label(name) for name in frame.columns], rows)])


def swap_title(terms: Termsheet) -> str:
    return f"{terms.side.capitalize()} {contract_title(terms)}"


def contract_title(terms: Termsheet) -> str:
    return f"{terms.contract.replace('_', ' ')} swap on {terms.listing.root} to {terms.maturity}"


def trade_document(terms: Termsheet, subtitle: str, tables: Sequence[Table]) -> Document:
    return Document(swap_title(terms), subtitle, tables, trade=terms.name)


def book_document(live_swaps: Sequence[LiveSwap], subtitle: str, tables: Sequence[Table]) -> Document:
    """Of one trade or of several."""
    if len(live_swaps) == 1:
        return trade_document(live_swaps[0].terms, subtitle, tables)
    names = some(live.terms.name for live in live_swaps)
    return Document(f"A book of {len(live_swaps)} swaps", subtitle, tables, trade=names)


def terms_table(live: LiveSwap) -> Table:
    terms = live.terms
    swap = live.swap
    schedule = terms.monitoring if isinstance(terms.monitoring, str) else "on listed dates"
    strikes = next(iter(swap.strips)).strikes
    fixing = "listed, at mids" if terms.marks == "mids" else terms.fixing
    per = "vol point" if swap.units.label == "vol points" else "unit of the quoted rate"
    rows = [
        ("Trade date", str(swap.trade_date)),
        *([("First observation", str(terms.start_date))] if terms.start_date else []),
        ("Maturity", f"{swap.maturity}, paid {swap.payment_date}"),
        ("Notional", f"{swap.listing.currency} {money(abs(swap.notional))} per {per}"),
        ("Strike", f"{rate(swap.strike, swap.units)} ({swap.units.label})"),
    ]
    if isinstance(terms, Package):
        rows += [
            (
                f"Leg {i}",
                f"{weight:+.8g} × {leg.contract} ({leg.quoted_as}, {leg.fixing}) to {leg.maturity}: {leg.formula}",
            )
            for i, (weight, leg) in enumerate(terms.parts(), 1)
        ]
    else:
        rows += [
            ("Monitoring", f"{schedule}, {len(swap.legs[0].dates) - 1} periods"),
            ("Fixing", f"{fixing}; {len(strikes)} strikes from {level(strikes[0])} to {level(strikes[-1])}"),
            *((label(name), str(value)) for name, value in own_terms(terms).items()),
            ("Each period adds", terms.formula),
        ]
    strike = swap.strike
    pays = f"{money(abs(swap.amount))} × (floating leg {'+' if strike < 0 else '−'} {figure(abs(strike), 6)})"
    return Table("Terms", (), [*rows, ("The long side receives", pays)], words=2, detail=True)


def own_terms(terms: Terms) -> dict[str, str | float]:
    """Those given that only some contracts have, such as a barrier or a cap."""
    own = terms.model_fields_set - {*Termsheet.model_fields, "vega_notional", "strike_vol"}
    return {name: value for name, value in terms if name in own and isinstance(value, str | int | float)}


@singledispatch
def charts_of(result: Result) -> list[Chart]:
    """Each kind registers its own, in the ``*_charts`` modules."""
    raise TypeError(f"{type(result).__name__} has no charts")
