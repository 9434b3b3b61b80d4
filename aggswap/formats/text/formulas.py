"""Numbers that remember how a spreadsheet would work them out, and sheets made of them."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import log
from operator import add, mul, sub, truediv
from typing import Any, TypeAlias

import numpy as np

from aggswap.errors import missing_extra
from aggswap.formats.text.writing import csv_text

Operand: TypeAlias = "Formula | float"


@dataclass(frozen=True)
class Formula:
    """Arithmetic on these gives both the answer and its formula, so the two cannot disagree."""

    text: str
    value: float

    @classmethod
    def of(cls, operand: Any) -> "Formula":
        """numpy wraps a formula in an array of no dimensions, which is undone here."""
        item = np.asarray(operand).item()
        return item if isinstance(item, Formula) else cls(f"({float(item)!r})", float(item))

    def _join(self, sign: str, operation: Callable[[float, float], float], other: Operand) -> "Formula":
        other = Formula.of(other)
        return Formula(f"({self.text}{sign}{other.text})", operation(self.value, other.value))

    def __add__(self, other: Operand) -> "Formula":
        return self._join("+", add, other)

    def __sub__(self, other: Operand) -> "Formula":
        return self._join("-", sub, other)

    def __mul__(self, other: Operand) -> "Formula":
        return self._join("*", mul, other)

    def __truediv__(self, other: Operand) -> "Formula":
        return self._join("/", truediv, other)

    def __pow__(self, other: Operand) -> "Formula":
        return Formula.of(1.0) if other == 0 else self._join("^", pow, other)

    def __rsub__(self, other: float) -> "Formula":
        return Formula.of(other) - self

    def __neg__(self) -> "Formula":
        return Formula(f"(-{self.text})", -self.value)

    __radd__ = __add__
    __rmul__ = __mul__

    def log(self) -> "Formula":
        """``np.log`` calls this."""
        return Formula(f"LN({self.text})", log(self.value))

    def clip(self, lowest: float, highest: float, out: None = None) -> "Formula":
        """``np.clip`` calls this."""
        highest = min(highest, 1e300)
        return Formula(f"MIN(MAX({self.text},{lowest!r}),{highest!r})", min(max(self.value, lowest), highest))


SheetCell: TypeAlias = Formula | float | str | None


class Sheet:
    """Rows are added from the top down."""

    def __init__(self) -> None:
        self.rows: list[Sequence[SheetCell]] = []
        self.headings: set[int] = set()

    def heading(self, *cells: str) -> None:
        """After a blank row, except at the top."""
        if self.rows:
            self.rows.append(())
        self.headings.add(len(self.rows))
        self.rows.append(cells)

    def add(self, *cells: SheetCell) -> list[Formula]:
        """Gives a reference to each cell of the new row. That of a cell with no number is worth zero."""
        self.rows.append(cells)
        return [self.reference(len(self.rows), column) for column in range(len(cells))]

    def reference(self, row: int, column: int) -> Formula:
        """Rows count from 1, as a spreadsheet's do, and columns from 0."""
        cell = self.rows[row - 1][column]
        value = 0.0 if cell is None or isinstance(cell, str) else Formula.of(cell).value
        return Formula(f"{chr(ord('A') + column)}{row}", value)

    def csv_text(self) -> str:
        return csv_text([cell.value if isinstance(cell, Formula) else cell for cell in row] for row in self.rows)

    def workbook(self, name: str) -> bytes:
        """With live formulas. Each also holds its value, for viewers that do not calculate."""
        try:
            import xlsxwriter
        except ImportError:
            raise missing_extra(name, "excel") from None
        content = io.BytesIO()
        with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
            sheet = book.add_worksheet("Fixing")
            sheet.set_column(0, 0, 36)
            sheet.set_column(1, 25, 20)
            bold = book.add_format({"bold": True})
            for i, row in enumerate(self.rows):
                for j, cell in enumerate(row):
                    if isinstance(cell, Formula):
                        sheet.write_formula(i, j, f"={cell.text}", None, cell.value)
                    elif isinstance(cell, str):
                        sheet.write_string(i, j, cell, bold if i in self.headings else None)
                    elif cell is not None:
                        sheet.write_number(i, j, cell)
        return content.getvalue()


def sum_product(first: Sequence[Formula], second: Sequence[Formula]) -> Formula:
    """Of references to two runs of cells, each down one column."""
    ranges = ",".join(f"{cells[0].text}:{cells[-1].text}" for cells in (first, second))
    return Formula(f"SUMPRODUCT({ranges})", sum(a.value * b.value for a, b in zip(first, second, strict=True)))
