"""What aggswap raises and warns."""

import difflib
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from aggswap.flags import spelled


class AggswapError(ValueError):
    """Input that cannot give a right answer. The message says where, what was seen and what to do."""

    def __str__(self) -> str:
        return spelled(super().__str__())

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self)!r})"


class UnpriceableError(AggswapError):
    """One expiry's quotes, or a surface fitted to them, cannot be priced. Other expiries may be fine."""


class ModelNeededError(AggswapError):
    """The contract has no model-free price, and no model was given."""


class AggswapWarning(UserWarning):
    """A result stands, but rests on something its user should know."""


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)
_CALLED_BY_US = ("contextlib", "functools", "joblib", "pydantic", "numpy", "scipy", "collections", "tqdm", "rich")


def warn(message: str) -> None:
    collected = _collected.get()
    if collected is None:
        warnings.warn(spelled(message), AggswapWarning, stacklevel=_depth_of_the_caller())
    else:
        collected.append(message)


def _depth_of_the_caller() -> int:
    """Of the first line on the stack that is outside aggswap, and that aggswap did not itself call."""
    depth = 1
    outermost = 1
    frame: FrameType | None = sys._getframe(1)
    while frame:
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package == "aggswap":
            outermost = depth
        elif package not in _CALLED_BY_US:
            break
        depth += 1
        frame = frame.f_back
    return outermost + 1


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """This thread's warnings go into the list, and are not shown."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def of_each_kind(messages: Iterable[str]) -> list[str]:
    """The first of each kind, with a count of the rest. Those that differ only in numbers and dates are of one kind."""
    kinds: dict[str, list[str]] = {}
    for message in dict.fromkeys(messages):
        kinds.setdefault(re.sub(r"[-\d.,%]+|\b(put|call|and|more|none open)\b|\s", "", message), []).append(message)
    return [f"{first} ({len(others)} more like it.)" if others else first for first, *others in kinds.values()]


def warn_once_of_each_kind(messages: Iterable[str]) -> None:
    for message in of_each_kind(messages):
        warn(message)


@contextmanager
def each_warning_once() -> Iterator[None]:
    """For work that repeats itself over a book or a ladder. The warnings come when it ends."""
    collected: list[str] = []
    try:
        with collected_warnings() as collected:
            yield
    finally:
        warn_once_of_each_kind(collected)


def suggest(seen: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice closest to ``seen``, or lists them all."""
    options = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(seen.lower(), options, n=1)
    return f"Did you mean {options[close[0]]}?" if close else f"Choose from {', '.join(options.values())}."


def printable(text: str) -> str:
    """``text`` with control characters masked, so that a file's contents cannot drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)


def some(items: Iterable[object], most: int = 5) -> str:
    """The first few items, and a count of the rest."""
    texts = [f"{item:g}" if isinstance(item, float) else str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def missing_extra(name: str, extra: str) -> AggswapError:
    return AggswapError(f'{name}: it needs the {extra} extra. In the aggswap folder: pip install ".[{extra}]"')
