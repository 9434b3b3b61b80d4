"""A progress bar on standard error, for work that turns out to be long."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from importlib.util import find_spec
from threading import Lock
from typing import TypeVar

from aggswap.interrupts import until_interrupted

_Item = TypeVar("_Item")
_PATIENCE = 1.0  # seconds before a bar appears
_one_bar = Lock()


def track(items: Iterable[_Item], label: str, total: int | None) -> Iterator[_Item]:
    """Yield ``items``. Only the outermost loop shows its progress, and only once it has run for a while."""
    items = until_interrupted(items)
    if not _one_bar.acquire(blocking=False):
        yield from items
        return
    patience_ends = time.monotonic() + _PATIENCE
    try:
        with ExitStack() as stack:
            show = None
            for done, item in enumerate(items, 1):
                yield item
                if show is None and time.monotonic() > patience_ends:
                    show = _display(label, total, stack)
                if show:
                    show(done)
    finally:
        _one_bar.release()


def _display(label: str, total: int | None, stack: ExitStack) -> Callable[[int], None]:
    """A bar in a terminal, or in a notebook that has widgets. Elsewhere, a line every ten seconds."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    can_draw = find_spec("ipywidgets") is not None if console.is_jupyter else console.is_terminal
    if can_draw:
        bar = stack.enter_context(Progress(console=console, transient=True, redirect_stdout=False))
        task = bar.add_task(label, total=total)
        return lambda done: bar.update(task, completed=done)
    due = time.monotonic() + 2 * _PATIENCE

    def print_line(done: int) -> None:
        nonlocal due
        if time.monotonic() > due:
            print(f"{label}: {done} of {total}" if total else f"{label}: {done}", file=sys.stderr)
            due = time.monotonic() + 10

    return print_line
