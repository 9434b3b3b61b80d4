"""How many simulated paths this machine can hold."""

from contextlib import suppress
from pathlib import Path

from aggswap.errors import AggswapError

_BYTES_TO_A_PATH = 80
"""Three results are kept for each path, and their statistics need seven copies more."""
_BYTES_TO_RUN = 300_000_000
"""For the price tables, the compiled code and the blocks that are being worked on."""
_FEW_PATHS = 1_000_000
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def check_paths_fit(paths: int) -> None:
    """The system would kill the process late in the run, with no message."""
    if paths <= _FEW_PATHS:
        return
    needed = _BYTES_TO_RUN + paths * _BYTES_TO_A_PATH
    free = free_memory()
    if needed > free:
        most = max((free - _BYTES_TO_RUN) // _BYTES_TO_A_PATH, _FEW_PATHS) // 100_000 * 100_000
        raise AggswapError(
            f"{paths:,} paths need about {needed / 1e9:.1f} GB of memory, and {max(free, 0) / 1e9:.1f} GB is free. "
            f"Lower --paths to {most:,} or less, and run again with another --seed for more."
        )


def free_memory() -> int:
    """In bytes: the least that the machine, a container and the process's own limit leave."""
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    limits = [psutil.virtual_memory().available]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()) - used.rss)
    if hasattr(process, "rlimit") and (address_space := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(address_space - used.vms)
    return int(min(limits))
