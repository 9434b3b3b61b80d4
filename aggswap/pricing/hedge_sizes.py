"""A hedge that is far from its swaps' size is the sign of an unwind that no termsheet records."""

from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np

from aggswap.errors import warn
from aggswap.market.slices import Slice
from aggswap.pricing.blotters import Blotter
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.pricing.netting import NettedStrips
from aggswap.pricing.positions import Position

_MOST_HELD = 1.6
"""As a multiple of what the swaps need."""
_LEAST_KEPT = 0.7
"""From one day to the next, of that multiple."""


def warn_of_unrecorded_unwinds(before: Sequence[LiveSwap], after: Sequence[LiveSwap], blotter: Blotter) -> None:
    slices = {(live.swap.listing.root, expiry): own for live in before for expiry, own in live.slices.items()}
    for (root, expiry), marks in slices.items():
        needed = [_needed(book, root, marks) for book in (before, after)]
        if not all(needed):
            continue
        held = [_held(blotter.held_on(book[0].day), root, marks) for book in (before, after)]
        first, last = held[0] / needed[0], held[1] / needed[1]
        was_cut = held[1] < _LEAST_KEPT * held[0] and last < _LEAST_KEPT * min(first, 1.0)
        if was_cut or min(first, held[0] / needed[1]) > _MOST_HELD:
            warn(
                f"{blotter.source}: its {root} {expiry} options are {first:.0%} of what these swaps need on "
                f"{before[0].day}, and {last:.0%} on {after[0].day}. If part of a trade was unwound, record that in "
                "its termsheet with `aggswap unwind --write`, or the P&L is for the wrong size."
            )


def _needed(book: Sequence[LiveSwap], root: str, marks: Slice) -> float:
    """The value of the options that hedge the book in one expiry, bought and sold alike."""
    swaps = [live for live in book if live.swap.listing.root == root and marks.expiry in live.slices]
    weights = {
        strip: live.swap.amount * weight
        for live in swaps
        for strip, weight in live.swap.strips.items()
        if strip.expiry == marks.expiry
    }
    if not weights:
        return 0.0
    netted = NettedStrips(weights)
    wanted = netted.exposure({strip: held for live in swaps for strip, held in live.holdings.items()})
    return float(np.abs(wanted.options) @ marks.marks(netted.strikes))


def _held(positions: Iterable[Position], root: str, marks: Slice) -> float:
    series: tuple[str, date] = (root, marks.expiry)
    units: dict[float, float] = {}
    for held in positions:
        if held.strike and (held.root, held.expiry) == series:
            units[held.strike] = units.get(held.strike, 0.0) + held.quantity * held.multiplier
    return float(np.abs(list(units.values())) @ marks.marks(np.array(list(units)))) if units else 0.0
