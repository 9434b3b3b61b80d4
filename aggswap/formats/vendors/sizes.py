"""Open interest, volume and quoted sizes. They set no price, so a cell that cannot be read counts as zero."""

from collections.abc import Callable, Mapping

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.formats.text.cells import Column, Spelling
from aggswap.market.slices import Liquidity

_MULTIPLES = {"k": 1e3, "m": 1e6}


def read_sizes(
    columns: Mapping[str, Column], prefix: str, spelling: Spelling, complain: Callable[[Column, str], None]
) -> dict[str, FloatArray]:
    """By field of :class:`Liquidity`. ``prefix`` is "call_" or "put_" where a row holds both."""

    def counts(column: Column, part: int = 0) -> FloatArray:
        if column.values is not None:
            return np.fmax(column.values, 0.0)
        values = np.zeros(len(column.texts))
        for i, text in enumerate(column.texts):
            try:
                values[i] = _count(text.lower().split("x")[part].strip() if text else "", spelling)
            except (ValueError, IndexError):
                complain(column, text)
        return values[column.codes]

    sizes = {name: counts(columns[prefix + name]) for name in Liquidity._fields if prefix + name in columns}
    if both := columns.get(prefix + "sizes"):  # as in "10 x 25"
        sizes["bid_size"] = counts(both, 0)
        sizes["ask_size"] = counts(both, 1)
    return sizes


def _count(text: str, spelling: Spelling) -> float:
    if text[-1:] in _MULTIPLES:
        return _count(text[:-1], spelling) * _MULTIPLES[text[-1]]
    count = spelling.number(text)
    return count if count > 0 else 0.0
