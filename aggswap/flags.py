"""Messages name an option as the command line spells it. In Python, each is respelled as the argument that it is."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

_OF_THE_MARKET = ("rate", "date_order", "decimal", "style", "dividends", "dividend_yield", "delta_convention")
_OF_THE_POLICY = (
    *("max_lines", "band", "rebalance", "trade_options", "forward", "future_price", "fee", "spread_share"),
    *("participation", "margin_rule", "funding_spread"),
)
_SWITCHES = ("accept_move", "restate", "disrupted", "frictionless", "stress", "interpolate", "rebalancing_cost")
_ARGUMENTS = {
    **{name: f"`read_market({name}=...)`" for name in _OF_THE_MARKET},
    **{name: f"`HedgePolicy({name}=...)`" for name in _OF_THE_POLICY},
    **{name: f"`{name}=True`" for name in _SWITCHES},
    "fixings": "`fixings`, or a Trade that has them from `with_fixings`",
    "column": "`read_market(columns=...)`",
    "forward_price": "`read_market(forward=...)`",
    "fractional": "`HedgePolicy(whole_lots=False)`",
    "from": "`start`",
    "to": "`end`",
    "json": "`to_dict()`",
}
_COLUMNS = re.compile(r"""(?: ?--column (?:'\w+=[^']*'|\w+=[^\s,]*[^\s,.]))+""")
_FLAG = re.compile(r"(?<![^\s(])--([a-z][a-z-]*)(?: (combination|future|daily)\b)?")
_COMMAND = re.compile(r"`(?:aggswap )?(\w+) (--[^`]*)`")
_on_the_command_line = False


@contextmanager
def spelled_as_flags() -> Iterator[None]:
    global _on_the_command_line
    before = _on_the_command_line
    _on_the_command_line = True
    try:
        yield
    finally:
        _on_the_command_line = before


def spelled(message: str) -> str:
    """As it reads to whoever is running aggswap."""
    if _on_the_command_line or "--" not in message:
        return message
    message = _COMMAND.sub(_as_a_call, message).replace("--as-of DATE", "`market.on(date)`")
    return _FLAG.sub(_as_an_argument, _COLUMNS.sub(_as_columns, message))


def _as_a_call(found: re.Match[str]) -> str:
    arguments = []
    for flag in found[2].split("--")[1:]:
        name, _, value = flag.strip().partition(" ")
        name = name.replace("-", "_")
        written = "True" if name in _SWITCHES else "..." if value in ("", "...") else repr(value)
        arguments.append(f"{name}={written}")
    return f"`aggswap.{found[1]}({', '.join(arguments)})`"


def _as_an_argument(found: re.Match[str]) -> str:
    name = found[1].replace("-", "_")
    argument = _ARGUMENTS.get(name, f"`{name}`")
    return argument.replace("...", repr(found[2])) if found[2] else argument


def _as_columns(found: re.Match[str]) -> str:
    pairs = (text.strip(" '").partition("=") for text in found[0].split("--column")[1:])
    columns = {role: name for role, _, name in pairs}
    return f"{' ' if found[0].startswith(' ') else ''}`read_market(columns={columns})`"
