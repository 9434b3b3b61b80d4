"""What a table's unnamed columns hold, judged by their cells."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import combinations
from operator import itemgetter

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.errors import AggswapError
from aggswap.formats.text.cells import Column, Spelling
from aggswap.formats.text.raw_tables import column_names
from aggswap.formats.vendors.layouts import usual_roles

OPTION_TYPES = {
    "c": True,
    "call": True,
    "calls": True,
    "ce": True,
    "p": False,
    "put": False,
    "puts": False,
    "pe": False,
}
_IDENTITY = (
    "date",
    "expiry",
    "days",
    "tenor",
    "years",
    "root",
    "underlying",
    "morning",
    "symbol",
    "type",
    "strike",
    "moneyness",
    "delta",
)
_Rows = Sequence[Sequence[str]]


class UnreadableError(Exception):
    """A table lacks a role. Its ``rows`` may show which column has it."""

    def __init__(self, problem: str, rows: _Rows) -> None:
        self.problem = problem
        self.rows = rows


def _columns(header: Sequence[str], rows: _Rows) -> list[Column]:
    return [Column.of("", name, [row[i] for row in rows], range(len(rows))) for i, name in enumerate(header)]


def _moments(column: Column) -> list[datetime] | None:
    """Its distinct dates, if it holds dates and not plain numbers."""
    if any(re.fullmatch(r"[\d.,]{0,7}", text) for text in column.texts):
        return None
    for day_first in (None, False, True):
        with suppress(AggswapError):
            return [moment.replace(tzinfo=None) for moment in column.parse(Spelling(day_first=day_first).moment)]
    return None


def likely_separators(header: Sequence[str], rows: _Rows, roles: Mapping[str, int]) -> list[int]:
    """The unread columns that have few distinct values, as an expiry, a ticker or a time has."""
    unread = (i for i in range(len(header)) if i not in roles.values() and header[i].strip())
    return [i for i in unread if len({row[i] for row in rows}) <= max(len(rows) // 8, 1)]


def separating_role(header: Sequence[str], rows: _Rows, roles: Mapping[str, int]) -> dict[str, int]:
    """If many rows repeat an option, the role of the one unread column that tells them apart. Otherwise nothing."""
    places = [roles[role] for role in _IDENTITY if role in roles and not (role == "delta" and "strike" in roles)]
    keys = list(map(itemgetter(*places), rows)) if places else [()] * len(rows)
    if len(set(keys)) > 0.8 * len(rows):
        return {}
    columns = _columns(header, rows)
    found: dict[str, list[int]] = {}
    for i in likely_separators(header, rows, roles):
        if len(set(zip(keys, columns[i].codes.tolist(), strict=True))) > 0.95 * len(rows):
            found.setdefault(_role_of(columns[i], columns, roles), []).append(i)
    found.pop("", None)
    for role in ("expiry", "root", "date", "time"):
        if len(found.get(role, ())) == 1 and (role == "date" or role not in roles):
            return {role: found[role][0]}
    return {}


def _role_of(column: Column, columns: Sequence[Column], roles: Mapping[str, int]) -> str:
    if all(re.fullmatch(r"[$^_.]?[A-Za-z][A-Za-z.]{0,9}", text) for text in column.texts):
        is_a_venue = re.match("(?i)exch|venue", column.name)
        return "root" if all(text.isupper() for text in column.texts) and not is_a_venue else ""
    if all(re.fullmatch(r"\d{4,6}\.[A-Z]{1,4}", text) for text in column.texts):  # as Asian exchanges' codes are
        return "root"
    if all(re.fullmatch(r"(?i)\d\d?:\d\d(:\d\d)?( ?[ap]m)?", text) for text in column.texts):
        return "time"
    moments = _moments(column)
    if moments is None:
        return ""
    if "expiry" in roles or "symbol" in roles:
        return "date"
    quoted = _moments(columns[roles["date"]]) if "date" in roles else None
    is_later = quoted is not None and max(moments).date() > max(quoted).date()
    return "expiry" if is_later or re.search(r"(?i)exp|mat|verfall|ven[cz]|échéance", column.name) else ""


def suggested_columns(header: Sequence[str], rows: _Rows) -> dict[str, str]:
    """The names of the columns that their cells suggest for each role, or nothing if they do not show them."""
    rows = [row for row in rows if len(row) == len(header)]
    if len(rows) < 6:
        return {}
    known = usual_roles(column_names(header))
    columns = dict(enumerate(_columns(header, rows)))
    free = {i: column for i, column in columns.items() if i not in known.values() and column.name}
    roles: dict[str, int] = {}
    for i, column in free.items():
        if "type" not in known and {text.lower() for text in column.texts} <= OPTION_TYPES.keys():
            roles.setdefault("type", i)
    if "type" not in known and (pairs := [i for i, column in free.items() if _could_be_types(column)]):
        roles.setdefault("type", pairs[0])
    dated = sorted((min(moments), i) for i, column in free.items() if (moments := _moments(column)))
    missing = [role for role in ("date", "expiry") if role not in known]
    if len(dated) >= len(missing) or missing == ["date", "expiry"]:
        roles |= dict(zip(reversed(missing), (i for _, i in reversed(dated)), strict=False))
    numbers = _numbers({i: column for i, column in free.items() if i not in roles.values()})
    if "strike" not in known and numbers:
        roles["strike"] = max(numbers, key=lambda i: _likeness_to_strikes(numbers[i]))
        del numbers[roles["strike"]]
    spreads = _spreads(numbers)
    if "bid" not in known and ("type" in known or "type" in roles) and spreads:
        roles["bid"], roles["ask"] = spreads[0]
    elif "bid" not in known and len(spreads) > 1 and "strike" in (every := known | roles):
        strikes = _numbers({0: columns[every["strike"]]}).get(0, np.zeros(len(rows)))
        puts, calls = sorted(spreads[:2], key=lambda pair: -np.cov(strikes, numbers[pair[1]])[0, 1])
        roles |= dict(zip(("call_bid", "call_ask", "put_bid", "put_ask"), (*calls, *puts), strict=True))
    elif "bid" not in known and len(numbers) == 1:
        (roles["close"],) = numbers
    return {role: header[i].strip() for role, i in roles.items()}


def _could_be_types(column: Column) -> bool:
    """Two labels that are not dates, each on a good share of the rows."""
    return len(column.texts) == 2 and 0.2 < float(column.codes.mean()) < 0.8 and _moments(column) is None


def _numbers(columns: Mapping[int, Column]) -> dict[int, FloatArray]:
    spelling = Spelling()
    spelling.learn(columns.values(), [])
    numbers = {}
    for i, column in columns.items():
        with suppress(AggswapError):
            if len(column.texts) > 2:
                numbers[i] = np.nan_to_num(spelling.numbers(column))
    return numbers


def _likeness_to_strikes(values: FloatArray) -> float:
    """Strikes are round, above zero, and a few equal steps apart."""
    steps = Counter(np.diff(np.unique(values)).round(6).tolist())
    is_a_count = np.diff(values).tolist().count(1.0) == len(values) - 1 and values[0] <= 1
    if not steps or values.min() <= 0 or is_a_count:
        return 0.0
    return sum(count for _, count in steps.most_common(2)) / steps.total() + float(np.mean(values % 0.5 == 0))


def _spreads(numbers: Mapping[int, FloatArray]) -> list[tuple[int, int]]:
    """Pairs of columns in which one is just under the other, the closest first."""
    pairs = []
    for first, second in combinations(numbers, 2):
        bid, ask = (first, second) if numbers[first].sum() < numbers[second].sum() else (second, first)
        ratio = numbers[bid].sum() / max(float(numbers[ask].sum()), 1e-12)
        if 0.7 < ratio < 1 and np.mean(numbers[bid] <= numbers[ask]) > 0.95:
            pairs.append((abs(first - second), ratio, bid, ask))
    chosen: list[tuple[int, int]] = []
    for *_, bid, ask in sorted(pairs):
        if not {bid, ask} & {i for pair in chosen for i in pair}:
            chosen.append((bid, ask))
    return chosen
