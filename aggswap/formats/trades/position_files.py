"""Positions files."""

import re
from collections.abc import Sequence
from math import isnan
from pathlib import Path
from typing import cast, get_args

from aggswap.formats.text.writing import csv_text
from aggswap.formats.trades.versioned_tables import one_of, read_versioned
from aggswap.pricing.positions import Instrument, Position, netted
from aggswap.validation import FORMAT

_POSITION = ("format", *Position._fields)


def read_positions(path: Path) -> tuple[Position, ...]:
    """A CSV ticket reads as positions too: its ``side`` signs the quantity."""
    table, spelling = read_versioned(path, _POSITION)
    column = table.needed
    numbers = {name: column[name].rows(spelling.number) for name in ("strike", "quantity", "multiplier")}
    kinds = one_of(column["instrument"], get_args(Instrument))
    expiries = column["expiry"].rows(spelling.day)
    sides = one_of(table.columns["side"], ("buy", "sell")) if "side" in table.columns else ["buy"] * len(kinds)
    positions = []
    for i, root in enumerate(column["root"].rows(_root)):
        strike, quantity, multiplier = (values[i] for values in numbers.values())
        option = kinds[i] in ("call", "put")
        for name, sound in (
            ("strike", strike > 0 or not option),
            ("multiplier", multiplier > 0),
            ("quantity", not isnan(quantity)),
        ):
            if not sound:
                wanted = "a number" if name == "quantity" else "a number above zero"
                raise column[name].error(i, f"but it must be {wanted}.")
        signed = quantity if sides[i] == "buy" else -quantity
        positions.append(
            Position(root, expiries[i], cast(Instrument, kinds[i]), strike if option else None, signed, multiplier)
        )
    return netted(positions)


def _root(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9]([A-Za-z0-9._]*[A-Za-z0-9])?", text):
        raise ValueError("which is not a root such as SPXW.")
    return text.upper()


def positions_text(positions: Sequence[Position]) -> str:
    return csv_text([_POSITION, *([FORMAT, *position] for position in positions)])
