"""Checks that a level, a fixings file or a strike is what its user meant."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from math import exp, log, sqrt
from typing import NamedTuple

import numpy as np

from aggswap.contracts.legs.observations import Observation
from aggswap.contracts.records.fixings import LEVEL_COLUMNS, FixingRow, Fixings, accrual_from, column_names_by_strip
from aggswap.contracts.swaps import Swap
from aggswap.errors import AggswapError, warn

_MOST_ROUNDING = 1e-4  # of the swap's size
_CONFIRM = "If it is right, confirm it with --accept-move."


class _Limits(NamedTuple):
    """As log ratios."""

    move: float
    """From one fixing to the next. It grows with the square root of time beyond a month."""
    gap: float
    """Between two sources on one day, besides the carry."""


_OF_AN_INDEX = _Limits(move=-log(0.65), gap=0.1)
_OF_A_COIN = _Limits(move=-log(0.4), gap=0.35)
_MOST_CARRY = 0.2


class Levels(NamedTuple):
    """What one day says of the underlying."""

    day: date
    spot: float | None
    forwards: Mapping[date, float]
    """By expiry. On the expiry itself it is the settlement price."""

    @classmethod
    def of(cls, observation: Observation) -> "Levels":
        forwards = {strip.expiry: float(forward) for strip, forward in observation.forwards.items()}
        return cls(observation.day, observation.spot, forwards)

    @classmethod
    def of_row(cls, swap: Swap, day: date, row: FixingRow) -> "Levels":
        names = column_names_by_strip(swap)
        return cls(day, row.get("spot"), {strip.expiry: row[own[0]] for strip, own in names.items() if own[0] in row})

    @property
    def nearest(self) -> float:
        """The level that the options give, or else the close."""
        return self.forwards[min(self.forwards)] if self.forwards else self.spot or 0.0


def last_levels(swap: Swap, fixings: Fixings, day: date) -> Levels | None:
    """Of the last fixing before ``day``."""
    earlier = [past for past, row in fixings.rows.items() if past < day and row]
    return Levels.of_row(swap, max(earlier), fixings.rows[max(earlier)]) if earlier else None


def check_levels(swap: Swap, now: Levels, last: Levels | None) -> None:
    """Refuse a level that is far from the day's other source, or from the last fixing."""
    limits = _OF_A_COIN if swap.listing.calendar == "always" else _OF_AN_INDEX
    if now.spot and now.forwards and (swap.observes_spot or now.day in now.forwards):
        allowed = limits.gap + _MOST_CARRY * (min(now.forwards) - now.day).days / 365
        if abs(log(now.spot / now.nearest)) > allowed:
            other = "settlement price" if now.day in now.forwards else "chain's forward"
            raise AggswapError(
                f"{swap.name}: the close of {now.day} is {now.spot:g}, but the {other} is {now.nearest:.6g}. "
                f"Check that both are of the same underlying. {_CONFIRM}"
            )
    if last is None or not now.nearest:
        return
    allowed = min(limits.move * sqrt(max((now.day - last.day).days / 30, 1.0)), log(7))
    if abs(log(now.nearest / last.nearest)) > allowed:
        raise AggswapError(
            f"{swap.name}: the level of {now.day} is {now.nearest:.6g}, and on {last.day} it was {last.nearest:.6g}. "
            f"That is past the limit of {exp(-allowed) - 1:.0%} or {exp(allowed) - 1:+.0%}, so check that it is of "
            f"the same underlying. {_CONFIRM}"
        )


def warn_of_recorded_levels(swap: Swap, fixings: Fixings) -> None:
    """What is recorded stands, since it may have been confirmed. It may also have been mistyped since."""
    last = None
    for day, row in sorted(fixings.rows.items()):
        now = Levels.of_row(swap, day, row)
        try:
            check_levels(swap, now, last)
        except AggswapError as error:
            warn(f"{fixings.source}: {str(error).removeprefix(f'{swap.name}: ').removesuffix(_CONFIRM)}".strip())
        last = now if row else last


def check_digits(swap: Swap, fixings: Fixings, until: date) -> None:
    """Refuse fixings that have been rounded so far that the settlement would move."""
    days = [day for day, row in fixings.rows.items() if day <= until and row]
    if all(half < 1e-14 or name.startswith(LEVEL_COLUMNS) for name, half in _halves(fixings, days)):
        return

    def floating(rows: Mapping[date, FixingRow]) -> float:
        accrual = accrual_from(swap, replace(fixings, rows={**fixings.rows, **rows}), max(days))
        return accrual.as_if_ended(swap.strike)

    generator = np.random.default_rng(0)

    def shaken(day: date) -> FixingRow:
        """A level saved to cents is taken as it was published."""
        row = dict(fixings.rows[day])
        for name, half in fixings.rounding.get(day, {}).items():
            if half > 0.01 or not name.startswith(LEVEL_COLUMNS):
                row[name] += half * generator.uniform(-1, 1)
        return row

    saved = floating({})
    error = abs(swap.amount) * max(abs(floating({day: shaken(day) for day in days}) - saved) for _ in range(4))
    if not error <= _MOST_ROUNDING * swap.size:
        raise AggswapError(
            f"{fixings.source}: its numbers have lost digits, as happens when a spreadsheet saves what it shows. That "
            f"could move the settlement by {swap.listing.currency} {error:,.0f}. Go back to a copy with all its "
            "digits, or fix the days again with `aggswap fix --through --restate`."
        )


def _halves(fixings: Fixings, days: list[date]) -> list[tuple[str, float]]:
    return [pair for day in days for pair in fixings.rounding.get(day, {}).items()]


def warn_of_strike(swap: Swap, fair_rate: float, most_times: float) -> None:
    """Of a strike whose sign is not the fair rate's, or which is ``most_times`` too large or too small."""
    size = swap.legs[0].size
    if len(swap.legs) > 1 or not swap.strike or abs(fair_rate) < 0.2 * size:  # such a rate may have either sign
        return
    units = swap.units
    strike = units.quoted(swap.strike)
    fair = units.quoted(fair_rate)
    seen = f"{swap.name}: the strike is {strike:.5g}, but the fair rate is about {fair:.3g} ({units.label})."
    if swap.strike * fair_rate < 0:
        warn(f"{seen} Check its sign.")
    elif not 1 / most_times < swap.strike / fair_rate < most_times:
        is_a_variance = units.label == "vol points" and 0.5 < sqrt(strike) / fair < 2
        warn(f"{seen} " + (f"If it is a variance, write {sqrt(strike):.4g}." if is_a_variance else "Check its units."))


def warn_of_no_guard(swap: Swap, unguarded_days: Sequence[date]) -> None:
    if unguarded_days:
        warn(
            f"{swap.name}: it has no crash guard, and one would have come into force on {unguarded_days[0]}, as the "
            "forward was near or past the edge of its grid. It settles on its agreed terms, but from that day its "
            "floating leg can take the wrong sign. New listed trades have crash_guard = true."
        )
