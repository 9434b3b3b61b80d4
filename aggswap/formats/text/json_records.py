"""The records of a JSON document, as rows of text."""

import json
from collections.abc import Callable, Iterator
from typing import Any

from aggswap.errors import AggswapError
from aggswap.formats.text.cells import TextRow
from aggswap.formats.text.streams import Stream, decode, whole

RecordFinder = Callable[[Any, str], list[dict[str, Any]]]
"""Takes a document and its file's name."""


def plain_records(document: Any, source: str) -> list[dict[str, Any]]:
    return _records(document, "")


def json_rows(stream: Stream, find_records: RecordFinder) -> Iterator[TextRow]:
    """Records, JSON lines, or columns. Values beside a list of records become columns of every row."""
    text = decode(whole(stream))
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            if not error.msg.startswith("Extra data"):
                raise
            document = [json.loads(line) for line in text.splitlines() if line.strip()]
        records = find_records(document, stream.name)
    except (ValueError, RecursionError) as error:
        raise AggswapError(f"{stream.name}: not valid JSON ({error}). Download it again.") from None
    names = list(dict.fromkeys(name for record in records for name in record))
    yield 0, names
    for line, record in enumerate(records, 1):
        yield line, ["" if record.get(name) is None else str(record[name]) for name in names]


def _records(node: Any, path: str) -> list[dict[str, Any]]:
    if isinstance(node, list):
        return [record for record in node if isinstance(record, dict)]
    if not isinstance(node, dict) or not node:
        return []
    if isinstance(node.get("columns"), list) and isinstance(node.get("data"), list):
        return [dict(zip(map(str, node["columns"]), row, strict=True)) for row in node["data"] if isinstance(row, list)]
    columns = [list(v.values()) if isinstance(v, dict) else v for v in node.values()]
    if len(node) > 3 and all(isinstance(c, list) and c and not isinstance(c[0], dict | list) for c in columns):
        return [dict(zip(node, row, strict=True)) for row in zip(*columns, strict=True)]
    records = max((_records(value, f"{key}.") for key, value in node.items()), key=len)
    scalars = {key: value for key, value in node.items() if not isinstance(value, dict | list)}
    beside = scalars | {path + key: value for key, value in scalars.items()}
    return [beside | record for record in records]
