"""What a swap pays, in full. The client's page and the confirmation both show it, and it alone decides the amount."""

from aggswap.contracts.legs.bounded import BoundedLeg
from aggswap.contracts.legs.bounds import Bounds
from aggswap.contracts.legs.conventional import ConventionalLeg
from aggswap.contracts.legs.corridor_sums import CorridorSum
from aggswap.contracts.legs.holdings import GUARD_DEVIATIONS
from aggswap.contracts.legs.leg import Leg
from aggswap.contracts.legs.payouts import Payout
from aggswap.contracts.legs.return_sums import GammaSum
from aggswap.contracts.legs.strips import Freezing, ReplicatingStrip
from aggswap.contracts.swaps import Swap
from aggswap.contracts.terms.common import Terms
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.dealing.alternatives import STATIC_PAYOFF, WEEKLY_PAYOFF
from aggswap.report.documents import Table, level
from aggswap.theory.families import ForwardOnly

_Rows = list[tuple[str, str]]


def payoff_tables(terms: Termsheet, swap: Swap, sentence: str, side: str) -> list[Table]:
    """``sentence`` has a place for the amount that ``side`` receives."""
    paragraphs = [f"The floating leg is {terms.in_words}.", _amount_in_words(swap, sentence, side)]
    contracts = [part for _, part in terms.parts()] or [terms]
    for contract, leg in zip(contracts, swap.legs, strict=True):
        paragraphs += [text for text in _features_in_words(contract, leg) if text not in paragraphs]
    unscaled = "the unscaled floating leg"
    scaled = f"{swap.units.scale!r} times {unscaled}" if swap.units.scale != 1 else unscaled
    rows = [
        (
            "Floating leg",
            f"The square root of {scaled}" if swap.units.takes_a_square_root else scaled[0].upper() + scaled[1:],
        )
    ]
    if not terms.parts():
        rows += [("Unscaled floating leg", _payout_text(swap.legs[0], swap)), *_leg_rows(swap.legs[0])]
        return [Table("What it pays", (), rows, words=2, paragraphs=paragraphs)]
    weighted = " + ".join(f"{leg.weight!r} S{number}" for number, leg in enumerate(swap.legs, 1))
    rows.append(("Unscaled floating leg", f"{weighted}, for the sum S of each leg".replace("+ -", "− ")))
    legs = [Table(f"What leg {number} pays", (), _leg_rows(leg), words=2) for number, leg in enumerate(swap.legs, 1)]
    return [Table("What it pays", (), rows, words=2, paragraphs=paragraphs), *legs]


def _amount_in_words(swap: Swap, sentence: str, side: str) -> str:
    units = swap.units
    floating, strike = ("floating leg²", "strike²") if units.takes_a_square_root else ("floating leg", "strike")
    difference = f"{floating} − {strike}" if side == "long" else f"{strike} − {floating}"
    money_per_unit = abs(swap.amount) / units.scale if units.takes_a_square_root else abs(swap.notional)
    amount = f"{swap.listing.currency} {money_per_unit:,.14g} × ({difference})"
    return f"{sentence.format(amount)}. A negative amount is paid the other way."


def _features_in_words(terms: Terms, leg: Leg) -> list[str]:
    fields = dict(terms)
    sentences = []
    if isinstance(terms, Bounds):
        limits = {"at most": terms.cap, "at least": terms.floor}
        if given := [f"{words} {level(limit)}" for words, limit in limits.items() if limit is not None]:
            sentences.append(f"The floating leg counts for {' and '.join(given)}.")
    elif fields.get("cap"):
        sentences.append(f"Realised volatility counts for at most {level(fields['cap'])} times the strike.")
    strip = leg.strips[0]
    if fields.get("holdings") == "weekly":
        sentences.append(WEEKLY_PAYOFF)
    if strip.freezing is Freezing.ALWAYS and not isinstance(strip.characteristic, ForwardOnly):
        sentences.append(STATIC_PAYOFF)
    if strip.freezing is Freezing.GUARDED:
        sentences.append(
            "A crash guard comes into force when the forward is near or past the outer strikes. The floating leg then "
            "adds variance weighted by those strikes' options, and adds nothing while the forward is beyond them."
        )
    if strip.freezing is Freezing.UNGUARDED:
        sentences.append("It has no crash guard, so near or past the outer strikes its floating leg can change sign.")
    return sentences


def _payout_text(leg: Leg, swap: Swap) -> str:
    text = (leg.payout if isinstance(leg, BoundedLeg | ConventionalLeg) else Payout()).text()
    return f"{text}, for the unscaled strike K = {swap.strike!r}" if "K" in text else text


def _leg_rows(leg: Leg) -> _Rows:
    dates = ("Observation dates", ", ".join(map(str, leg.dates)))
    if isinstance(leg, ConventionalLeg):
        return [*_conventional_rows(leg), dates]
    return [*_aggregating_rows(leg), *_holdings_rows(leg), dates]


def _conventional_rows(leg: ConventionalLeg) -> _Rows:
    weight = " P / P₀" if isinstance(leg.summed, GammaSum) else ""
    periods = "the periods that count" if isinstance(leg.summed, CorridorSum) else "the periods"
    observed = "The official close" if leg.observes_spot else "The forward to maturity"
    rows = [
        ("S", f"The sum over {periods} of r^{leg.summed.order}{weight}, for the log return r of the level P"),
        ("P", f"{observed}. At the last observation it is the settlement price"),
    ]
    if isinstance(leg.summed, GammaSum):
        rows.append(
            ("P₀", f"P on {leg.dates[0]}. When the trade was set up, the market stood at {leg.summed.first_level!r}")
        )
    if isinstance(leg.summed, CorridorSum):
        tested = {"previous": "its first level is", "latest": "its last level is", "both": "both its levels are"}
        corridor = f"at least {leg.summed.lower:.15g} and at most {leg.summed.upper:.15g}".removesuffix(
            " and at most inf"
        )
        rows.append(("A period counts if", f"{tested[leg.summed.test]} {corridor}"))
    if "n / N" in leg.payout.text():
        spans = "A period that spans a disrupted day counts for each one that it spans"
        rows.append(("n / N", f"The count of periods that count, over {leg.expected_n}. {spans}"))
    return rows


def _aggregating_rows(leg: Leg) -> _Rows:
    strip, *short = leg.strips
    characteristic = strip.characteristic
    period = "a(u now) − a(u before) + b · (u now − u before)"
    if strip.freezing in (Freezing.GUARDED, Freezing.ALWAYS):
        period += " + φ (k now − k before)"
    total = f"The sum over the periods of {period}"
    if strip.listed:
        total += ", plus A − a(u) at the last observation"
    if strip.listed and short:
        total += f", less A − a(u) of the options of {short[0].expiry} at their settlement price"
    payoffs = [f"{claim.name} pays {claim.text}" for claim in characteristic.claims]
    payoffs.append(f"A pays {characteristic.static_text()}")
    prices = "The undiscounted prices of these payoffs at maturity. All but A make up u"
    if strip.listed:
        prices += ". Each is replaced by straight lines between the grid's strikes, continued past the two ends"
    moneyness = (
        f"The forward to maturity, over {strip.forward!r}. At the last observation the forward is the settlement price"
    )
    if strip.listed and short:
        moneyness += f". For the options of {short[0].expiry}, it is over {short[0].forward!r}"
    return [
        ("S", total),
        ("k", moneyness),
        ("u and A", f"{prices}: {'; '.join(payoffs)}"),
        ("a", characteristic.a_text()),
        ("b", characteristic.b_text() if strip.resets else "0"),
    ]


def _holdings_rows(leg: Leg) -> _Rows:
    strip = leg.strips[0]
    rows = []
    if strip.resets:
        when = f"on {', '.join(str(day) for day in strip.resets if day < strip.expiry)}"
        if len(strip.resets) > 1:
            when += ", or at the next observation if such a day is not observed"
        if set(strip.resets) >= set(leg.dates):
            when = "at every observation"
        rows.append(("b is set", f"From u, {when}. It then holds until it is next set"))
    if strip.freezing is Freezing.GUARDED:
        rows.append(("Crash guard", _guard_text(strip)))
    if strip.freezing in (Freezing.GUARDED, Freezing.ALWAYS):
        delta = strip.characteristic.delta_text()
        units = "− h′(k)" if delta == "0" else f"{delta} − h′(k)"
        otherwise = " while the guard is in force, and otherwise 0" if strip.freezing is Freezing.GUARDED else ""
        rows += [("φ", f"{units}, at the period's start{otherwise}"), ("h′", _slope_text(strip))]
    return rows


def _guard_text(strip: ReplicatingStrip) -> str:
    lowest, highest = (f"{strike:.15g}" for strike in strip.outer_options)
    condition = f"above {highest}, or below {lowest}"
    if not isinstance(strip.characteristic, ForwardOnly):
        days = (strip.expiry - strip.dates[0]).days
        variance = strip.characteristic.implied_variance_text()
        variance = variance or f"{strip.reference_variance!r} times the days left, over {days}"
        condition += f" exp({GUARD_DEVIATIONS} sqrt(v)), or v is not above zero, for v = {variance}"
    return (
        f"It is in force at an observation at which the forward is {condition}. While it is, b is not set, except at "
        "the first observation. When it ends, b is set at once"
    )


def _slope_text(strip: ReplicatingStrip) -> str:
    text = "The derivative with respect to k of the payoff h = A + b · u"
    if not strip.listed:
        return text
    lowest, highest = strip.outer_options
    return (
        f"{text}. While the forward is from {lowest:.15g} to {highest:.15g}, it is that of the payoffs' formulas. "
        "Beyond those strikes, it is that of the straight lines"
    )
