"""Array types, compiled loops and the limit on threads."""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache, partial, wraps
from threading import Lock
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.floating[Any]]
ComplexArray: TypeAlias = NDArray[np.complexfloating[Any, Any]]
BoolArray: TypeAlias = NDArray[np.bool_]
IntArray: TypeAlias = NDArray[np.signedinteger[Any]]
Values: TypeAlias = Any
"""One float for a real market, or an array with one entry per path for a simulated one."""

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile a loop with numba, and keep the machine code on disk. numba is imported on the first call."""
    machine_code = cache(partial(_compile, function, fastmath={"contract"}))

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return machine_code()(*arguments)

    return cast(_Function, call)


def kernel(function: _Function) -> _Function:
    """A compiled function that others can call. It imports numba at once, so import its module only when needed."""
    return cast(_Function, _compile(function, fastmath={"contract", "reassoc"}))


def shared(*functions: Callable[..., Any]) -> None:
    """Let kernels call these plain functions, so that a formula is written once for both."""
    from numba.extending import register_jitable

    for function in functions:
        register_jitable(error_model="numpy")(function)


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    import numba

    from aggswap.machine_code import keep_on_disk

    _announce_compiling()
    dispatcher = numba.njit(error_model="numpy", nogil=True, **options)(function)
    keep_on_disk(dispatcher)
    return dispatcher


@cache
def _announce_compiling() -> None:
    """Someone at a terminal is told why a first run is slow. Loading compiled code from disk says nothing."""
    from numba.core import event

    class Announcer(event.Listener):  # type: ignore[misc]
        has_spoken = False

        def on_start(self, started: Any) -> None:
            if not self.has_spoken and sys.stderr and sys.stderr.isatty():
                print("Compiling for this machine. It is done once, and can take half a minute.", file=sys.stderr)
            self.has_spoken = True

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Announcer())


class _OneThread:
    """The limit is global to the process. So the first caller sets it, and the last to leave lifts it."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._callers = 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._callers:
                self._limit = _thread_pools().limit(limits=1)
            self._callers += 1

    def __exit__(self, *raised: object) -> None:
        with self._lock:
            self._callers -= 1
            if not self._callers:
                self._limit.restore_original_limits()


_ONE_THREAD = _OneThread()


def one_thread() -> AbstractContextManager[None]:
    """Threads may add a matrix product up in another order. On one thread, every worker gets the same bits."""
    return _ONE_THREAD


@cache
def _thread_pools() -> Any:
    """Finding the libraries is slow, and swallows a Ctrl-C that arrives meanwhile, so it is done once."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
