"""Ctrl-C: never lost, and never let into a process that is half started."""

import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_remembered = threading.Event()


@contextmanager
def interrupts_remembered() -> Iterator[None]:
    """Python drops an exception that is raised while it closes a file, and wraps one raised in a compiled loop.
    Here a wrapped Ctrl-C comes out as itself, and a dropped one takes effect in :func:`until_interrupted`."""

    def interrupt(*details: object) -> None:
        _remembered.set()
        threading.excepthook = lambda failure: None  # a pool's own thread may fail as its workers are stopped
        raise KeyboardInterrupt

    excepthook = threading.excepthook
    try:
        with _handled_by(interrupt):
            yield
    except Exception:
        if _remembered.is_set():
            raise KeyboardInterrupt from None
        raise
    finally:
        _remembered.clear()
        threading.excepthook = excepthook


def until_interrupted(items: Iterable[_Item]) -> Iterator[_Item]:
    for item in items:
        if _remembered.is_set():
            raise KeyboardInterrupt
        yield item


@contextmanager
def interrupts_deferred() -> Iterator[None]:
    """A Ctrl-C waits for the end of the block, and does not reach the processes that are started in it."""
    waiting = []
    with _handled_by(lambda *details: waiting.append(details)), _blocked():
        yield
    if waiting:
        signal.raise_signal(signal.SIGINT)


@contextmanager
def _handled_by(handler: Callable[..., Any]) -> Iterator[None]:
    """Only the main thread can set a handler, and a Ctrl-C that is being ignored stays so."""
    before = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(before):
        yield
        return
    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


@contextmanager
def _blocked() -> Iterator[None]:
    """New processes inherit the block."""
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # starting it later would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
