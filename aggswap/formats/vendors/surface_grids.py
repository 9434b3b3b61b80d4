"""A grid of volatilities, turned into a table with one volatility to a row.

Its rows are tenors, and its columns are strikes, moneyness, deltas, or risk reversals and butterflies. Or its rows are
strikes, moneyness or deltas, and its columns are tenors.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count, takewhile
from math import isnan
from statistics import median
from typing import NamedTuple

from aggswap.errors import AggswapError, some
from aggswap.formats.text.cells import Column, Spelling, TextRow, tidy
from aggswap.formats.text.raw_tables import RawTable, normalise
from aggswap.formats.vendors.chain_names import Reading, tenor_of

_TIMES = ("tenor", "term", "maturity", "expiry", "expiration", "days", "years")
_AXES = ("strike", "moneyness", "delta")
_LEVELS = ("forward", "fwd", "spot")
_SIDES = {"c": "call", "call": "call", "p": "put", "put": "put", "rr": "rr", "bf": "bf", "fly": "bf", "str": "bf"}
_SIDE = "|".join(_SIDES)
_DELTA = re.compile(rf"(?P<first>{_SIDE})?(?P<delta>\d\d?)(?:d|delta)?(?P<last>{_SIDE})?")
_AT_THE_MONEY = ("atm", "atmf", "atmvol", "dns")
_LEAST_POINTS = 3
_RANGES_OF_MONEYNESS = ((0.05, 3.0, 1.0), (5.0, 300.0, 100.0))  # the least, the most, and the money


class _Point(NamedTuple):
    """What a column's heading says: "level", "call", "put", "rr", "bf" or "atm", and its number."""

    kind: str
    number: float = 0.5


def is_a_grid(names: Sequence[str]) -> bool:
    """``names`` are a header's, normalised."""
    if {*names} & {*_AXES} and any(map(tenor_of, names)):
        return True
    has_times = bool(names) and (bool({*names} & {*_TIMES}) or not names[0])
    named = _without_blanks(names)
    points = sum(map(_is_a_point, named))
    return has_times and points >= _LEAST_POINTS and points >= len(named) / 2


def _without_blanks(names: Sequence[str]) -> list[str]:
    """Blank headings after the first are named "1", "2" and so on, and those are no strikes."""
    blanks = {*takewhile(names.__contains__, map(str, count(1)))} if "" in names else set()
    return [name for name in names if name and name not in blanks]


def _is_a_point(name: str) -> bool:
    return bool(re.fullmatch(r"\d+(e\d+)?", name)) or name in _AT_THE_MONEY or _by_delta(name) is not None


def one_to_a_row(table: RawTable, reading: Reading) -> RawTable:
    header = [tidy(cell) for cell in table.header or ()]
    names = table.columns
    rows = [row for chunk in table.chunks() for row in chunk]
    is_by_tenor = not {*names} & {*_AXES}
    spelling = Spelling(reading.decimal, reading.day_first, table.delimiter or ",")
    if is_by_tenor:
        places = [i for i, text in enumerate(header) if _is_a_point(normalise(text))]
    else:
        places = [i for i, text in enumerate(header) if tenor_of(text)]
    lines = [line for line, _ in rows]
    columns = [Column.of(table.name, text, [cells[i] for _, cells in rows], lines) for i, text in enumerate(header)]
    headings = Column.of(table.name, "a heading", [header[i] for i in places], [table.header_line] * len(places))
    levels = [column for name, column in zip(names, columns, strict=True) if name in (*_LEVELS, *_AXES)]
    spelling.learn([*(columns[i] for i in places), *levels, headings], [])
    volatilities = [spelling.numbers(columns[i]).tolist() for i in places]
    kept = [i for i in range(len(header)) if i not in places]
    unknown = [columns[i] for i in kept if names[i] not in (*_TIMES, *_AXES, *_LEVELS)]
    if lost := [column.name for column in unknown if _holds_volatilities(column, volatilities, spelling)]:
        message = f"the column {some(map(repr, lost))} is not read, since its heading is no strike, delta or tenor."
        reading.warn_once("lost columns", f"{table.name}: {message} If it holds volatilities, correct the heading.")

    def text(number: float) -> str:
        return "" if isnan(number) else f"{number:.10f}".replace(".", spelling.decimal or ".")

    if is_by_tenor:
        points = headings.rows(lambda heading: _point(heading, spelling))
        axis, points = _axis(table.name, [header[i] for i in places], points, reading)
    else:
        axis = "tenor"

    def long_rows() -> Iterator[TextRow]:
        for (line, cells), *own in zip(rows, *volatilities, strict=True):
            if is_by_tenor:
                smile = _smile(table.name, dict(zip(points, own, strict=True)))
                pairs = [(text(place), volatility) for place, volatility in smile.items()]
            else:
                pairs = list(zip((header[i] for i in places), own, strict=True))
            for place, volatility in pairs:
                yield line, [*(cells[i] for i in kept), place, text(volatility)]

    long_header = [header[i] or ("tenor" if i == 0 else f"column {i + 1}") for i in kept]
    return replace(table, header=[*long_header, axis, "vol"], rows=long_rows(), batches=None, unended=())


def _holds_volatilities(column: Column, volatilities: Sequence[Sequence[float]], spelling: Spelling) -> bool:
    """Whether its cells are numbers of about the size of the grid's."""
    sizes = [abs(value) for own in volatilities for value in own if not isnan(value)]
    try:
        numbers = [abs(spelling.number(text)) for text in column.texts if text]
    except ValueError:
        return False
    return bool(sizes and numbers) and min(sizes) / 2 <= median(numbers) <= 2 * max(sizes)


def _by_delta(name: str) -> _Point | None:
    found = _DELTA.fullmatch(name)
    side = found and (found["first"] or found["last"])
    return _Point(_SIDES[side], int(found["delta"]) / 100) if found and side else None


def _point(heading: str, spelling: Spelling) -> _Point:
    name = normalise(heading)
    return _Point("atm") if name in _AT_THE_MONEY else _by_delta(name) or _Point("level", spelling.number(heading))


def _axis(source: str, headings: Sequence[str], points: Sequence[_Point], reading: Reading) -> tuple[str, list[_Point]]:
    """Plain numbers are moneyness if they have per cent signs, or include the money and lie around 1 or 100."""
    levels = [point.number for point in points if point.kind == "level"]
    if len(set(points)) < len(points) or (levels and any(point.kind not in ("level", "atm") for point in points)):
        raise AggswapError(
            f"{source}: its headings {some(headings, 9)} repeat, or mix strikes with deltas. Use one kind."
        )
    if not levels:
        if any(point.kind == "bf" for point in points):
            message = "a butterfly is read as the mean of its call's and put's volatilities, less the ATM one."
            reading.warn_once("butterflies", f"{source}: {message}")
        return "delta", list(points)
    has_the_money = len(levels) < len(points)
    for least, most, money in _RANGES_OF_MONEYNESS:
        is_centred = least <= min(levels) < money < max(levels) <= most and abs(median(levels) / money - 1) < 0.15
        is_marked = has_the_money or "%" in "".join(headings)
        if least <= median(levels) <= most and (is_marked or (is_centred and money in levels)):
            if not is_marked and reading.forward and abs(reading.forward / money - 1) < 0.25:
                break  # the underlying itself trades near that level
            return "moneyness", [_Point("level", money) if point.kind == "atm" else point for point in points]
    if has_the_money:
        raise AggswapError(
            f"{source}: ATM stands among strikes, so its own strike is unknown. Head it with the strike."
        )
    return "strike", list(points)


def _smile(source: str, quoted: Mapping[_Point, float]) -> dict[float, float]:
    """Volatilities by strike, by moneyness or by delta. A put's delta is negative."""
    smile = {}
    for (kind, number), value in quoted.items():
        if kind in ("rr", "bf"):
            parts = [quoted.get(point) for point in (_Point("atm"), _Point("rr", number), _Point("bf", number))]
            at_the_money, reversal, butterfly = parts
            if at_the_money is None or reversal is None or butterfly is None:
                raise AggswapError(
                    f"{source}: the {100 * number:.0f}-delta smile needs three columns: ATM, its risk reversal and its "
                    "butterfly. Add the one that is missing."
                )
            smile[number] = at_the_money + butterfly + reversal / 2
            smile[-number] = at_the_money + butterfly - reversal / 2
        else:
            smile[-number if kind == "put" else number] = value
    return smile
