"""The document of any result. Each kind registers its own, in the ``*_tables`` modules."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from functools import singledispatch

from aggswap.contracts.packages import Package
from aggswap.contracts.terms.common import Terms
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.errors import some
from aggswap.hedging.margins import no_margin_rule
from aggswap.market.exchanges.listings import Listing
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.report.documents import Chart, Document, Table, figure, label, level, money, rate
from aggswap.result import Result


@singledispatch
def describe(result: Result) -> Document:
    frame = result.to_frame()
    frame = frame.astype(dict.fromkeys(frame.select_dtypes("datetime"), str))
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
            ("A plain period adds", terms.formula),
        ]
    strike = swap.strike
    pays = f"{money(abs(swap.amount))} × (floating leg {'+' if strike < 0 else '−'} {figure(abs(strike), 6)})"
    return Table("Terms", (), [*rows, ("The long side receives", pays)], words=2, detail=True)


def own_terms(terms: Terms) -> dict[str, str | float]:
    """Those given that only some contracts have, such as a barrier or a cap."""
    own = terms.model_fields_set - {*Termsheet.model_fields, "vega_notional", "strike_vol"}
    given = {name: value for name, value in terms if name in own and isinstance(value, str | int | float)}
    return {name: ("no", "yes")[value] if isinstance(value, bool) else value for name, value in given.items()}


def margin_note(listing: Listing, amounts: Mapping[str, float | None]) -> str:
    """``amounts`` are by what each is called, and are None if the listing has no rule."""
    if None in amounts.values():
        return no_margin_rule(listing)
    return " ".join(f"{name} {money(amount)}." for name, amount in amounts.items())


def guard_note(days: Sequence[date], whose: str = "The") -> str:
    """Nothing, if the crash guard was never in force."""
    if not days:
        return ""
    return (
        f"{whose} crash guard was in force on {some(days, 8)}. From each such close to the next, the options are "
        "kept, and the leg accrues variance weighted by the strip."
    )


@singledispatch
def charts_of(result: Result) -> list[Chart]:
    """Each kind registers its own, in the ``*_charts`` modules."""
    raise TypeError(f"{type(result).__name__} has no charts")
