"""Run chunks of paths here, in worker processes, or on a Dask cluster. The answers come back in order."""

import os
import signal
import threading
import time
from collections.abc import Generator, Sequence
from contextlib import ExitStack
from typing import Any

from aggswap.backtesting.replay import Outcome
from aggswap.backtesting.simulator import PathSimulator
from aggswap.errors import AggswapError


def run_chunks(
    simulator: PathSimulator, counts: Sequence[int], workers: int, scheduler: Any
) -> Generator[Outcome, None, None]:
    if scheduler is not None:
        return _on_dask(simulator, counts, scheduler)
    if workers == 1 or len(counts) == 1:
        return (simulator.run(chunk, count) for chunk, count in enumerate(counts))
    return _in_processes(simulator, counts, workers)


def _in_processes(simulator: PathSimulator, counts: Sequence[int], workers: int) -> Generator[Outcome, None, None]:
    from joblib import Parallel, delayed, parallel_config

    with parallel_config("loky", initializer=_follow, initargs=(os.getpid(),)):
        pool = Parallel(min(workers, len(counts)), return_as="generator", batch_size=1, max_nbytes=None)
    yield from pool(delayed(simulator.run)(chunk, count) for chunk, count in enumerate(counts))


def _follow(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and ends if the parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # Windows goes on reporting a dead parent, and may put a launcher in between
        threading.Thread(target=watch, daemon=True).start()


def _run(pickled: bytes, chunk: int, count: int) -> Outcome:
    import pickle

    simulator: PathSimulator = pickle.loads(pickled)
    return simulator.run(chunk, count)


def _on_dask(simulator: PathSimulator, counts: Sequence[int], scheduler: Any) -> Generator[Outcome, None, None]:
    """A chunk lost with its worker is run again elsewhere, from the same seed."""
    try:
        from distributed import Client, KilledWorker
        from distributed.protocol.pickle import dumps
    except ImportError:
        raise AggswapError('--scheduler needs the dask extra. In the aggswap folder: pip install ".[dask]"') from None
    with ExitStack() as stack:
        try:
            client = (
                scheduler
                if isinstance(scheduler, Client)
                else stack.enter_context(Client(scheduler, timeout=10, set_as_default=False))
            )
        except (OSError, ValueError) as error:
            raise AggswapError(f"no Dask scheduler answers at {scheduler} ({error}). Check the address.") from None
        pickled = dumps(simulator)
        futures = [client.submit(_run, pickled, chunk, count, pure=False) for chunk, count in enumerate(counts)]
        stack.callback(client.cancel, futures)
        try:
            while futures:
                yield futures.pop(0).result()
        except KilledWorker as error:
            raise AggswapError(f"Dask workers keep dying on one chunk ({error}). Check their memory.") from None
