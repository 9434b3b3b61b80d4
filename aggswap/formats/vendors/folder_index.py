"""Which dates each file of a folder holds, remembered from one run to the next so that only those needed are read.

It is kept in the user's cache, so the folder may be read-only. It holds no prices, and losing it costs only time.
"""

import hashlib
import json
import os
import time
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import NamedTuple

from aggswap import __version__
from aggswap.errors import AggswapError
from aggswap.formats.text.writing import write_together
from aggswap.formats.vendors.quote_dates import DayAndRoot, Stamp

_SECOND = 10**9


def file_state(path: Path) -> tuple[int, ...]:
    """It differs after any change, even one that keeps the file's size and sets its modified time back."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


class Entry(NamedTuple):
    state: tuple[int, ...]
    stamps: Mapping[DayAndRoot, Stamp]
    """Empty for a file that is no option chain."""

    @property
    def has_settled(self) -> bool:
        """Whether the file is so old that another change could not share its time with the last."""
        changed = max(self.state[1:3])
        resolution = _SECOND // 20 if changed % _SECOND else 2 * _SECOND
        return abs(time.time_ns() - changed) > resolution


class FolderIndex:
    def __init__(self, folder: Path, options: object) -> None:
        """``options`` are those that could change how the dates are read."""
        name = hashlib.sha256(repr((str(folder.resolve()), options, __version__)).encode()).hexdigest()[:24]
        cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
        self._path = Path(cache) / "aggswap" / f"{name}.json"
        self._folder = folder

    def read(self) -> dict[Path, Entry]:
        with suppress(OSError, ValueError, TypeError, AttributeError):
            entries = {}
            for name, (state, rows) in json.loads(self._path.read_text(encoding="utf-8")).items():
                stamps = {(date.fromisoformat(day), root): Stamp(*stamp) for day, root, stamp in rows}
                entries[self._folder / name] = Entry(tuple(state), stamps)
            return entries
        return {}

    def write(self, entries: Mapping[Path, Entry]) -> None:
        content = {
            str(path.relative_to(self._folder)): (state, [(str(day), root, own) for (day, root), own in stamps.items()])
            for path, (state, stamps) in entries.items()
        }
        with suppress(OSError, AggswapError):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            write_together({self._path: json.dumps(content)})
