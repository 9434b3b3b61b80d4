"""The JSON Schema of termsheets."""

from typing import Any

from pydantic.json_schema import models_json_schema

from aggswap.contracts.packages import CONTRACTS


def schema() -> dict[str, Any]:
    """Give a JSON Schema for termsheets. It checks names and types, but not that the terms agree with each other.

    Returns:
        The schema, as a dictionary.

    Example:
        >>> "$schema" in aggswap.schema()
        True
    """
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
