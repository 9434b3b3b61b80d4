"""Run tasks on threads, in processes or on a Dask cluster. The answers come back in order, and are the same."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from typing import Any, NamedTuple, TypeVar

from aggswap.arrays import one_thread
from aggswap.errors import AggswapError, collected_warnings, warn
from aggswap.interrupts import interrupts_deferred

_Answer = TypeVar("_Answer")


class Workers(NamedTuple):
    processes: int | None = 1
    """None runs the tasks in this process, on a thread for each core. That suits compiled work."""
    scheduler: Any = None
    """A Dask client, or its scheduler's address."""

    def run(self, tasks: Iterable[Callable[[], _Answer]]) -> Generator[_Answer, None, None]:
        """Only a few tasks are made ahead of their turn, so memory does not grow with their number."""
        if self.processes is not None and self.processes < 1:
            raise AggswapError(f"--workers is {self.processes}, but it must be 1 or more.")
        answers: Generator[tuple[Any, list[str]], None, None]
        if self.scheduler is not None:
            answers = _on_dask(tasks, self.scheduler)
        elif self.processes is None:
            answers = _on_threads(tasks, core_count())
        else:
            answers = _in_processes(tasks, self.processes) if self.processes > 1 else (_heard(task) for task in tasks)
        with closing(answers):
            for answer, said in answers:
                for message in said:
                    warn(message)
                yield answer


def _heard(task: Callable[[], _Answer]) -> tuple[_Answer, list[str]]:
    """With the task's warnings, which a worker could not show."""
    with one_thread(), collected_warnings() as said:
        return task(), said


def core_count() -> int:
    """Of the cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _on_threads(tasks: Iterable[Callable[[], Any]], count: int) -> Generator[tuple[Any, list[str]], None, None]:
    with ExitStack() as stack:
        stack.enter_context(one_thread())  # the limit is the whole process's, so it must outlast every task's own
        pool = ThreadPoolExecutor(count)
        stack.callback(pool.shutdown, cancel_futures=True)
        futures: deque[Future[tuple[Any, list[str]]]] = deque()
        for task in tasks:
            futures.append(pool.submit(_heard, task))
            if len(futures) > 2 * count:
                yield futures.popleft().result()
        while futures:
            yield futures.popleft().result()


def _in_processes(tasks: Iterable[Callable[[], Any]], count: int) -> Generator[tuple[Any, list[str]], None, None]:
    from joblib import Parallel, delayed, parallel_config

    with parallel_config("loky", initializer=_follow, initargs=(os.getpid(),)):
        pool = Parallel(count, return_as="generator", batch_size=1, max_nbytes=None)
    with ExitStack() as stack:
        with interrupts_deferred():
            answers = stack.enter_context(closing(pool(delayed(_heard)(task) for task in tasks)))
        yield from answers


def _follow(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and ends if the parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # Windows goes on reporting a dead parent, and may put a launcher in between
        threading.Thread(target=watch, daemon=True).start()


def _run_pickled(pickled: bytes) -> tuple[Any, list[str]]:
    import pickle

    return _heard(pickle.loads(pickled))


def _on_dask(tasks: Iterable[Callable[[], Any]], scheduler: Any) -> Generator[tuple[Any, list[str]], None, None]:
    """A task that is lost with its worker is run again elsewhere."""
    try:
        from distributed import Client, KilledWorker
        from distributed.protocol.pickle import dumps
    except ImportError:
        raise AggswapError('--scheduler needs the dask extra. In the aggswap folder: pip install ".[dask]"') from None
    with ExitStack() as stack:
        client = scheduler
        try:
            if not isinstance(scheduler, Client):
                client = stack.enter_context(Client(scheduler, timeout=10, set_as_default=False))
        except (OSError, ValueError) as error:
            raise AggswapError(f"no Dask scheduler answers at {scheduler} ({error}). Check the address.") from None
        ahead = 4 * max(sum(client.nthreads().values()), 2)
        futures: deque[Any] = deque()
        stack.callback(lambda: client.cancel(list(futures)))
        try:
            for task in tasks:
                futures.append(client.submit(_run_pickled, dumps(task), pure=False))
                if len(futures) > ahead:
                    yield futures.popleft().result()
            while futures:
                yield futures.popleft().result()
        except KilledWorker as error:
            raise AggswapError(f"Dask workers keep dying on one task ({error}). Check their memory.") from None
