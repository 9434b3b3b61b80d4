"""A swap's observations as rows of named numbers, which is how they are saved and agreed."""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from math import isclose
from typing import TYPE_CHECKING

import numpy as np

from aggswap.contracts.accruals import Accrual
from aggswap.contracts.legs.holdings import guard_is_called_for, strips_in_danger
from aggswap.contracts.legs.observations import Observation
from aggswap.contracts.legs.strips import BASKETS, Freezing, ReplicatingStrip
from aggswap.contracts.swaps import Swap
from aggswap.errors import AggswapError, some
from aggswap.market.grids import find_strikes
from aggswap.market.slices import Slice
from aggswap.result import data_frame, with_real_dates

if TYPE_CHECKING:
    import pandas as pd

FixingRow = Mapping[str, float]
"""A disrupted day has an empty row."""
LEVEL_COLUMNS = ("spot", "forward")
"""How the names of the columns that hold the underlying's level begin."""
GUARD_COLUMN = "crash_guard"
"""It is 1 while the guard is in force. It follows from the row's other numbers, so it is written and not read."""
FIRST_FIT = "t"
"""Opens the fingerprint of a trade that is fixed with version 1 of the fit."""


@dataclass(frozen=True, repr=False)
class Fixings:
    source: str
    rows: Mapping[date, FixingRow] = field(default_factory=dict)
    rounding: Mapping[date, Mapping[str, float]] = field(default_factory=dict)
    """How far each number may be from what was recorded, given the digits that were saved."""
    quotes: Mapping[date, str] = field(default_factory=dict)
    """A digest of the bids and asks that each day was fixed from, by which a stale file is known."""
    trade: str = ""
    """The fingerprint of the terms that they are of."""

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        span = f" from {min(self.rows)} to {max(self.rows)}" if self.rows else ""
        return f"<Fixings: {len(self.rows)} days{span}>"

    def with_row(self, day: date, row: FixingRow, quotes: str) -> "Fixings":
        rounding = {other: own for other, own in self.rounding.items() if other != day}
        return replace(self, rows={**self.rows, day: row}, rounding=rounding, quotes={**self.quotes, day: quotes})

    def to_frame(self) -> "pd.DataFrame":
        """A row for each date. Any function that takes ``fixings`` reads it back."""
        days = sorted(self.rows)
        rows = [{"status": "observed" if self.rows[day] else "disrupted", **self.rows[day]} for day in days]
        frame = data_frame(rows, index=list(map(str, days))).rename_axis("date")
        return with_real_dates(frame.assign(quotes=[self.quotes.get(day, "") for day in days], trade=self.trade))

    def differences(self, day: date, new: FixingRow) -> dict[str, str]:
        """From the day's row, by column. Digits that were not saved do not count, nor do the last few, in which fits
        on two machines differ."""
        old = self.rows.get(day, new)
        rounding = self.rounding.get(day, {})
        if old and new and {"spot"} in (set(old), set(new)):  # the close alone fixed the day
            old, new = ({"spot": row.get("spot", 0.0)} for row in (old, new))

        def agrees(name: str) -> bool:
            tolerance = 1e-14 + 1.01 * rounding.get(name, 0.0)
            return name in old and name in new and isclose(old[name], new[name], rel_tol=1e-8, abs_tol=tolerance)

        names = (name for name in {**old, **new} if not (agrees(name) or name.startswith(GUARD_COLUMN)))
        return {name: f"{name} {old.get(name, 'blank')} against {new.get(name, 'blank')}" for name in names}


def column_names_by_strip(swap: Swap) -> dict[ReplicatingStrip, list[str]]:
    """The forward, each claim, and ``A`` for the static payoff."""
    names = {}
    for strip, suffix in _suffixes(swap).items():
        claims = [claim.name for claim in strip.characteristic.claims]
        names[strip] = [name + suffix for name in ("forward", *claims, "A")]
    return names


def _mid_columns(swap: Swap) -> dict[ReplicatingStrip, list[str]]:
    """What a fixing at mids states besides: the discount factor, the parity strike, and how many of the grid's
    strikes had no usable quote and were marked on the smile."""
    if swap.marks != "mids":
        return {}
    stated = ("discount", "parity_strike", "strikes_on_smile")
    return {strip: [name + suffix for name in stated] for strip, suffix in _suffixes(swap).items()}


def _guard_columns(swap: Swap) -> dict[ReplicatingStrip, str]:
    suffixes = _suffixes(swap)
    return {strip: GUARD_COLUMN + suffixes[strip] for strip in swap.strips if strip.freezing is Freezing.GUARDED}


def _suffixes(swap: Swap) -> dict[ReplicatingStrip, str]:
    """The columns of later strips are numbered."""
    return {strip: f"_{i}" if i > 1 else "" for i, strip in enumerate(swap.strips, 1)}


def columns(swap: Swap) -> list[str]:
    groups = (*column_names_by_strip(swap).values(), *_mid_columns(swap).values(), _guard_columns(swap).values())
    return ["spot", *(name for names in groups for name in names)]


def strikes_on_smile(strip: ReplicatingStrip, expiry_slice: Slice) -> list[float]:
    """The grid's strikes that should be marked at their mids, and have no usable quote."""
    if expiry_slice.mids is None or strip.is_fixed_by_the_forward(expiry_slice.as_of):
        return []
    strikes = strip.strikes[1:-1]
    return [float(strike) for strike in strikes[~find_strikes(expiry_slice.mids.strikes, strikes)[1]]]


def fingerprint(swap: Swap) -> str:
    """Of the terms that decide what a fixing's numbers are. Side, size, strike and monitoring are not among them."""
    parts = [swap.listing.root, str(swap.trade_date), f"{swap.tails.max_slope:g}", f"{swap.tails.scale:g}"]
    for strip, names in column_names_by_strip(swap).items():
        probe = strip.characteristic.static(np.array([0.71, 0.97, 1.23]))
        parts += [str(strip.expiry), *names, *(f"{number:.6g}" for number in (strip.forward, *probe))]
        parts += [f"{strike:g}" for strike in strip.strikes] if strip.listed else []
    if swap.marks == "mids":
        parts.append("mids")
    return (FIRST_FIT if swap.tails.fit == 1 else "u") + hashlib.sha256(" ".join(parts).encode()).hexdigest()[:11]


def to_row(swap: Swap, observation: Observation, slices: Mapping[date, Slice]) -> FixingRow:
    row = {"spot": float(observation.spot)} if observation.spot else {}
    for strip, names in column_names_by_strip(swap).items():
        if strip in observation.values:
            forward, *baskets = names
            row[forward] = float(observation.forwards[strip])
            if not strip.is_fixed_by_the_forward(observation.day):
                row |= zip(baskets, observation.values[strip][BASKETS].tolist(), strict=True)
    for strip, names in _mid_columns(swap).items():
        expiry_slice = slices.get(strip.expiry)
        if expiry_slice and expiry_slice.mids:
            stated = (
                expiry_slice.discount,
                expiry_slice.mids.parity_strike,
                len(strikes_on_smile(strip, expiry_slice)),
            )
            row |= zip(names, map(float, stated), strict=True)
    for strip, name in _guard_columns(swap).items():
        if strip in observation.values and observation.day < strip.expiry:
            row[name] = float(guard_is_called_for(strip, observation.day, observation.values[strip]))
    return row


def accrual_from(swap: Swap, fixings: Fixings, until: date) -> Accrual:
    """The accrual through ``until``. That day's own fixing may be missing, unless it is the maturity."""
    accrual = Accrual(swap)
    due = [day for day in swap.fixing_dates if day <= until and (day not in swap.disrupted or day in swap.expiries)]
    _check_complete(swap, fixings, [day for day in due if day < until or day in swap.settlement_dates])
    for day in (day for day in due if day in fixings.rows):
        accrual.add(recorded_observation(swap, fixings, day))
    return accrual


def unguarded_days(swap: Swap, fixings: Fixings) -> list[date]:
    """Those on which a crash guard would have been in force, in a leg that has none."""
    if not any(strip.freezing is Freezing.UNGUARDED for strip in swap.strips):
        return []
    days = []
    for day in sorted(fixings.rows):
        with suppress(AggswapError):  # a row with blanks is reported when it is needed
            in_danger = strips_in_danger(day, recorded_observation(swap, fixings, day).values)
            if any(strip.freezing is Freezing.UNGUARDED for strip in in_danger):
                days.append(day)
    return days


def recorded_observation(swap: Swap, fixings: Fixings, day: date) -> Observation:
    row = fixings.rows[day]
    forwards = {}
    values = {}
    for strip, (forward, *baskets) in column_names_by_strip(swap).items():
        needed = [forward] if strip.is_fixed_by_the_forward(day) else [forward, *baskets]
        blank = [name for name in needed if name not in row]
        opens = day == swap.trade_date and not swap.needs_only_closes
        settles = day == strip.expiry and day in swap.settlement_dates
        if blank and (len(blank) < len(needed) or opens or settles):
            raise AggswapError(f"{fixings.source}: {blank[0]} is blank on {day}. Fix that day again with --restate.")
        if blank:
            continue
        forwards[strip] = row[forward]
        if strip.is_fixed_by_the_forward(day):  # the claims' prices cancel out of its periods, so any will do
            values[strip] = strip.settle(row[forward])
        else:
            values[strip] = strip.with_moneyness(np.array([row[name] for name in baskets]), row[forward])
    return Observation(day, row.get("spot"), forwards, values)


def _check_complete(swap: Swap, fixings: Fixings, days: Sequence[date]) -> None:
    if missing := [day for day in days if day not in fixings.rows]:
        closes = "Give the closes with --closes, or record" if swap.needs_only_closes else "Record"
        raise AggswapError(
            f"{fixings.source}: no fixing for {some(missing)}. {closes} it with `aggswap fix --as-of {missing[0]}`, "
            "adding --disrupted if the market was disrupted that day."
        )
