"""Termsheets: read from TOML or XML, written back struck, and described by a JSON Schema."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import tomlkit
from pydantic.json_schema import models_json_schema

from aggswap.contracts.catalogue import CONTRACTS, termsheet
from aggswap.contracts.termsheets import Termsheet
from aggswap.errors import AggswapError, suggest
from aggswap.formats.documents import parse_toml, plain_toml, read_text
from aggswap.formats.elements import parse_xml
from aggswap.formats.fpml import fpml_fields
from aggswap.formats.markets import files_in
from aggswap.formats.ore import ore_fields

StrikeUnits = Literal["variance", "volatility"]


def read_termsheet(
    path: str | os.PathLike[str], *, party: str | None = None, strike_units: StrikeUnits | None = None
) -> Termsheet:
    """Read a TOML termsheet, an FpML confirmation or an ORE trade.

    For FpML, ``party`` says which party you are, and ``strike_units`` settles a strike that the trade leaves open.
    """
    found = _read(Path(path), party, strike_units)
    if len(found) > 1:
        raise AggswapError(f"{path}: it holds {len(found)} trades. Read it as a book, or keep one.")
    return found[0]


def read_book(
    path: str | os.PathLike[str], *, party: str | None = None, strike_units: StrikeUnits | None = None
) -> dict[str, Termsheet]:
    """Every ``.toml`` and ``.xml`` termsheet in a folder, or every trade in one file, by file name."""
    book: dict[str, Termsheet] = {}
    for file in files_in(Path(path)):
        if file.suffix.lower() in (".toml", ".xml") or file == Path(path):
            found = _read(file, party, strike_units)
            for i, terms in enumerate(found, 1):
                name = file.stem + f"-{i}" * (len(found) > 1)
                if book.setdefault(name, terms) is not terms:
                    raise AggswapError(f"{file}: the book has two termsheets named {name}. Rename one.")
    if not book:
        raise AggswapError(f"{path}: the folder holds no .toml or .xml termsheets.")
    return book


def _read(path: Path, party: str | None, strike_units: str | None) -> list[Termsheet]:
    if strike_units not in (None, "variance", "volatility"):
        raise AggswapError(f"--strike-units is {strike_units!r}, but it must be variance or volatility.")
    if path.is_dir():
        raise AggswapError(f"{path}: this is a folder. Give one termsheet.")
    text, source = read_text(path), str(path)
    if not text.lstrip().startswith("<"):
        return [termsheet(parse_toml(text, source), source).named(source, plain_toml(text, source))]
    root = parse_xml(text, source)
    trades = [ore_fields(trade, source) for trade in root.iter("Trade")]
    trades += [fpml_fields(trade, root, source, party, strike_units) for trade in root.iter("trade")]
    if not trades:
        raise AggswapError(f"{source}: it holds neither an FpML trade nor an ORE Trade.")
    return [termsheet({name: value for name, value in trade.items() if value is not None}, source) for trade in trades]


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
        _merge(document, struck.struck_fields())
        text = tomlkit.dumps(document)
        if _reads_as(text, struck):  # it does not if the terms were changed in Python after they were read
            return text
    return termsheet_text(struck.model_copy(update={"tails": type(struck.tails)(**struck.tails.model_dump())}))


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


def _samples() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    folder = package / "termsheets" if (package / "termsheets").is_dir() else package.parent / "termsheets"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def new(contract: str | None = None) -> str:
    """The text of a commented sample termsheet. With no ``contract``, the names of all of them."""
    samples = _samples()
    if contract is None:
        return "".join(f"{name}\n" for name in samples)
    name = contract.lower().replace("-", "_")
    if name not in samples:
        raise AggswapError(f"there is no sample called {contract}. {suggest(name, samples)}")
    return samples[name].read_text(encoding="utf-8")


def schema() -> dict[str, Any]:
    """A JSON Schema for termsheets. It checks names and types; aggswap also checks that terms agree."""
    references, definitions = models_json_schema([(kind, "validation") for kind in CONTRACTS.values()])
    cases = [
        {
            "if": {"properties": {"contract": {"const": name}}, "required": ["contract"]},
            "then": references[kind, "validation"],
        }
        for name, kind in CONTRACTS.items()
    ]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "aggswap termsheet",
        "type": "object",
        "required": ["format", "contract"],
        "properties": {"contract": {"enum": list(CONTRACTS)}},
        "allOf": cases,
        **definitions,
    }
