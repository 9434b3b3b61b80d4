"""The JSON Schema of termsheets."""

from typing import Any

from pydantic.json_schema import models_json_schema

from aggswap.contracts.packages import CONTRACTS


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
