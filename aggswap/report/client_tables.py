"""The two documents that go to the other party: an indicative termsheet and a confirmation."""

from dataclasses import replace

from aggswap import __version__
from aggswap.contracts.aggregating import Aggregating
from aggswap.contracts.legs.aggregating import AggregatingLeg
from aggswap.contracts.legs.bounds import Bounds
from aggswap.contracts.legs.leg import Leg
from aggswap.contracts.legs.strips import ReplicatingStrip
from aggswap.contracts.swaps import Swap
from aggswap.contracts.terms.common import Terms
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.dealing.confirmations import Confirmation
from aggswap.dealing.illustrations import ClientTermsheet
from aggswap.report.describe import contract_title, describe, own_terms
from aggswap.report.documents import Document, Table, label, level, prose, rate
from aggswap.report.formulas_paid import payoff_tables

_OTHER_SIDE = {"long": "short", "short": "long"}


@describe.register
def _(sheet: ClientTermsheet) -> Document:
    terms = sheet.live.terms
    swap = sheet.live.swap
    side = _OTHER_SIDE[terms.side]
    receives, pays = ("the floating leg", "the strike") if side == "long" else ("the strike", "the floating leg")
    rows = [
        ("Your side", f"{side.capitalize()}: you receive {receives} and pay {pays}"),
        ("= Our price, the strike", _strike(terms, swap)),
        *_main_terms(terms, swap),
    ]
    paths = [
        [row.path.name, row.path.story, rate(row.floating_leg, swap.units), f"{row.client_pnl:+,.0f}"]
        for row in sheet.illustrations
    ]
    header = ("Path", "What happens", "Floating leg", f"You gain, {swap.listing.currency}")
    warning = "These paths are illustrations, not forecasts or limits. Other paths can gain or lose far more."
    tables = [
        Table("Terms", (), rows, words=2),
        Table("What you gain or lose", header, paths, warning, words=2),
        *(replace(table, appendix=True) for table in payoff_tables(terms, swap, "At maturity you receive {}", side)),
        prose("Strikes", *_grids_in_words(swap), _marks_in_words(terms), appendix=True),
    ]
    subtitle = f"Indicative termsheet of {swap.trade_date}."
    if sheet.indicative:
        subtitle += " The price is interpolated between listed expiries."
    footer = "Indicative only. This is not an offer or advice, and the price moves with the market until it is agreed."
    return Document(f"{side.capitalize()} {contract_title(terms)}", subtitle, tables, terms.name, footer)


def _strike(terms: Termsheet, swap: Swap) -> str:
    """The very number that is agreed, which has a price's digits unless it was struck with more."""
    agreed = terms.amounts().strike
    is_rounded = swap.units.shown(swap.strike) == agreed
    return f"{rate(swap.strike, swap.units) if is_rounded else agreed} ({swap.units.label})"


def _parties(terms: Termsheet) -> list[tuple[str, str]]:
    dealer = terms.dealer or "The sender of this confirmation"
    client = terms.client or "The party to whom it is sent"
    return [
        ("Dealer", f"{dealer}, who is {terms.side}"),
        ("Client", f"{client}, who is {_OTHER_SIDE[terms.side]}"),
        ("Calculation agent", terms.calculation_agent or terms.dealer or "The dealer"),
    ]


def _main_terms(terms: Termsheet, swap: Swap) -> list[tuple[str, str]]:
    listing = swap.listing
    per = "volatility point" if swap.units.label == "vol points" else "unit of the quoted rate"
    rows = [
        ("Notional", f"{listing.currency} {level(abs(swap.notional))} per {per}"),
        ("Underlying", f"{listing.index or listing.root}, with its {listing.root} options"),
        ("Trade date", str(swap.trade_date)),
    ]
    if terms.start_date:
        rows.append(("First observation", str(terms.start_date)))
    rows += [
        ("Maturity", f"{swap.maturity}, at the exchange's settlement price of {listing.expiry_time:%H:%M}"),
        ("Payment", f"{swap.payment_date}, in cash"),
    ]
    if not terms.parts():
        return rows + _contract_terms(terms, swap.legs[0])
    for number, ((weight, part), leg) in enumerate(zip(terms.parts(), swap.legs, strict=True), 1):
        details = "; ".join(f"{name.lower()} {text}" for name, text in _contract_terms(part, leg))
        name = f"{part.contract.replace('_', ' ')} to {part.maturity}, {part.quoted_as}"
        rows.append((f"Leg {number}", f"{weight:+.8g} × {name}; {details}"))
    return rows


def _contract_terms(terms: Terms, leg: Leg) -> list[tuple[str, str]]:
    rule = terms.monitoring if isinstance(terms.monitoring, str) else "on agreed dates"
    rows = [("Observations", f"{rule}, {len(leg.dates) - 1} periods")]
    for name, value in own_terms(terms).items():
        text = value if isinstance(value, str) else level(value)
        if name == "cap" and not isinstance(terms, Bounds):
            text += " times the strike, in volatility"
        rows.append(("Expected N" if name == "expected_n" else label(name), text))
    return rows


def _grids_in_words(swap: Swap) -> list[str]:
    grids = {(strip.expiry, tuple(strip.strikes)): None for strip in swap.strips if _depends_on_grid(swap, strip)}
    return [
        f"Options of {expiry}: {'; '.join(map(level, strikes))}. The payoff is a straight line between neighbouring "
        f"strikes, and also below {level(strikes[1])} and above {level(strikes[-2])}."
        for expiry, strikes in grids
    ]


def _depends_on_grid(swap: Swap, strip: ReplicatingStrip) -> bool:
    return strip.listed and any(isinstance(leg, AggregatingLeg) and strip in leg.strips for leg in swap.legs)


def _marks_in_words(terms: Termsheet) -> str:
    if not any(isinstance(part, Aggregating) for part in (terms, *(part for _, part in terms.parts()))):
        return "The floating leg observes closing levels only. It does not depend on any option's price."
    if terms.marks == "mids":
        return (
            "Each option is fixed at the average of its closing bid and ask. The forward comes from put-call parity "
            "at the strike where the call and the put are closest in price, and the lower strike if two tie. Each "
            "fixing states that strike and the discount factor. An option with no usable quote is priced on a smile "
            "fitted to the others, and the fixing says so."
        )
    reach = "at those strikes" if terms.fixing == "listed" else "at all strikes, including beyond the last bid"
    return f"Options are fixed {reach} on an arbitrage-free smile, fitted to the closing quotes."


@describe.register
def _(confirmation: Confirmation) -> Document:
    terms = confirmation.terms
    swap = confirmation.swap
    listing = swap.listing
    rows = [
        ("Reference", confirmation.reference),
        *_parties(terms),
        ("= Strike", _strike(terms, swap)),
        *_main_terms(terms, swap),
    ]
    settlement = [
        ("Amount", f"{listing.currency} {abs(swap.amount)!r} per unit of the unscaled floating leg"),
        ("Unscaled strike", repr(swap.strike)),
        ("The long side receives", "amount × (unscaled floating leg − unscaled strike)"),
        ("Calendar", f"{listing.calendar}, closing at {listing.close_time:%H:%M} {listing.timezone}"),
        ("Disruption", "A disrupted day is not observed, and the next period spans it"),
        ("Confirmed with", f"aggswap {__version__}"),
    ]
    if swap.disrupted:
        settlement.append(("Days declared disrupted", ", ".join(map(str, sorted(swap.disrupted)))))
    tables = [
        Table("Terms", (), rows, words=2),
        *payoff_tables(terms, swap, "At maturity the long side receives {}", "long"),
        Table("Settlement", (), settlement, words=2),
        prose("Prices", _marks_in_words(terms), *_fit_in_words(terms, swap)),
    ]
    for number, leg in enumerate(swap.legs, 1):
        title = f"Leg {number}" if len(swap.legs) > 1 else "Floating leg"
        tables += [_payoff_table(title, strip) for strip in leg.strips if _depends_on_grid(swap, strip)]
    title = contract_title(terms)
    footer = "Please check these terms, and tell us at once of any difference from your own record."
    return Document(title[0].upper() + title[1:], "Confirmation.", tables, terms.name, footer)


def _fit_in_words(terms: Termsheet, swap: Swap) -> list[str]:
    if not any(isinstance(leg, AggregatingLeg) for leg in swap.legs):
        return []
    settings = ", ".join(f"{name} = {value}" for name, value in terms.with_its_fit_stated().tails)
    return [f"The smile is that of aggswap, termsheet format {terms.format}, with the tail settings {settings}."]


def _payoff_table(title: str, strip: ReplicatingStrip) -> Table:
    names = [*(claim.name for claim in strip.characteristic.claims), "A"]
    rows = [
        [level(strike), *(f"{value:.15g}" for value in values)]
        for strike, values in zip(strip.strikes, strip.interpolants.values.T, strict=True)
    ]
    note = "Each payoff is a straight line between these points, and continues straight past the two ends."
    return Table(f"{title}: payoffs on the grid of {strip.expiry}", ["Strike", *names], rows, note, words=0)
