"""TOML, as typed on any system."""

import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from aggswap.errors import AggswapError, warn
from aggswap.formats.text.streams import decode, encoding, read_small
from aggswap.validation import check_format

_DEEPEST_KEY = 12
_STRINGS_AND_COMMENTS = r'"(?:[^"\\\n]|\\.)*+"?' + r"|'[^'\n]*+'?|#.*"


def read_text(path: Path) -> str:
    content = read_small(path)
    text = decode(content)
    if text != content.decode(encoding(content[:4096]), "replace"):
        warn(f"{path}: it is not UTF-8, so it is read as Windows-1252. If its words are garbled, save it as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def plain_toml(text: str, source: str) -> str:
    """``text`` if it is valid, or else with a word processor's quotes, dashes and spaces made plain."""
    _check_depth(text, source)
    repaired = text.translate(str.maketrans("“”„‘’\u00a0\u3000−–", '"""\'\'  --', "\u200b\ufeff"))
    for attempt in (text, repaired):
        try:
            tomllib.loads(attempt)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            problem = str(error)
        else:
            return attempt
    found = re.search(r"line (\d+)", problem)
    line = f" in {text.splitlines()[int(found[1]) - 1].strip()[:80]!r}" if found else ""
    raise AggswapError(
        f"{source}: {problem}{line}. Write text in quotes, dates as 2026-03-20, and numbers as 100_000 or 0.25."
    )


def _check_depth(text: str, source: str) -> None:
    """The parser's memory grows with the square of a dotted key's length, so a long one is refused unparsed."""
    bare = re.sub(_STRINGS_AND_COMMENTS, "", text)
    if any(part.count(".") >= _DEEPEST_KEY for part in re.split(r"[\n\[\]{},=]", bare)):
        raise AggswapError(f"{source}: a dotted key is over the limit of {_DEEPEST_KEY} parts. Check the file.")


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """The fields of a versioned document, with names in lower case."""
    fields = toml_fields(text, source)
    check_format(fields.get("format"), source)
    return fields


def toml_fields(text: str, source: str) -> dict[str, Any]:
    fields: dict[str, Any] = _lower(tomllib.loads(plain_toml(text, source)), source)
    return fields


def _lower(node: Any, source: str) -> Any:
    if isinstance(node, list):
        return [_lower(item, source) for item in node]
    if not isinstance(node, dict):
        return node.strip() if isinstance(node, str) else node
    names = [name.lower() for name in node]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise AggswapError(f"{source}: {twice[0]} is given twice. Keep one.")
    return {name.lower(): _lower(value, source) for name, value in node.items()}
