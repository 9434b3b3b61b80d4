"""In a desk's folder, a command takes the flags that it was not given from aggswap.toml, and says so."""

import inspect
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args

_OWN_SETTINGS = ("day", "init", "demo", "new", "schema", "convert")
"""These take no defaults here. `day` reads the file itself."""
_READ_THE_BOOK = ("fix", "value", "explain", "risk", "hedge")


def with_defaults(arguments: Sequence[str], command: Callable[..., None]) -> list[str]:
    """``arguments`` open with the command's name."""
    name = arguments[0]
    if name in _OWN_SETTINGS or "--help" in arguments or not Path("aggswap.toml").is_file():
        return list(arguments)
    from aggswap.formats.desk_settings import FILE_NAME, OF_THE_MARKET, PLACES, read_settings

    switches, options = _flags(command)
    given, operands = _parsed(arguments[1:], switches)
    settings = {"fixings": PLACES["fixings"], "positions": PLACES["positions"], **read_settings(Path())}
    added = []
    if name in _READ_THE_BOOK and not operands:
        operands = [PLACES["termsheet"]]
        added += operands
    if given.get("--market", "").lower().endswith(".toml"):  # a model has its own rates and prices
        for unwanted in (*OF_THE_MARKET, "closes", "settlement", "model"):
            settings.pop(unwanted, None)
    if name != "fill":
        _keep_the_records_that_apply(settings, Path(operands[0] if operands else ""), Path(PLACES["termsheet"]))
    is_one_of_several = "fixings" in settings and "positions" not in settings and Path(PLACES["positions"]).exists()
    if is_one_of_several and "--positions" in options and "--positions" not in given:
        print(f"{PLACES['positions']} hedges the whole book, so it is not used for one trade alone.", file=sys.stderr)
    for setting, value in settings.items():
        flag = "--" + setting.replace("_", "-")
        if flag in switches and flag not in given and value is True:
            added.append(flag)
        elif flag in options and flag not in given:
            added += [text for each in (value if isinstance(value, list) else [value]) for text in (flag, str(each))]
    if added:
        print(f"From {FILE_NAME} and this folder: {' '.join(added)}", file=sys.stderr)
    return [name, *added, *arguments[1:]]


def _keep_the_records_that_apply(settings: dict[str, Any], termsheet: Path, book: Path) -> None:
    """The fixings are of the desk's own trades. The positions hedge them all together, and no one of them alone."""
    termsheet, book = termsheet.resolve(), book.resolve()
    if book not in (termsheet, termsheet.parent):
        del settings["fixings"]
    else:
        with suppress(OSError):  # git keeps no empty folder
            Path(settings["fixings"]).mkdir()
    trades = [path for path in book.glob("*") if path.suffix.lower() in (".toml", ".xml")]
    if not (termsheet == book or trades == [termsheet]) or not Path(settings["positions"]).exists():
        del settings["positions"]


def _flags(command: Callable[..., None]) -> tuple[set[str], set[str]]:
    """Those that take no value, and those that take one."""
    switches: set[str] = set()
    options: set[str] = set()
    for parameter in inspect.signature(command).parameters.values():
        kind, *details = get_args(parameter.annotation) or [parameter.annotation]
        spelled = [each.default for each in details if isinstance(getattr(each, "default", None), str)]
        flag = spelled[0] if spelled else "--" + parameter.name.replace("_", "-")
        (switches if kind is bool else options).add(flag)
    return switches, options


def _parsed(arguments: Sequence[str], switches: set[str]) -> tuple[dict[str, str], list[str]]:
    """The flags that were given with their values, and the other arguments."""
    given = {}
    operands = []
    words = iter(arguments)
    for word in words:
        flag, has_value, value = word.partition("=")
        if not word.startswith("--"):
            operands.append(word)
        else:
            given[flag] = value if has_value or flag in switches else next(words, "")
    return given, operands
