"""A desk's aggswap.toml: long flags, as defaults for the commands that are run in its folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit

from aggswap.errors import AggswapError, suggest
from aggswap.formats.text.toml_text import read_text, toml_fields
from aggswap.formats.vendors.close_files import CLOSES_SUFFIX

FILE_NAME = "aggswap.toml"
PLACES = {"termsheet": "trades", "fixings": "fixings", "positions": "positions.csv"}
"""Where a desk keeps its records, by the argument that takes each."""
OF_THE_MARKET = (
    "rate",
    "column",
    "date_order",
    "decimal",
    "style",
    "dividends",
    "dividend_yield",
    "forward_price",
    "delta_convention",
)
OF_THE_POLICY = (
    *("max_lines", "band", "rebalance", "trade_options", "forward", "future_price", "fee", "spread_share"),
    *("participation", "margin_rule", "funding_spread", "fractional"),
)
_OTHERS = (
    *("market", "closes", "settlement", "model", "fixings", "positions", "party", "strike_units", "frictionless"),
    *("account", "sender", "target", "format", "margin", "tail_reserve", "max_strikes", "max_charge", "crash_loss"),
    *("root", "expiry", "workers", "scheduler", "paths", "seed", "surface", "stress", "details", "json", "at"),
    *("interpolate", "rebalancing_cost", "as_of", "accept_move", "world", "days", "tenor", "tenors", "indices"),
    *("wings", "corridor", "url"),
)
"""Flags that name a file to write are left out, since each run would replace the last one's."""
_NOTES = {
    "market": ('"chains"', "A folder with a chain file for each day."),
    "rate": ("0.05", "A flat continuous rate, or a file of rates. By default, the one that put-call parity shows."),
    "closes": ('"closes.csv"', "The official closes. They check each chain, and settle the trades that mature."),
    "fee": ("1.30", "Money per lot."),
    "forward": ('"future"', "How the forward is traded: forward, future or combination."),
}


def read_settings(folder: Path) -> dict[str, Any]:
    """By each flag's name, with underscores."""
    path = folder / FILE_NAME
    if not path.is_file():
        raise AggswapError(f"{folder.resolve()}: it has no {FILE_NAME}, so it is not a desk. `aggswap init` makes one.")
    given = {
        name.lstrip("-").replace("-", "_"): value for name, value in toml_fields(read_text(path), str(path)).items()
    }
    if given.get("format") == 1:  # every other file of ours opens with this line, so it is allowed here too
        del given["format"]
    known = (*OF_THE_MARKET, *OF_THE_POLICY, *_OTHERS)
    for name, value in given.items():
        if name not in known:
            raise AggswapError(f"{path}: {name} is not a flag that can have a default. {suggest(name, known)}")
        if name == "column":
            pairs = [f"{role}={heading}" for role, heading in value.items()] if isinstance(value, Mapping) else value
            given[name] = [pairs] if isinstance(pairs, str) else pairs
        elif isinstance(value, Mapping | list):
            raise AggswapError(f"{path}: {name} takes one value, and not a table or a list.")
    downloaded = list((folder / str(given["market"])).glob(f"*{CLOSES_SUFFIX}")) if "market" in given else []
    if len(downloaded) == 1:
        given.setdefault("closes", (Path(str(given["market"])) / downloaded[0].name).as_posix())
    return given


def settings_text(given: Mapping[str, object]) -> str:
    """The usual settings that are not ``given`` are shown as comments."""
    lines = [
        "# Defaults for the aggswap commands that are run in this folder. Each is a long flag, without its dashes."
    ]
    for name, (example, note) in _NOTES.items():
        setting = tomlkit.dumps({name: given[name]}).strip() if name in given else f"# {name} = {example}"
        lines += ["", f"# {note}", setting]
    return "\n".join(lines) + "\n"
