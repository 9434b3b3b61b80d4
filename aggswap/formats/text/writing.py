"""Write files so that a crash or a second process cannot damage them."""

import csv
import io
import json
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from aggswap.errors import AggswapError, some, warn


def write_together(files: Mapping[Path, str | bytes]) -> None:
    """Each file is either as it was or complete, and all are replaced or none is.

    The last file decides. If the process is killed before that one is replaced, the next to lock it puts the others
    back.
    """
    staged: list[_Staged] = []
    try:
        for path, content in files.items():
            staged.append(_Staged.beside(path))
            with _reporting(path):
                staged[-1].fill(content, keeps_old=len(files) > 1)
        if len(staged) > 1:
            with _reporting(staged[-1].target):
                _write(_journal(staged[-1].target), json.dumps([list(map(str, each)) for each in staged]), "wb")
        for each in staged:
            with _reporting(each.target):
                each.new.replace(each.target)
    finally:
        _finish(staged)


class _Staged(NamedTuple):
    target: Path
    new: Path
    old: Path

    @classmethod
    def beside(cls, path: Path) -> "_Staged":
        target = path.resolve()
        if target.exists() and not target.is_file():
            raise AggswapError(f"{path}: not an ordinary file. Give the name of a file to write.")
        if target.exists() and not os.access(target, os.W_OK):
            raise AggswapError(f"{path}: it is read-only, so it is left as it is.")
        stem = f".{target.name}.{secrets.token_hex(4)}"
        return cls(target, target.with_name(f"{stem}.tmp"), target.with_name(f"{stem}.old"))

    def fill(self, content: str | bytes, keeps_old: bool) -> None:
        _write(self.new, content, "xb")
        if self.target.exists():
            shutil.copymode(self.target, self.new)
            if keeps_old:
                shutil.copy2(self.target, self.old)


def _write(path: Path, content: str | bytes, mode: str) -> None:
    with path.open(mode) as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def _journal(last: Path) -> Path:
    return last.with_name(f".{last.name}.pending")


def _finish(staged: Sequence[_Staged]) -> list[Path]:
    """Remove what is temporary. If the last file was not replaced, put back those that were, and name them."""
    if not staged:
        return []
    journal = _journal(staged[-1].target)
    is_split = len(staged) > 1 and os.path.exists(journal) and staged[-1].new.exists()
    undone = [each for each in staged if is_split and not each.new.exists()]
    for each in undone:
        if each.old.exists():
            each.old.replace(each.target)
        else:
            each.target.unlink(missing_ok=True)
    for litter in [journal] * (len(staged) > 1) + [path for each in staged for path in (each.new, each.old)]:
        with suppress(OSError):
            litter.unlink()
    return [each.target for each in undone]


def _recover(last: Path) -> None:
    if not _journal(last).exists():
        return
    with _reporting(last):
        try:
            staged = [_Staged(*map(Path, paths)) for paths in json.loads(_journal(last).read_text())]
        except (ValueError, TypeError):  # killed while writing the journal, so before any file was replaced
            staged = []
        is_its_own = staged and staged[-1].target == last
        if is_its_own and (undone := _finish(staged)):
            warn(f"{last}: the last run stopped before writing it, so what that run wrote to {some(undone)} is undone.")
        _journal(last).unlink(missing_ok=True)


@contextmanager
def _reporting(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise AggswapError(f"{path}: cannot be written ({error.strerror}). Check the folder and the disk.") from None


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold off other processes while ``path`` is read, changed and written. A dead holder's lock lapses."""
    from filelock import FileLock, Timeout

    target = path.resolve()
    if not target.parent.is_dir():
        raise AggswapError(f"{path}: its folder does not exist. Create it first.")
    lock = FileLock(target.with_name(f".{target.name}.lock"), timeout=60, is_singleton=True)
    with _reporting(path):
        try:
            lock.acquire()
        except Timeout:
            raise AggswapError(f"{path}: another process has been writing it for a minute. Try again.") from None
    try:
        _recover(target)
        yield
    finally:
        lock.release()


def safe_cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, so that it stays text."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value
    return int(value) if isinstance(value, float) and value.is_integer() else value


def csv_text(rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\r\n").writerows([safe_cell(value) for value in row] for row in rows)
    return text.getvalue()
