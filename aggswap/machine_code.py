"""numba's cache of machine code, made safe against damaged files and against changes in other modules.

numba trusts whatever it finds on disk, and notices a change only in the file of the function itself. It has no public
way to alter either, so this extends two of its own classes. ``tests/test_other_machines.py`` checks that it works.
"""

import hashlib
import pickle
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile

_DIGEST_BYTES = hashlib.sha256().digest_size


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """A damaged file counts as missing, so the function is compiled and saved again."""

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # unpickling damaged bytes can raise anything
            return {}

    def _load_data(self, name: str) -> Any:
        """Damaged machine code would crash the process, so each file ends with a digest of the rest."""
        content = Path(self._data_path(name)).read_bytes()
        data, digest = content[:-_DIGEST_BYTES], content[-_DIGEST_BYTES:]
        return pickle.loads(data) if hashlib.sha256(data).digest() == digest else None

    def _save_data(self, name: str, data: Any) -> None:
        pickled = self._dump(data)
        with self._open_for_write(self._data_path(name)) as file:
            file.write(pickled + hashlib.sha256(pickled).digest())


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: FunctionType) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(
            self._cache_path, self._impl.filename_base, self._impl.locator.get_source_stamp()
        )

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        used = hashlib.sha256(b"".join(_what_it_uses(self._py_func, set()))).hexdigest()
        return (*super()._index_key(signature, codegen), used)

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(OSError):  # a full or read-only disk costs only the time to compile again
            super().save_overload(signature, data)


def _what_it_uses(function: FunctionType, seen: set[FunctionType]) -> Iterator[bytes]:
    """The code and the constants of a function of ours, and of those that it calls."""
    seen.add(function)
    code = function.__code__
    yield code.co_code
    yield repr([value for value in code.co_consts if isinstance(value, int | float)]).encode()
    for name in code.co_names:
        value = function.__globals__.get(name)
        value = getattr(value, "py_func", value)
        if isinstance(value, int | float | np.ndarray):
            yield np.asarray(value).tobytes()
        elif isinstance(value, FunctionType) and value.__module__.startswith("aggswap") and value not in seen:
            yield from _what_it_uses(value, seen)


def keep_on_disk(dispatcher: Any) -> None:
    with suppress(RuntimeError, AttributeError):  # there is nowhere to write, or numba is switched off
        dispatcher._cache = _Cache(dispatcher.py_func)
