"""Termsheets as TOML text."""

from collections.abc import Mapping
from typing import Any

import tomlkit

from aggswap.contracts.packages import CONTRACTS, termsheet
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.errors import AggswapError
from aggswap.formats.text.toml_text import parse_toml


def termsheet_text(terms: Termsheet) -> str:
    """Write a termsheet as TOML.

    Args:
        terms: The termsheet.

    Returns:
        Text that :func:`read_termsheet` reads back as the same terms.

    Example:
        >>> swap = aggswap.read_termsheet("third_moment.toml").amended(side="long")
        >>> 'side = "long"' in aggswap.termsheet_text(swap)
        True
    """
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


def edited_text(terms: Termsheet) -> str:
    """The text that the terms were read from, comments and all, with the terms that have changed put in."""
    if terms.has_inception:
        # A struck trade states its tails in full, so that no change of a default can alter its fixings.
        terms = terms.model_copy(update={"tails": type(terms.tails)(**terms.tails.model_dump(exclude_none=True))})
    if not terms.text:
        return termsheet_text(terms)
    document = tomlkit.parse(terms.text)
    _merge(document, _changes(termsheet(parse_toml(terms.text, terms.source), terms.source), terms))
    text = tomlkit.dumps(document)
    return text if _reads_as(text, terms) else termsheet_text(terms)


def _changes(before: Termsheet, after: Termsheet) -> dict[str, Any]:
    """None stands for a term that has been removed."""
    old = before.model_dump(exclude_unset=True)
    new = after.model_dump(exclude_unset=True)
    changes = {name: value for name, value in new.items() if value != old.get(name)}
    return dict(sorted(changes.items(), key=lambda change: change[0] == "tails"))  # the small print goes last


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
            table.pop(name, None)
        elif isinstance(value, Mapping):
            if field.endswith("grid") and value.get("strikes"):
                value = {"lowest": None, "highest": None, "step": None, **value}
            if name not in table:
                table[name] = (
                    tomlkit.inline_table() if isinstance(table, tomlkit.items.InlineTable) else tomlkit.table()
                )
            _merge(table[name], value)
        elif isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
            if name not in table:
                table[name] = [{} for _ in value]
            while len(table[name]) < len(value):
                table[name].append({})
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
