"""A progress bar on standard error, for work that turns out to be long."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

_Item = TypeVar("_Item")
_PATIENCE = 1.0  # seconds before a bar appears
_showing = False


def track(items: Iterable[_Item], label: str, total: int | None) -> Iterator[_Item]:
    """Yield ``items``. Where standard error is not a terminal, a line is printed every ten seconds."""
    global _showing
    if _showing:
        yield from items
        return
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    live = console.is_terminal or console.is_jupyter
    bar = Progress(console=console, transient=True, redirect_stdout=False)
    task, due, _showing = (bar.add_task(label, total=total), time.monotonic() + _PATIENCE * (1 if live else 3), True)
    try:
        for done, item in enumerate(items, 1):
            yield item
            bar.advance(task)
            if time.monotonic() > due and live:
                bar.start()
            elif time.monotonic() > due:
                print(f"{label}: {done}" + (f" of {total}" if total else ""), file=sys.stderr)
                due = time.monotonic() + 10
    finally:
        _showing = False
        if live:
            bar.stop()
