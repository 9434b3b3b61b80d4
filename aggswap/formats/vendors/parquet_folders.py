"""A folder of Parquet files, of which only the dates asked for are loaded."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date, time
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from aggswap.formats.text.cells import Spelling
from aggswap.formats.text.raw_tables import column_names
from aggswap.formats.text.streams import FILES_READ, identity
from aggswap.formats.vendors.captions import read_caption
from aggswap.formats.vendors.layouts import Layout
from aggswap.market.chains.chain import Chain, Key
from aggswap.market.chains.chain_index import ChainsByDate

_MOST_ROWS_AT_ONCE = 200_000


class Part(NamedTuple):
    """A whole file, or the rows of a large one that have one date."""

    path: Path
    column: str | None = None
    value: Any = None

    def batches(self) -> Iterator[Any]:
        import pyarrow.parquet

        only = [(self.column, "=", self.value)] if self.column else None
        yield from pyarrow.parquet.read_table(self.path, filters=only, partitioning=None).to_batches()


def parts_by_date(files: Sequence[Path], layouts: Sequence[Layout]) -> dict[date, tuple[Part, ...]] | None:
    """From each file's column of dates alone, or its name. None unless every file is Parquet and plainly dated."""
    if len(files) < 2 or any(file.suffix.lower() not in (".parquet", ".pq") for file in files):
        return None
    import pyarrow

    parts: dict[date, tuple[Part, ...]] = {}
    for file in files:
        try:
            own = _parts(file, layouts)
        except (pyarrow.ArrowException, OSError, ValueError):
            return None
        if not own or any(day.weekday() > 4 for day in own):  # weekend quotes may move to the last close
            return None
        FILES_READ.add(identity(file))
        parts |= {day: (*parts.get(day, ()), part) for day, part in own.items()}
    return parts


def _parts(path: Path, layouts: Sequence[Layout]) -> dict[date, Part]:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(path)
    header = file.schema_arrow.names
    roles = next(filter(None, (layout.match(column_names(header)) for layout in layouts)), None)
    if roles is None or ("date" not in roles and "days" in roles):
        return {}
    if "date" not in roles:
        named = read_caption(path.name, Spelling()).quoted
        return {named.date(): Part(path)} if named and named.time() == time() else {}
    column = header[roles["date"]]
    values = file.read([column]).column(0).unique().to_pylist()
    moments = {Spelling().moment(str(value)): value for value in values}
    if len(moments) < len(values) or any(moment.time() != time() for moment in moments):
        return {}
    is_large = file.metadata.num_rows > _MOST_ROWS_AT_ONCE
    return {moment.date(): Part(path, column, value) if is_large else Part(path) for moment, value in moments.items()}


class ParquetChains(ChainsByDate):
    def __init__(
        self, parts: Mapping[date, tuple[Part, ...]], read: Callable[[tuple[Part, ...]], Mapping[Key, Chain]]
    ) -> None:
        self._parts = parts
        self._read = lru_cache(maxsize=3)(read)

    @property
    def dates(self) -> tuple[date, ...]:
        return tuple(sorted(self._parts))

    def keys_on(self, day: date) -> list[Key]:
        return [key for key in self._read(self._parts[day]) if key[0] == day]

    def __getitem__(self, key: Key) -> Chain:
        return self._read(self._parts[key[0]])[key]
