"""Interest rates: one zero curve, or a curve or a rate for each date."""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import cache, partial
from itertools import pairwise
from math import isnan, log

import numpy as np

from aggswap.errors import AggswapError, collected_warnings, warn
from aggswap.formats.text.cells import Column, Spelling
from aggswap.formats.text.frames import TableSource, name_of
from aggswap.formats.text.raw_tables import normalise
from aggswap.formats.text.small_tables import SmallTable, read_table
from aggswap.formats.vendors.dated_tables import date_place, read_dated_table, value_column
from aggswap.market.curves import DatedCurves, Discounting, ParityRate, ZeroCurve, from_par_yields

_TENORS = ("days", "years", "tenor", "maturity")
_RATES = ("rate", "zerorate", "zero", "yield", "ratedecimal", "zeroratedecimal", "zerodecimal", "yielddecimal")
_PER_YEAR = {"d": 365, "w": 365 / 7, "m": 12, "y": 1}
_TENOR = re.compile(r"(\d+(?:[.,]\d+)?)[ _-]*(d|days?|w|wks?|weeks?|m|mos?|months?|y|yrs?|years?)")
_OVERNIGHT = ("sofr", "dff", "effr", "fedfunds", "obfr", "estr")
_BY_DISCOUNT = ("dtb4wk", "dtb3", "dtb6", "dtb1yr", "tb3ms", "irx")
_Points = Mapping[float, float]


_MOST_DECIMAL_RATE = 0.35
_USUAL_DECIMAL_RATES = (0.002, 0.085)


def read_rates(
    source: TableSource,
    spelling: Spelling,
    quote_dates: Sequence[date],
    parity_rate: Callable[[], ParityRate | None] = lambda: None,
) -> Discounting:
    """Small numbers could be decimals or per cent. The chain's ``parity_rate`` shows which, if it is precise enough."""
    table, read = _opened(source, spelling, quote_dates)
    columns = _rate_columns(table)
    spelling.learn(columns, [])
    largest = max((float(np.nanmax(np.abs(spelling.numbers(own)), initial=0.0)) for own in columns), default=0.0)
    headings = " ".join(column.name.lower() for column in columns)
    has_signs = any("%" in text for column in columns for text in column.texts)
    is_our_own = all(normalise(column.name) in _RATES for column in columns)
    if "%" in headings or "decimal" in headings or has_signs:
        return read("%" in headings or (has_signs and not is_our_own))
    if largest >= _MOST_DECIMAL_RATE:
        if is_our_own and "date" not in table.needed:
            return read(False)  # which is refused, with the fix
        if is_our_own:
            warn(f"{name_of(source)}: {columns[0].name} is read as per cent.")
        return read(True)

    has_few_decimals = all(not (abs(own - own.round(3)) > 1e-6).any() for own in map(spelling.numbers, columns))
    usually_per_cent = not is_our_own and (len(columns) == 1 or has_few_decimals)
    in_per_cent = _shown_by_parity(read(False), parity_rate())
    if in_per_cent is None:
        could_be_decimals = _USUAL_DECIMAL_RATES[0] < largest < _USUAL_DECIMAL_RATES[1]
        if could_be_decimals if usually_per_cent else largest >= _USUAL_DECIMAL_RATES[1]:
            name = columns[0].name
            raise AggswapError(
                f"{name_of(source)}: a rate of {largest:g} could mean {largest:g}% or {100 * largest:g}%, and the "
                f"chain's put-call parity does not show which. Head the column '{name} %' or '{name} decimal'."
            )
        return read(usually_per_cent)
    if in_per_cent != usually_per_cent:
        unit = "per cent" if in_per_cent else "decimals"
        warn(f"{name_of(source)}: its rates are read as {unit}, since that is what the chain's put-call parity shows.")
    return read(in_per_cent)


def _shown_by_parity(as_decimals: Discounting, parity: ParityRate | None) -> bool | None:
    """Whether the rates are in per cent. None unless parity is near one reading and clearly far from the other."""
    if parity is None:
        return None
    try:
        with collected_warnings():
            rate = -log(as_decimals.discount(parity.day, parity.years)) / parity.years
    except AggswapError:
        return None
    from_decimals = abs(parity.rate - rate)
    from_per_cent = abs(parity.rate - rate / 100)
    nearer, further = sorted((from_decimals, from_per_cent))
    is_clear = further > max(3 * parity.error, 2 * nearer, 0.01)
    return from_per_cent < from_decimals if is_clear else None


def _rate_columns(table: SmallTable) -> list[Column]:
    if "date" not in table.needed:
        return [column for column in [table.find(_RATES)] if column]
    wide = [column for column in table.columns.values() if _years(column.name)]
    return wide or [value_column(table, ("zerorate", "zero", "rate", "yield", "close", "pxlast", "value", *_RATES))]


def _opened(
    source: TableSource, spelling: Spelling, quote_dates: Sequence[date]
) -> tuple[SmallTable, Callable[[bool], Discounting]]:
    """The table, and what reads it once it is known whether its rates are in per cent."""

    def recognise(names: Sequence[str]) -> bool:
        is_a_curve = {*names} & {*_TENORS} and {*names} & {*_RATES}
        return bool(is_a_curve) or (len(names) > 1 and date_place(names) is not None)

    table = read_table(source, recognise, spelling, "date, days, years or tenor; rate")
    tenors = table.find(_TENORS)
    rates = table.find(_RATES)
    if date_place(table.raw.columns) is None and tenors and rates:
        return table._replace(needed={}), partial(_one_curve, source, tenors, rates, spelling)
    table = read_dated_table(source, spelling, "rate")
    dates = table.needed["date"]
    spelling.learn((column for column in table.columns.values() if column is not dates), [dates])
    days = dates.rows(spelling.day)
    if rates and not tenors and _are_pillars(days, quote_dates):
        return table._replace(needed={}), partial(_one_curve, source, dates, rates, spelling)
    return table, partial(_dated_curves, source, table, days)


def _dated_curves(source: TableSource, table: SmallTable, days: Sequence[date], in_per_cent: bool) -> DatedCurves:
    by_day, to_curve = _history(table, days, in_per_cent)
    if not by_day:
        raise AggswapError(f"{name_of(source)}: it holds no rates.")

    @cache
    def curve_of(day: date) -> ZeroCurve:
        try:
            return to_curve(list(by_day[day]), list(by_day[day].values()))
        except (AggswapError, ValueError) as error:
            raise AggswapError(f"{name_of(source)}, {day}: {error}") from None

    return DatedCurves(name_of(source), sorted(by_day), curve_of)


def _are_pillars(days: Sequence[date], quote_dates: Sequence[date]) -> bool:
    """Dates are one curve's maturities if they reach past the quotes and are unevenly spaced, as a history is not."""
    gaps = [(later - earlier).days for earlier, later in pairwise(sorted(set(days)))]
    is_even = bool(gaps) and (max(gaps) <= 7 or (max(gaps) <= 35 and max(gaps) < 1.5 * min(gaps)))
    is_daily = bool(gaps) and sorted(gaps)[len(gaps) // 2] <= 3
    if is_daily or not days:
        return False
    return min(days) > quote_dates[-1] or (max(days) > quote_dates[-1] and not is_even)


def _years(text: str) -> float | None:
    """Of a tenor such as "3M", "1 Yr", or FRED's "DGS3MO"."""
    text = text.lower().removesuffix("decimal").rstrip("% ").strip()
    if fred := re.fullmatch(r"d?gs(\d+)(mo)?", text):
        text = fred[1] + (fred[2] or "y")
    parts = _TENOR.fullmatch(text)
    if parts is None:
        return 1 / 365 if text in ("on", "o/n", "overnight") else None
    return float(parts[1].replace(",", ".")) / _PER_YEAR[parts[2][0]]


def _tenors(column: Column, spelling: Spelling) -> list[float | date]:
    unit = {"days": 365, "years": 1}.get(normalise(column.name))

    def tenor(text: str) -> float | date:
        years = spelling.number(text) / unit if unit else _years(text)
        if years is None:
            return spelling.day(text)
        if not years > 0:
            raise ValueError("but it must be above zero.")
        return years

    return column.rows(tenor)


def _decimals(column: Column, spelling: Spelling, in_per_cent: bool) -> list[float]:
    """A cell with its own per cent sign is divided once."""
    return column.rows(lambda text: spelling.number(text) / (100 if in_per_cent and "%" not in text else 1))


def _one_curve(source: TableSource, tenors: Column, rates: Column, spelling: Spelling, in_per_cent: bool) -> ZeroCurve:
    spelling.learn([rates, tenors], [tenors])
    values = _decimals(rates, spelling, in_per_cent)
    if blank := [row for row, value in enumerate(values) if isnan(value)]:
        raise rates.error(blank[0], "but every tenor needs a rate. Fill it in, or remove the row.")
    points = _tenors(tenors, spelling)
    try:
        return ZeroCurve(points, values)
    except AggswapError as error:
        hint = " For percentages, head the column 'rate %'." if "decimals" in str(error) else ""
        raise AggswapError(f"{name_of(source)}: {error}{hint}") from None


def _history(
    table: SmallTable, days: Sequence[date], in_per_cent: bool
) -> tuple[dict[date, _Points], Callable[[list[float], list[float]], ZeroCurve]]:
    """Each date's rates by tenor, and what makes a zero curve of them."""
    spelling = table.spelling
    tenors = table.find(_TENORS)
    rate_columns = _rate_columns(table)
    wide = {years: column for column in rate_columns if (years := _years(column.name))}
    single = None if wide else rate_columns[0]
    columns = {0.25: single} if single else wide
    is_our_own = single is not None and normalise(single.name) in _RATES
    by_day: dict[date, dict[float, float]] = {}
    for years, column in columns.items():
        points = _tenors(tenors, spelling) if tenors else [years] * len(days)
        rates = _decimals(column, spelling, in_per_cent)
        for row, (day, point, rate) in enumerate(zip(days, points, rates, strict=True)):
            tenor = (point - day).days / 365 if isinstance(point, date) else point
            if not isnan(rate) and by_day.setdefault(day, {}).setdefault(tenor, rate) != rate:
                raise column.error(row, f"but an earlier row has another rate for {day}. Keep one.")
    if is_our_own or (wide and not in_per_cent):
        return dict(by_day), ZeroCurve
    name = normalise(single.name).removesuffix("decimal") if single else ""
    if name in _OVERNIGHT:
        return dict(by_day), lambda _, rates: ZeroCurve.flat(365 * log(1 + rates[0] / 360))
    if name in _BY_DISCOUNT:
        return dict(by_day), lambda _, rates: ZeroCurve.flat(-log(1 - rates[0] * 91 / 360) * 365 / 91)
    return dict(by_day), from_par_yields
