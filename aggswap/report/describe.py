"""The document of any result. Each kind registers its own, in the ``*_tables`` modules."""

import re
from functools import singledispatch

from aggswap.contracts.packages import Package
from aggswap.contracts.termsheets import Termsheet
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.report.documents import Document, Table, figure, label, level, money, rate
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


def swap_title(live: LiveSwap) -> str:
    swap = live.swap
    contract = live.terms.contract.replace("_", " ")
    return f"{live.terms.side.capitalize()} {contract} swap on {swap.listing.root} to {swap.maturity}"


def subtitle(live: LiveSwap, text: str) -> str:
    return f"{live.terms.id}. {text}" if live.terms.id else text


def terms_table(live: LiveSwap) -> Table:
    terms = live.terms
    swap = live.swap
    schedule = terms.monitoring if isinstance(terms.monitoring, str) else "on listed dates"
    strikes = next(iter(swap.strips)).strikes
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
                f"{weight:+g} × {leg.contract} ({leg.quoted_as}, {leg.fixing}) to {leg.maturity}: {leg.formula}",
            )
            for i, (weight, leg) in enumerate(terms.parts(), 1)
        ]
    else:
        rows += [
            ("Monitoring", f"{schedule}, {len(swap.legs[0].dates) - 1} periods"),
            ("Fixing", f"{terms.fixing}; {len(strikes)} strikes from {level(strikes[0])} to {level(strikes[-1])}"),
            *((label(name), str(value)) for name, value in _own_terms(terms).items()),
            ("Each period adds", terms.formula),
        ]
    strike = swap.strike
    pays = f"{money(abs(swap.amount))} × (floating leg {'+' if strike < 0 else '−'} {figure(abs(strike), 6)})"
    return Table("Terms", (), [*rows, ("The long side receives", pays)], words=2, detail=True)


def _own_terms(terms: Termsheet) -> dict[str, str | float]:
    """Those given that only some contracts have, such as a barrier or a cap."""
    own = terms.model_fields_set - {*Termsheet.model_fields, "vega_notional", "strike_vol"}
    return {name: value for name, value in terms if name in own and isinstance(value, str | int | float)}
