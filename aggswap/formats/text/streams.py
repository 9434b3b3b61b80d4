"""Bytes from a file, with size limits, archives and encodings."""

import codecs
import gzip
import io
import os
import zipfile
import zlib
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeAlias

from aggswap.errors import AggswapError

PathLike: TypeAlias = str | os.PathLike[str]
MB = 2**20
LARGEST_STREAM = 16_384 * MB
"""CSV and Parquet, which are read a block at a time."""
LARGEST_DOCUMENT = 512 * MB
"""JSON and Excel, which are read whole."""
LARGEST_TERMS = 8 * MB
"""TOML and XML."""
_MOST_MEMBERS = 50_000
_LARGEST_RATIO = 200
_SMALL = 16 * MB


def _as_windows_text(error: Any) -> tuple[str, int]:
    """Bytes that are not UTF-8 are taken as Windows-1252, which leaves every digit and separator right."""
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("windows", _as_windows_text)


class Stream(NamedTuple):
    name: str
    data: IO[bytes]
    head: bytes


def too_large(name: str, limit: int) -> AggswapError:
    return AggswapError(
        f"{name}: larger than the limit of {limit // MB:,} MB. Check it is the right file, or split it."
    )


class _Unpacked(io.RawIOBase):
    """A compressed stream, whose faults are reported by name."""

    def __init__(self, name: str, source: Any) -> None:
        self._name = name
        self._source = source

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            return int(self._source.readinto(buffer))
        except (OSError, EOFError, zlib.error, zipfile.BadZipFile) as error:
            raise AggswapError(f"{self._name}: the archive is damaged ({error}). Download it again.") from None


def _gunzipped(name: str, data: IO[bytes]) -> io.BufferedReader:
    """A gzip does not declare its size, so it is unpacked once at full speed to measure it."""
    trial = _Unpacked(name, gzip.GzipFile(fileobj=data))
    total = 0
    while block := trial.read(MB):
        total += len(block)
        if total > max(_LARGEST_RATIO * data.tell(), _SMALL):
            raise _bomb(name)
        if total > LARGEST_STREAM:
            raise too_large(name, LARGEST_STREAM)
    data.seek(0)
    return io.BufferedReader(_Unpacked(name, gzip.GzipFile(fileobj=data)))


def _bomb(name: str) -> AggswapError:
    return AggswapError(
        f"{name}: it unpacks to over {_LARGEST_RATIO} times its size, which is beyond the limit. "
        "If it is real data, unpack it first."
    )


FILES_READ: set[tuple[int, ...]] = set()
"""The identity of each file that this process has read, so that no output replaces one."""


def identity(path: Path) -> tuple[int, ...]:
    """The same under every name of a file, until it changes."""
    status = path.stat()
    return status.st_dev, status.st_ino, status.st_mtime_ns, status.st_size


@contextmanager
def _opened(path: Path, limit: int) -> Iterator[io.BufferedReader]:
    try:
        data = path.open("rb")
    except OSError as error:
        raise AggswapError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    with data:
        FILES_READ.add(identity(path))
        if os.fstat(data.fileno()).st_size > limit:
            raise too_large(str(path), limit)
        yield data


def streams(path: Path) -> Generator[Stream, None, None]:
    """The file itself, or what a gzip or zip holds. A workbook, though a zip, comes whole."""
    with _opened(path, LARGEST_STREAM) as data:
        yield from _unpack(str(path), data, path.stat().st_size, depth=0)


def _unpack(name: str, data: Any, size: int, depth: int) -> Iterator[Stream]:
    head = data.peek(4096)[:4096]
    if not head.startswith((b"\x1f\x8b", b"PK\x03\x04")):
        yield Stream(name, data, head)
    elif depth == 2:
        raise AggswapError(f"{name}: archives are nested more than two deep. Unpack it first.")
    elif head.startswith(b"\x1f\x8b"):
        yield from _unpack(name, _gunzipped(name, seekable(Stream(name, data, head))), size, depth + 1)
    else:
        yield from _unzip(name, seekable(Stream(name, data, head)), size, depth)


def _unzip(name: str, data: IO[bytes], size: int, depth: int) -> Iterator[Stream]:
    try:
        archive = zipfile.ZipFile(data)
        members = sorted((m for m in archive.infolist() if not m.is_dir()), key=lambda m: m.filename)
        workbook = any(m.filename.startswith("xl/") for m in members)
        total = sum(m.file_size for m in members)
        limit = LARGEST_DOCUMENT if workbook else LARGEST_STREAM
        if total > max(_LARGEST_RATIO * size, _SMALL):
            raise _bomb(name)
        if total > limit or len(members) > _MOST_MEMBERS:
            raise too_large(name, limit)
        if workbook:
            yield Stream(name, data, b"PK\x03\x04")
            return
        for member in members:
            if not hidden(Path(member.filename)):
                inner = f"{name}/{member.filename}"
                unpacked = io.BufferedReader(_Unpacked(inner, archive.open(member)))
                yield from _unpack(inner, unpacked, member.compress_size, depth + 1)
    except (zipfile.BadZipFile, RuntimeError) as error:
        raise AggswapError(f"{name}: the archive cannot be opened ({error}). Unpack it first.") from None


def hidden(path: Path) -> bool:
    """Litter that operating systems and spreadsheets leave beside files."""
    return any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts) or path.name.lower() in (
        "thumbs.db",
        "desktop.ini",
    )


def whole(stream: Stream, limit: int = LARGEST_DOCUMENT) -> bytes:
    if stream.data.seekable() and stream.data.seek(0, os.SEEK_END) > limit:
        raise too_large(stream.name, limit)
    if stream.data.seekable():
        stream.data.seek(0)
    content = stream.data.read(limit + 1)
    if len(content) > limit:
        raise too_large(stream.name, limit)
    return content


def seekable(stream: Stream) -> IO[bytes]:
    return stream.data if stream.data.seekable() else io.BytesIO(whole(stream))


def encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"


def decode(content: bytes) -> str:
    return content.decode(encoding(content[:4096]), "windows")


def read_small(path: Path) -> bytes:
    with _opened(path, LARGEST_TERMS) as data:
        return whole(Stream(str(path), data, b""), LARGEST_TERMS)


def files_in(source: Path) -> list[Path]:
    if not source.is_dir():
        return [source]
    return sorted(p for p in source.rglob("*") if p.is_file() and not hidden(p.relative_to(source)))
