"""Numbers and references, as tickets and fills write them."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from urllib.parse import quote

import numpy as np


def plain_decimal(number: float) -> str:
    return np.format_float_positional(float(number), trim="-")


def plain_reference(text: str) -> str:
    """A broker's identifier, with nothing in it that a spreadsheet would run, or that we use as a separator."""
    return quote(text, safe=":/")


def digest(*parts: object) -> str:
    """A reference for a fill that has none."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:10]


def numbered(references: Sequence[str]) -> list[str]:
    """Rows that are alike are so many fills, and so get a count."""
    seen: Counter[str] = Counter()
    counted = []
    for reference in references:
        seen[reference] += 1
        counted.append(reference if seen[reference] == 1 else f"{reference}/{seen[reference]}")
    return counted
