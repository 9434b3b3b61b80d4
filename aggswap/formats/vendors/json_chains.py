"""Option records, wherever a JSON document nests them. Each inherits the fields and the keys above it."""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import permutations
from typing import Any

from aggswap.errors import warn
from aggswap.formats.text.json_records import plain_records
from aggswap.formats.text.raw_tables import normalise
from aggswap.formats.vendors.symbols import parse_symbol

_Record = dict[str, Any]
_PRICE = re.compile(
    r"(best|call|put|[cp])?(bid|ask|offer)\w*|[ab]p|(buy|sell)price1|close|cls\w+|mid|settle|iv|.*vol(atility)?"
)
_NOT_INHERITED = re.compile(r".*(bid|ask|offer|volume|interest|size|qty).*|close|mid|price|last|iv|vol.*")
_STRIKES = ("strike", "strikeprice")
_MORE_PAGES = ("nexturl", "nextpagetoken", "ischaintruncated")
_QUOTE_TIMES = ("biddate", "askdate", "quotetimeinlong", "lastquotelastupdated")


def option_records(document: Any, source: str) -> list[_Record]:
    columns = document.values() if isinstance(document, dict) else ()
    if len(columns) > 3 and all(isinstance(column, dict) and "0" in column for column in columns):  # pandas' own way
        return plain_records(document, source)
    finder = _Finder()
    records = list(finder.within(document, {}, ""))
    if not records:
        return plain_records(document, source)
    if finder.unpriced:
        warn(f"{source}: {finder.unpriced} records name an option and give no price, so they are passed over.")
    # A snapshot's options each have the time of their own last quote. The latest is the snapshot's.
    times = [value for record in records for name, value in record.items() if name in _QUOTE_TIMES and value]
    if times and all(isinstance(value, int | float) for value in times):
        records = [{**record, "quotedatetime": max(times)} for record in records]
    if isinstance(document, dict) and any(value for name, value in _scalars(document).items() if name in _MORE_PAGES):
        records = [{**record, "morepages": "yes"} for record in records]
    return _without_repeats(records)


def _without_repeats(records: list[_Record]) -> list[_Record]:
    """A reply may list some options again in another place, where they inherit fewer fields."""
    by_fields: dict[tuple[str, ...], dict[tuple[Any, ...], _Record]] = {}
    for record in records:
        by_fields.setdefault(tuple(record), {})[tuple(record.values())] = record
    for (fewer, repeats), (more, originals) in permutations(list(by_fields.items())[:20], 2):
        if set(fewer) < set(more):
            for record in originals.values():
                repeats.pop(tuple(record[name] for name in fewer), None)
    return [record for group in by_fields.values() for record in group.values()]


class _Finder:
    def __init__(self) -> None:
        self.unpriced = 0

    def within(self, node: Any, above: _Record, key: str) -> Iterator[_Record]:
        if isinstance(node, list):
            for item in node:
                yield from self.within(item, above, key)
        elif isinstance(node, dict):
            yield from self._within_object(node, above, key)

    def _within_object(self, node: Mapping[str, Any], above: _Record, key: str) -> Iterator[_Record]:
        own = _scalars(node)
        nested = {name: value for name, value in node.items() if isinstance(value, dict | list) and not _is_raw(value)}
        context = {**above, **{name: value for name, value in own.items() if not _NOT_INHERITED.fullmatch(name)}}
        context |= {normalise(key) + name: value for name, value in own.items() if key.isalpha()}
        beside = {name: _scalars(child) for name, child in nested.items() if isinstance(child, dict)}
        is_quoted = _has_a_price(own) or any(_has_a_price(child) for child in beside.values())
        flattened = dict(own)
        for name, child in beside.items():
            prefixed = {normalise(name) + field: value for field, value in child.items()}
            flattened = {**child, **prefixed, **flattened}
            if not _from_key(name) and len(child) < 200:
                context = {**prefixed, **context}
        record = {**above, **flattened}
        firsts = (child[0] for child in nested.values() if isinstance(child, list) and child)
        has_lists = any(isinstance(first, dict) and _has_a_price(_scalars(first)) for first in firsts)
        if is_quoted and _names_an_option(record) and not has_lists and not any(map(_from_key, nested)):
            yield record
        elif columns := _columns(nested):
            rows = zip(*columns.values(), strict=True)
            yield from self.within([dict(zip(columns, row, strict=True)) for row in rows], context, key)
        elif nested:
            for name, below in nested.items():
                yield from self.within(below, {**context, **_from_key(name)}, name)
        elif _names_an_option(own):
            self.unpriced += 1


def _is_raw(value: Any) -> bool:
    """Yahoo may give a number as {"raw": 1.5, "fmt": "1.50"}."""
    return isinstance(value, dict) and "raw" in value and not isinstance(value["raw"], dict | list)


def _scalars(node: Mapping[str, Any]) -> _Record:
    values = {name: value["raw"] if _is_raw(value) else value for name, value in node.items()}
    return {_normalised(name): value for name, value in values.items() if not isinstance(value, dict | list)}


_normalised = lru_cache(maxsize=4096)(normalise)


def _has_a_price(fields: _Record) -> bool:
    return any(_PRICE.fullmatch(name) for name in fields)


def _names_an_option(fields: _Record) -> bool:
    if any(name in fields for name in (*_STRIKES, "keystrike", "keysymbol")):
        return True
    return any(isinstance(value, str) and parse_symbol(value) for value in fields.values())


def _columns(nested: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The lists of an object that holds its options by column."""
    lists = {name: value for name, value in nested.items() if isinstance(value, list) and value}
    lists = {name: value for name, value in lists.items() if not isinstance(value[0], dict | list)}
    is_square = len({len(value) for value in lists.values()}) == 1
    return lists if is_square and _has_a_price(dict.fromkeys(map(normalise, lists))) else {}


@lru_cache(maxsize=4096)
def _from_key(key: str) -> _Record:
    """What a key says of everything below it."""
    if parse_symbol(key):
        return {"keysymbol": key}
    if day := re.match(r"\d{4}-\d\d-\d\d|\d\d-[A-Za-z]{3}-\d{4}|(19|20)\d{6}$|1\d{9}$", key):
        return {"keyexpiry": day[0]}
    if re.fullmatch(r"\d+(\.\d+)?", key):
        return {"keystrike": key}
    if side := re.fullmatch(r"(?i)(c|p)e?|(call|put)(s|_?options?|_?exp\w*)?", key):
        return {"keytype": side[0][0]}
    return {"keyunderlying": key} if re.fullmatch(r"[$^]?[A-Z]{1,9}", key) else {}
