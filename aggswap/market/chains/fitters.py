"""The plain fit and the compiled one, and when the compiled one is worth numba's start."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import cache
from queue import SimpleQueue
from typing import NamedTuple, TypeVar

from aggswap.market.chains.clean_chain import SmileFitter, fit_quotes
from aggswap.market.chains.cleaning import Cleaner

LONG_HISTORY = 100  # dates
_PLAIN_SLICES = 400  # they take about as long as loading numba does
_LEAST_FITS_TO_A_THREAD = 3
_MOST_THREADS = 4  # the cleaning is on one thread, so more would only wait

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer")


class Fitter(NamedTuple):
    cleaner_type: type[Cleaner]
    fit_quotes: SmileFitter
    threads: int = 1

    def map(self, function: Callable[[_Item], _Answer], items: Sequence[_Item]) -> list[_Answer]:
        """In order. Each thread, this one included, takes the next item until none is left."""
        threads = min(self.threads, len(items) // _LEAST_FITS_TO_A_THREAD)
        if threads < 2:
            return [function(item) for item in items]
        answers = {}
        waiting: SimpleQueue[int | None] = SimpleQueue()
        for place in (*range(len(items)), *[None] * threads):
            waiting.put(place)

        def work() -> None:
            while (place := waiting.get()) is not None:
                answers[place] = function(items[place])

        helpers = [_pool(os.getpid()).submit(work) for _ in range(threads - 1)]
        work()
        for helper in helpers:
            helper.result()
        return [answers[place] for place in range(len(items))]


def plain_fitter() -> Fitter:
    return Fitter(Cleaner, fit_quotes)


@cache
def compiled_fitter() -> Fitter:
    from aggswap.market.compiled import cleaning_loops, fit_loops

    return Fitter(cleaning_loops.CompiledCleaner, fit_loops.fit_quotes, min(os.cpu_count() or 1, _MOST_THREADS))


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since a forked one inherits no threads."""
    return ThreadPoolExecutor(_MOST_THREADS - 1)


class FitterChoice:
    """Surveys start on the plain fit. They change over after many slices, or on a long history's second date."""

    def __init__(self, dates: int) -> None:
        self._is_long = dates >= LONG_HISTORY
        self._slices = 0
        self._days: set[date] = set()

    def choose(self, day: date, slices: int) -> Fitter:
        self._slices += slices
        self._days.add(day)
        is_busy = self._slices > _PLAIN_SLICES or (self._is_long and len(self._days) > 1)
        return compiled_fitter() if is_busy else plain_fitter()
