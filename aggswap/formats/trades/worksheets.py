"""One day's fixing laid out so that the other party can check it: quotes, weights, claims and the accrual."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from aggswap.contracts.accruals import Accrual
from aggswap.contracts.conventional_leg import ConventionalLeg
from aggswap.contracts.fixings import column_names_by_strip, fingerprint
from aggswap.contracts.legs import LegAccrual
from aggswap.contracts.observations import Observation
from aggswap.contracts.strips import ReplicatingStrip
from aggswap.contracts.swaps import Swap
from aggswap.errors import AggswapError
from aggswap.formats.text.formulas import Formula, Operand, Sheet, sum_product
from aggswap.market.slices import Slice


class _Strip(NamedTuple):
    forward: Formula
    values: list[Formula]


def check_has_worksheet(swap: Swap) -> None:
    if not all(strip.listed for strip in swap.strips):
        raise AggswapError(
            f'{swap.name}: a worksheet needs fixing = "listed". A smile fixing is an integral, with no list of weights.'
        )


def fixing_sheet(name: str, before: Accrual, now: Observation, slices: Mapping[date, Slice]) -> Sheet:
    """``before`` is the accrual through the previous observation."""
    swap = before.swap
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
    for number, leg in enumerate(swap.legs, 1):
        if leg in before.legs and now.day in leg.dates and leg.strips[0] in strips:
            title = f"Accrual of leg {number}" if len(swap.legs) > 1 else "Accrual"
            sheet.heading(f"{title} since {before.legs[leg].last.day}")
            if isinstance(leg, ConventionalLeg):
                added = _return_rows(sheet, leg, before.legs[leg], now)
            else:
                added = _aggregating_rows(sheet, leg.strips[0], before.legs[leg], strips[leg.strips[0]].values)
            accrual = sheet.add("The day's accrual", added)[1]
            earlier = sheet.add("Accrued before", float(np.ravel(before.legs[leg].sums)[0]))[1]
            sheet.add("Accrued to date", earlier + accrual)
    return sheet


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


def _aggregating_rows(sheet: Sheet, strip: ReplicatingStrip, before: LegAccrual, values: list[Formula]) -> Formula:
    sheet.heading("Claim", "Price then", "Holding b")
    claims = strip.characteristic.claims
    previous = []
    gains = Formula.of(0.0)
    for claim, now, then, held in zip(claims, values, before.last.values[strip], before.holdings, strict=False):
        _, then_cell, held_cell = sheet.add(claim.name, float(then), float(held))
        previous.append(then_cell)
        gains += held_cell * (now - then_cell)
    a_then = sheet.add("a then", _function_of(strip, previous))[1]
    a_now = sheet.add("a now", _function_of(strip, values[:-1]))[1]
    return a_now - a_then + sheet.add("Gains on the holdings", gains)[1]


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
