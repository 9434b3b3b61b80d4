"""Write files so that a crash or a second process cannot damage them."""

import csv
import io
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from aggswap.errors import AggswapError


def write_atomically(path: Path, content: str | bytes) -> None:
    """After a crash the file is either as it was or complete."""
    target = path.resolve()
    temporary = target.with_name(f".{target.name}.{secrets.token_hex(4)}.tmp")
    if target.exists() and not target.is_file():
        raise AggswapError(f"{path}: not an ordinary file. Give the name of a file to write.")
    try:
        with temporary.open("xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        raise AggswapError(f"{path}: cannot be written ({error.strerror}). Check the folder.") from None
    finally:
        if temporary.exists():
            temporary.unlink()


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold off other processes while ``path`` is read, changed and written. A dead holder's lock lapses."""
    from filelock import FileLock, Timeout

    target = path.resolve()
    if not target.parent.is_dir():
        raise AggswapError(f"{path}: its folder does not exist. Create it first.")
    lock = FileLock(target.with_name(f".{target.name}.lock"), timeout=60)
    try:
        lock.acquire()
    except Timeout:
        raise AggswapError(f"{path}: another process has been writing it for a minute. Try again.") from None
    except OSError as error:
        raise AggswapError(f"{path}: cannot be written ({error.strerror}). Check the folder.") from None
    try:
        yield
    finally:
        lock.release()


def csv_text(rows: Iterable[Sequence[Any]]) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, so that it stays text."""

    def cell(value: Any) -> Any:
        if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
            return "'" + value
        return int(value) if isinstance(value, float) and value.is_integer() else value

    text = io.StringIO()
    csv.writer(text, lineterminator="\r\n").writerows([cell(value) for value in row] for row in rows)
    return text.getvalue()
