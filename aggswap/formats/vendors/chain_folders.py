"""A folder of chain files, each of which is read when one of its dates is first asked for."""

import threading
from collections.abc import Callable, Sequence
from datetime import date
from pathlib import Path

from aggswap.errors import AggswapError
from aggswap.formats.text.streams import FILES_READ, identity
from aggswap.formats.vendors.chain_names import Reading
from aggswap.formats.vendors.chain_store import ChainStore
from aggswap.formats.vendors.folder_index import Entry, FolderIndex, file_state
from aggswap.formats.vendors.quote_dates import DayAndRoot, Stamp, moves_to_last_close
from aggswap.market.chains.chain import Chain, Key
from aggswap.market.chains.chain_index import ChainsByDate
from aggswap.progress import track


class FolderChains(ChainsByDate):
    def __init__(
        self, files: Sequence[Path], index: FolderIndex, reading: Reading, read_into: Callable[[Path, ChainStore], None]
    ) -> None:
        """A file that is new, or has changed, is read at once."""
        self._store = ChainStore()
        self._read_into = read_into
        self._lock = threading.RLock()
        remembered = index.read()
        self._entries = {path: remembered[path] for path in files if _is_unchanged(path, remembered.get(path))}
        self._unread = set(self._entries)
        lasting = dict(self._entries)
        new = [path for path in files if path not in self._entries]
        for path in track(new, "Reading", len(new)) if len(new) > 1 else new:
            unread = Entry(file_state(path), {})
            has_settled = unread.has_settled
            reading.depends_on_as_of = False
            self._store.recent_stamps = {}
            read_into(path, self._store)
            self._entries[path] = unread._replace(stamps=self._store.recent_stamps)
            if has_settled and not reading.depends_on_as_of:
                lasting[path] = self._entries[path]
        self._store.recent_stamps = {}
        if lasting != remembered:
            index.write(lasting)
        FILES_READ.update(map(identity, files))

        stamps: dict[DayAndRoot, Stamp] = {}
        for entry in self._entries.values():
            stamps |= {key: stamp.joined(stamps.get(key, stamp)) for key, stamp in entry.stamps.items()}
        moves = moves_to_last_close(stamps, reading.as_of)
        self._store.move(moves)
        self._files: dict[date, list[Path]] = {}
        for path in files:
            for day in {moves.get(key, key[0]) for key in self._entries[path].stamps}:
                self._files.setdefault(day, []).append(path)

    @property
    def strangers(self) -> list[Path]:
        """The files that hold no option chains."""
        return sorted(path for path, entry in self._entries.items() if not entry.stamps)

    @property
    def dates(self) -> tuple[date, ...]:
        return tuple(sorted(self._files))

    def keys_on(self, day: date) -> list[Key]:
        self._load(day)
        return self._store.keys_on(day)

    def __getitem__(self, key: Key) -> Chain:
        self._load(key[0])
        return self._store[key]

    def _load(self, day: date) -> None:
        with self._lock:
            for path in (path for path in self._files.get(day, ()) if path in self._unread):
                if not _is_unchanged(path, self._entries[path]):
                    raise AggswapError(f"{path}: it has changed since its folder was opened. Read the market again.")
                self._read_into(path, self._store)
                self._unread.remove(path)


def _is_unchanged(path: Path, entry: Entry | None) -> bool:
    try:
        return entry is not None and entry.state == file_state(path)
    except OSError:
        return False
