"""Zero curves."""

from datetime import date
from pathlib import Path

from aggswap.errors import AggswapError
from aggswap.formats.text.cells import Spelling
from aggswap.formats.text.small_tables import read_columns
from aggswap.market.curves import ZeroCurve


def read_curve(path: Path, spelling: Spelling) -> ZeroCurve:
    needs = {"tenor": ("days", "years", "tenor", "maturity", "date"), "rate": ("rate", "zerorate", "zero", "yield")}
    tenors, rates = read_columns(path, needs, spelling).needed.values()
    spelling.learn([rates, tenors], [tenors])
    unit = {"days": 365, "years": 1}.get(tenors.name.lower())

    def tenor(text: str) -> float | date:
        per_year = unit or {"D": 365, "W": 365 / 7, "M": 12, "Y": 1}.get(text[-1:].upper())
        if not per_year:
            return spelling.day(text)
        years = spelling.number(text if unit else text[:-1]) / per_year
        if not years > 0:
            raise ValueError("but it must be above zero.")
        return years

    def rate(text: str) -> float:
        if not text:
            raise ValueError("but every tenor needs a rate. Fill it in, or remove the row.")
        return spelling.number(text)

    scale = 100 if "%" in rates.name else 1
    points = tuple(tenors.rows(tenor)), tuple(value / scale for value in rates.rows(rate))
    try:
        return ZeroCurve(*points)
    except AggswapError as error:
        hint = " For percentages, head the column 'rate %'." if "decimals" in str(error) else ""
        raise AggswapError(f"{path}: {error}{hint}") from None
