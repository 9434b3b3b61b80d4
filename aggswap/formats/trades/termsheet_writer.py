"""Termsheets as TOML text."""

from collections.abc import Mapping
from typing import Any

import tomlkit

from aggswap.contracts.packages import CONTRACTS, termsheet
from aggswap.contracts.termsheets import Termsheet
from aggswap.errors import AggswapError
from aggswap.formats.text.toml_text import parse_toml


def termsheet_text(terms: Termsheet) -> str:
    if terms.contract not in CONTRACTS:
        raise AggswapError(f"{terms.source}: a contract made of Python functions cannot be written to a file.")
    fields = {
        "format": terms.format,
        "contract": terms.contract,
        **terms.model_dump(exclude_unset=True, exclude_none=True),
    }
    document = tomlkit.document()
    _merge(document, fields)
    return tomlkit.dumps(document)


def struck_text(struck: Termsheet) -> str:
    """The draft's own text, comments and all, with what was left to the market filled in."""
    if struck.text:
        document = tomlkit.parse(struck.text)
        _merge(document, _struck_fields(struck))
        text = tomlkit.dumps(document)
        if _reads_as(text, struck):  # it does not if the terms were changed in Python after they were read
            return text
    return termsheet_text(struck.model_copy(update={"tails": type(struck.tails)(**struck.tails.model_dump())}))


def _struck_fields(struck: Termsheet) -> dict[str, Any]:
    """The terms that a draft may leave to the trade date."""
    names = {"trade_date", struck.amounts().strike_field, "expected_n", "grid", "inception", "tails", "legs"}
    fields = struck.model_dump(include=names, exclude_none=True)
    fields["tails"] = fields.pop("tails")  # after the levels, where a reader expects the small print
    return fields


def _reads_as(text: str, terms: Termsheet) -> bool:
    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: plain(item) for key, item in value.items() if item is not None}
        return [plain(item) for item in value] if isinstance(value, list | tuple) else value

    return bool(
        plain(termsheet(parse_toml(text, terms.source), terms.source).model_dump()) == plain(terms.model_dump())
    )


def _merge(table: Any, fields: Mapping[str, Any]) -> None:
    """Set only what differs, so that the user's spelling and comments stay."""
    own = {str(name).lower(): name for name in table}
    for field, value in fields.items():
        name = own.get(field, field)
        if value is None:
            continue
        if isinstance(value, Mapping):
            if name not in table:
                table[name] = (
                    tomlkit.inline_table() if isinstance(table, tomlkit.items.InlineTable) else tomlkit.table()
                )
            _merge(table[name], value)
        elif isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
            if name not in table:
                table[name] = [{} for _ in value]
            for inner, inner_fields in zip(table[name], value, strict=True):
                _merge(inner, inner_fields)
        elif isinstance(value, list | tuple):
            if name not in table or list(table[name]) != list(value):
                table[name] = _wrapped(value)
        elif name not in table or table[name] != value:
            table[name] = value


def _wrapped(values: Any) -> Any:
    array = tomlkit.array()
    for start in range(0, len(values), 12):
        array.add_line(*(int(v) if isinstance(v, float) and v.is_integer() else v for v in values[start : start + 12]))
    array.add_line(indent="")
    return array
