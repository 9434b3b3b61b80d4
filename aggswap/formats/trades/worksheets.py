"""One day's fixing laid out so that the other party can check it: quotes, weights, claims and the accrual."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple, cast

import numpy as np

from aggswap.contracts.accruals import Accrual
from aggswap.contracts.legs.conventional import ConventionalLeg
from aggswap.contracts.legs.holdings import HeldClaims, guard_is_called_for, guard_levels, implied_variance, net_payoff
from aggswap.contracts.legs.leg import Leg, LegAccrual
from aggswap.contracts.legs.observations import Observation
from aggswap.contracts.legs.strips import CLAIMS, MONEYNESS, Freezing, ReplicatingStrip
from aggswap.contracts.records.fixings import column_names_by_strip, fingerprint
from aggswap.contracts.swaps import Swap
from aggswap.errors import AggswapError
from aggswap.formats.text.formulas import Formula, Operand, Sheet, sum_product
from aggswap.market.slices import Slice
from aggswap.theory.families import ForwardOnly


class _Strip(NamedTuple):
    forward: Formula
    values: list[Formula]
    """The claims and the static payoff. A static strip has none between its first day and its last."""


def check_has_worksheet(swap: Swap) -> None:
    if not all(strip.listed for strip in swap.strips):
        raise AggswapError(
            f'{swap.name}: a worksheet needs fixing = "listed". A smile fixing is an integral, with no list of weights.'
        )


def fixing_sheet(name: str, before: Accrual, now: Observation, slices: Mapping[date, Slice]) -> Sheet:
    """``before`` is the accrual through the previous observation."""
    swap = before.swap
    after = before.copy()
    after.add(now)
    sheet = Sheet()
    sheet.heading("Fixing worksheet")
    sheet.add("Trade", name)
    sheet.add("Reference", fingerprint(swap))
    sheet.add("Date", str(now.day))
    strips = {}
    for strip, names in column_names_by_strip(swap).items():
        if strip in now.values:
            sheet.heading(f"{swap.listing.root} options of {strip.expiry}")
            strips[strip] = _strip_rows(sheet, strip, names, now.forwards[strip], slices.get(strip.expiry))
            if strip.freezing is Freezing.GUARDED and now.day in strip.dates[:-1] and now.day >= strip.resets[0]:
                _guard_rows(sheet, strip, now)
    for number, leg in enumerate(swap.legs, 1):
        if now.day not in leg.dates or leg.strips[0] not in strips:
            continue
        title = f"Accrual of leg {number}" if len(swap.legs) > 1 else "Accrual"
        if leg in before.legs:
            sheet.heading(f"{title} since {before.legs[leg].last.day}")
            _accrual_rows(sheet, leg, before.legs[leg], after.legs[leg], strips[leg.strips[0]])
        elif opening := float(after.legs[leg].sums):
            sheet.heading(f"{title} at its first observation")
            sheet.add("The day's accrual", opening)
    return sheet


def _accrual_rows(sheet: Sheet, leg: Leg, before: LegAccrual, after: LegAccrual, cells: _Strip) -> None:
    last_term = None
    if isinstance(leg, ConventionalLeg):
        added = _return_rows(sheet, leg, before, after.last)
    else:
        added, last_term = _aggregating_rows(sheet, before, after, cells)
    accrual = sheet.add("The day's accrual", added)[1]
    earlier = sheet.add("Accrued before", float(np.ravel(before.sums)[0]))[1]
    total = sheet.add("Accrued to date", earlier + accrual)[1]
    if last_term and after.last.day == leg.dates[-1]:
        last_term = sheet.add("The last observation's own term", last_term)[1]
        sheet.add("The sum, before any cap or floor", total + last_term)


def _guard_rows(sheet: Sheet, strip: ReplicatingStrip, now: Observation) -> None:
    lowest, highest = guard_levels(strip, now.day, now.values[strip])
    sheet.heading("Crash guard")
    if not isinstance(strip.characteristic, ForwardOnly):
        variance = implied_variance(strip, now.day, now.values[strip])
        sheet.add("Implied variance, which must be above zero", float(variance))
    sheet.add("In force if the forward is below", float(lowest))
    sheet.add("In force if the forward is above", float(highest))
    sheet.add("Crash guard in force (1 or 0)", float(guard_is_called_for(strip, now.day, now.values[strip])))


def _strip_rows(
    sheet: Sheet, strip: ReplicatingStrip, names: Sequence[str], level: float, expiry_slice: Slice | None
) -> _Strip:
    """A claim is its payoff at the forward, plus its weights times the options' prices over the discount factor."""
    forward_name, *claim_names = names
    if expiry_slice is None:
        forward = sheet.add(f"{forward_name} (the settlement price)", level)[1]
        options: list[Operand] = [0.0] * len(claim_names)
    else:
        discount = sheet.add("Discount factor", expiry_slice.discount)[1]
        forward = _forward_rows(sheet, forward_name, expiry_slice, discount)
        if strip.is_fixed_by_the_forward(expiry_slice.as_of):
            return _Strip(forward, [])
        options = [total / discount for total in _option_rows(sheet, strip, claim_names, expiry_slice)]
    node = int(np.searchsorted(strip.strikes[1:-1], level))
    sheet.heading("Claim", "Price", "Grid strike by the forward", "Payoff there", "Slope from there")
    values = []
    for i, name in enumerate(claim_names):
        line = (strip.strikes[node], strip.interpolants.values[i, node], strip.interpolants.slopes[i, node])
        _, _, strike, payoff, slope = sheet.add(name, None, *map(float, line))
        sheet.rows[-1] = (name, payoff + slope * (forward - strike) + options[i], *sheet.rows[-1][2:])
        values.append(sheet.reference(len(sheet.rows), 1))
    return _Strip(forward, values)


def _forward_rows(sheet: Sheet, name: str, expiry_slice: Slice, discount: Formula) -> Formula:
    if expiry_slice.mids is None:
        return sheet.add(name, float(expiry_slice.forward))[1]
    strike = sheet.add("Parity strike", expiry_slice.mids.parity_strike)[1]
    mids = []
    for kind in ("Call", "Put"):
        bid, ask = expiry_slice.quotes.bid_ask(np.array([strike.value]), np.array([kind == "Call"]))
        _, bid_cell, ask_cell = sheet.add(f"{kind} bid and ask", float(bid[0]), float(ask[0]))
        mids.append((bid_cell + ask_cell) / 2)
    return sheet.add(name, strike + (mids[0] - mids[1]) / discount)[1]


def _option_rows(sheet: Sheet, strip: ReplicatingStrip, names: Sequence[str], expiry_slice: Slice) -> list[Formula]:
    """Gives each claim's weighted sum of the options' prices."""
    strikes = strip.strikes[1:-1]
    calls = strikes >= expiry_slice.forward
    bids, asks = expiry_slice.quotes.bid_ask(strikes, calls)
    marks = expiry_slice.discount * expiry_slice.marks(strikes)
    sheet.heading("Strike", "Option", "Bid", "Ask", "Mid", "Source", *(f"Weight in {name}" for name in names))
    rows = []
    for j, strike in enumerate(strikes.tolist()):
        kind = "call" if calls[j] else "put"
        weights = strip.interpolants.options[:, j + 1].tolist()
        if expiry_slice.mids is None or np.isnan(asks[j]):
            source = "smile" if expiry_slice.mids is None else "smile: no usable quote"
            rows.append(sheet.add(strike, kind, None, None, float(marks[j]), source, *weights))
            continue
        row = len(sheet.rows) + 1
        mid = (Formula(f"C{row}", float(bids[j])) + Formula(f"D{row}", float(asks[j]))) / 2
        rows.append(sheet.add(strike, kind, float(bids[j]), float(asks[j]), mid, "quote", *weights))
    columns = list(zip(*rows, strict=True))
    return [sum_product(columns[4], weights) for weights in columns[6:]]


def _aggregating_rows(sheet: Sheet, before: LegAccrual, after: LegAccrual, cells: _Strip) -> tuple[Formula, Formula]:
    """Gives what the period adds, and the term that the last observation adds besides.

    While the holdings are frozen, ``h(k)`` less the claims held takes the place of ``a``. If they are frozen at both
    ends of the period, the claims cancel out, and are left out.
    """
    held = cast(HeldClaims, before.held)
    stays_frozen = cast(HeldClaims, after.held).is_frozen
    strip = held.strip
    then = before.last.values[strip]
    has_prices = after.last.day == strip.expiry or not (held.is_frozen and stays_frozen)
    sheet.heading("Claim", "Price then", "Holding b")
    prices_then = []
    units = []
    for claim, price, holding in zip(strip.characteristic.claims, then[CLAIMS], held.units[CLAIMS], strict=True):
        _, price_cell, holding_cell = sheet.add(
            f"{claim.name} held", float(price) if has_prices else None, float(holding)
        )
        prices_then.append(price_cell)
        units.append(holding_cell)
    prices_now = cells.values[:-1]

    def worth(prices: list[Formula]) -> Formula:
        held_claims = (holding * price for holding, price in zip(units, prices, strict=True))
        return sum(held_claims if has_prices else (), Formula.of(0.0))

    gains = worth(prices_now) - worth(prices_then)
    if held.is_frozen or stays_frozen:
        k_then = sheet.add("k then", float(then[MONEYNESS]))[1]
        k_now = sheet.add("k now", cells.forward / strip.forward)[1]
        gains += sheet.add("Units of k held while frozen", float(held.units[MONEYNESS]))[1] * (k_now - k_then)
    if held.is_frozen:
        level_then = sheet.add("h then", _net_payoff(held, units, k_then))[1] - worth(prices_then)
    else:
        level_then = sheet.add("a then", _function_of(strip, prices_then))[1]
    if stays_frozen:
        level_now = sheet.add("h now", _net_payoff(held, units, k_now))[1] - worth(prices_now)
    else:
        level_now = sheet.add("a now", _function_of(strip, prices_now))[1]
    added = level_now - level_then + sheet.add("Gains on the holdings", gains)[1]
    return added, (cells.values[-1] if cells.values else level_now) - level_now


def _net_payoff(held: HeldClaims, units: list[Formula], moneyness: Formula) -> Formula | float:
    """``h``, as a formula between the outer options if the payoffs have one, and otherwise as its value."""
    strip = held.strip
    lowest, highest = strip.outer_options
    if lowest <= moneyness.value * strip.forward <= highest:
        with suppress(TypeError):
            k = np.array([moneyness], dtype=object)
            *claims, static = (Formula.of(payoff(k)) for payoff in strip.payoffs)
            return sum((holding * claim for holding, claim in zip(units, claims, strict=True)), static)
    return float(net_payoff(strip, held.units, np.array(moneyness.value))[0])


def _function_of(strip: ReplicatingStrip, claims: list[Formula]) -> Formula | float:
    """The contract's own ``a``, applied to cells. One that is made of other functions gives only its value."""
    try:
        return Formula.of(strip.characteristic.a(np.array(claims, dtype=object)))
    except TypeError:
        return float(strip.characteristic.a(np.array([claim.value for claim in claims])))


def _return_rows(sheet: Sheet, leg: ConventionalLeg, before: LegAccrual, now: Observation) -> Formula:
    previous = sheet.add("Level then", float(leg.level(before.last)))[1]
    latest = sheet.add("Level now", float(leg.level(now)))[1]
    counts = sheet.add("Counts (1 or 0)", float(leg.summed.counts(previous.value, latest.value)))[1]
    return Formula.of(counts * leg.summed.weight(latest) * (latest / previous).log() ** leg.summed.order)
