"""Model files."""

from pathlib import Path

import tomlkit

from aggswap.errors import AggswapError, suggest
from aggswap.formats.text.toml_text import parse_toml, read_text
from aggswap.market.models.parameters import MODELS, Model


def read_model(path: str | Path) -> Model:
    fields = parse_toml(read_text(Path(path)), str(path))
    name = fields.get("model")
    if name is None:
        kind = "This is a termsheet, not a model file." if "contract" in fields else f"Add one of {', '.join(MODELS)}."
        raise AggswapError(f"{path}: model is missing. {kind}")
    if str(name).lower() not in MODELS:
        raise AggswapError(f"{path}: model is {name!r}, which is not known. {suggest(str(name), MODELS)}")
    return MODELS[name.lower()].parse(fields, str(path))


def model_text(model: Model, comment: str) -> str:
    fields = {"format": model.format, "model": "", **model.model_dump(exclude_none=True)}
    return f"# {comment}\n{tomlkit.dumps(fields)}"
