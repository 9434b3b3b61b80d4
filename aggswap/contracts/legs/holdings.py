"""What a strip holds from one observation to the next, and what that adds to its floating leg.

A floating leg is its fair rate plus the gains of its hedge. Any holdings that are known a period ahead have no expected
gain, so they can be chosen for safety, and the fair rate and the exact hedge both remain.

The paper's ``b`` follows curved payoffs. A listed payoff is a straight line past its outer options, so near them ``b``
trades against options that are not held, and the leg takes the wrong sign. A *frozen* strip keeps the options that it
has. With ``h`` for their net payoff, it also holds ``-h'(k)`` of the forward. A frozen period then adds about
``h''(k) Δk² / 2``. That is variance weighted by the strip: it has the sign of ``h''``, and is zero beyond the grid.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from aggswap.arrays import FloatArray, Values
from aggswap.contracts.legs.strips import BASKETS, CLAIMS, MONEYNESS, STATIC, Freezing, ReplicatingStrip
from aggswap.theory.families import ForwardOnly
from aggswap.theory.payoffs import tangent_of_sum

GUARD_DEVIATIONS = 2
"""The crash guard is in force when the forward is fewer implied deviations than this above the lowest option."""


def guard_is_called_for(strip: ReplicatingStrip, day: date, values: FloatArray) -> Values:
    """Whether a crash guard is in force at this observation, or would be if the contract had one."""
    if strip.freezing not in (Freezing.GUARDED, Freezing.UNGUARDED) or not strip.resets[0] <= day < strip.expiry:
        return False
    lowest, highest = guard_levels(strip, day, values)
    moneyness = values[MONEYNESS]
    return (moneyness < lowest / strip.forward) | (moneyness > highest / strip.forward)


def guard_levels(strip: ReplicatingStrip, day: date, values: FloatArray) -> tuple[Values, float]:
    """The forwards below and above which the guard is in force. With no positive variance, it is at every forward.

    A leg that observes only the forward is sound right up to the outer options.
    """
    lowest, highest = strip.outer_options
    if isinstance(strip.characteristic, ForwardOnly):
        return lowest, highest
    variance = implied_variance(strip, day, values)
    room = np.exp(GUARD_DEVIATIONS * np.sqrt(np.maximum(variance, 0.0)))
    return np.where(variance > 0, lowest * room, highest), highest


def strips_in_danger(day: date, values: Mapping[ReplicatingStrip, FloatArray]) -> list[ReplicatingStrip]:
    """Those for which one day of a real market calls for a crash guard. Simulated paths are not looked at."""
    on_one_path = {strip: own for strip, own in values.items() if own.ndim == 1 and day in strip.dates}
    return [strip for strip, own in on_one_path.items() if guard_is_called_for(strip, day, own)]


def implied_variance(strip: ReplicatingStrip, day: date, values: FloatArray) -> Values:
    variance = strip.characteristic.implied_variance(values[CLAIMS], values[STATIC])
    if variance is None:
        return strip.reference_variance * ((strip.expiry - day) / (strip.expiry - strip.dates[0]))
    return variance


def net_payoff(strip: ReplicatingStrip, units: FloatArray, moneyness: FloatArray) -> tuple[Values, Values]:
    """``h`` and ``h'``. Between the outer options they are the curve's, and beyond them those of the strip's line."""
    value, slope = tangent_of_sum(zip(units[BASKETS], strip.payoffs, strict=True), moneyness)
    if not strip.listed:
        return value, slope
    lowest, highest = (strike / strip.forward for strike in strip.outer_options)
    lines = strip.interpolants
    for is_beyond, edge, node, interval in ((moneyness < lowest, lowest, 1, 0), (moneyness > highest, highest, -2, -1)):
        if np.any(is_beyond):
            line_slope = strip.forward * lines.slopes[:, interval] @ units[BASKETS]
            line_value = lines.values[:, node] @ units[BASKETS] + line_slope * (moneyness - edge)
            value = np.where(is_beyond, line_value, value)
            slope = np.where(is_beyond, line_slope, slope)
    return value, slope


@dataclass(frozen=True, eq=False)
class HeldClaims:
    """A strip's holdings since the observation of ``day``. With many paths, each has its own."""

    strip: ReplicatingStrip
    day: date
    units: FloatArray
    """Of each of the strip's values."""
    is_frozen: Values
    seen: FloatArray
    """The strip's values at that observation."""
    level_seen: Values

    @classmethod
    def opened(cls, strip: ReplicatingStrip, day: date, values: FloatArray) -> "HeldClaims":
        """At the strip's first observation, which buys its options even if it is frozen at once."""
        return cls.of(strip, day, strip.holdings(values), values, _is_frozen(strip, day, values))

    @classmethod
    def of(
        cls, strip: ReplicatingStrip, day: date, units: FloatArray, values: FloatArray, is_frozen: Values
    ) -> "HeldClaims":
        """With the options of ``units``, and the forward that goes with them."""
        units = units.copy()
        level, units[MONEYNESS] = _level_and_forward(strip, units, values, is_frozen)
        return cls(strip, day, units, is_frozen, values, level)

    def after(self, day: date, values: FloatArray) -> "HeldClaims":
        """At a later observation. A strip is reset when a freeze ends, as well as on its own dates."""
        is_frozen = _is_frozen(self.strip, day, values)
        is_reset = np.logical_not(is_frozen) & (self.strip.resets_in(self.day, day) | self.is_frozen)
        units = np.where(is_reset, self.strip.holdings(values), self.units) if np.any(is_reset) else self.units
        return self.of(self.strip, day, units, values, is_frozen)

    def level(self, values: FloatArray) -> Values:
        """``a(u)``. A frozen strip has ``h(k) - b·u`` in its place, so that its periods depend on the forward alone.

        The levels cancel over the leg's life, so this decides only what is called accrued and what remains.
        """
        if values is self.seen:
            return self.level_seen
        return _level_and_forward(self.strip, self.units, values, self.is_frozen)[0]

    def gains(self, start: FloatArray, end: FloatArray) -> Values:
        """On the claims and the forward, between two observations' values."""
        on_claims = np.einsum("i...,i...->...", self.units[CLAIMS], end[CLAIMS] - start[CLAIMS])
        return on_claims + self.units[MONEYNESS] * (end[MONEYNESS] - start[MONEYNESS])

    def remaining(self, values: FloatArray) -> Values:
        """What the leg is expected to add from ``values`` on. At expiry it is the last observation's own term."""
        return values[STATIC] - self.level(values)


def _is_frozen(strip: ReplicatingStrip, day: date, values: FloatArray) -> Values:
    if strip.freezing is Freezing.ALWAYS:
        return day >= strip.resets[0]
    return strip.freezing is Freezing.GUARDED and guard_is_called_for(strip, day, values)


def _level_and_forward(
    strip: ReplicatingStrip, units: FloatArray, values: FloatArray, is_frozen: Values
) -> tuple[Values, Values]:
    """The level, and the units of the forward to hold. Only the paths that are frozen are worked out as such."""
    if not np.any(is_frozen):
        return strip.characteristic.a(values[CLAIMS]), 0.0
    if np.all(is_frozen):
        moneyness = values[MONEYNESS]
        payoff, slope = net_payoff(strip, units, moneyness)
        claims_held = np.einsum("i...,i...->...", units[CLAIMS], values[CLAIMS])
        return payoff - claims_held, strip.characteristic.delta(moneyness) - slope
    level = np.array(strip.characteristic.a(values[CLAIMS]))
    forward = np.zeros_like(level)
    paths = np.flatnonzero(is_frozen)
    level[paths], forward[paths] = _level_and_forward(strip, units[:, paths], values[:, paths], is_frozen=True)
    return level, forward
