"""The document of any result. Each kind registers its own, in the ``*_tables`` modules."""

import re
from functools import singledispatch

from aggswap.contracts.catalogue import Package
from aggswap.pricing.lives import Life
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


def swap_title(life: Life) -> str:
    swap, contract = life.swap, life.terms.contract.replace("_", " ")
    return f"{life.terms.side.capitalize()} {contract} swap on {swap.listing.root} to {swap.maturity}"


def subtitle(life: Life, text: str) -> str:
    return f"{life.terms.id}. {text}" if life.terms.id else text


def terms_table(life: Life) -> Table:
    terms, swap = life.terms, life.swap
    schedule = terms.monitoring if isinstance(terms.monitoring, str) else "on listed dates"
    strikes = next(iter(swap.replicas)).strikes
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
            *((label(name), str(value)) for name, value in terms.own_terms().items()),
            ("Each period adds", terms.formula),
        ]
    strike = swap.strike or 0.0
    pays = f"{money(abs(swap.amount))} × (floating leg {'+' if strike < 0 else '−'} {figure(abs(strike), 6)})"
    return Table("Terms", (), [*rows, ("The long side receives", pays)], words=2, detail=True)
