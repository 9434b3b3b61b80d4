"""Rows of text from CSV, JSON, Parquet, Excel or a DataFrame, with the header found among any title rows."""

import csv
import io
import json
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

from aggswap.errors import AggswapError, warn
from aggswap.formats.files import MB, Stream, decode, encoding, seekable, streams, whole

Row = tuple[int, Sequence[str]]
"""A line number and its cells."""
Recogniser = Callable[[Sequence[str]], bool]
_TITLE_ROWS, _CHUNK, _BLOCK, _LONGEST_LINE = 60, 4000, 2**16, MB


def normalise(name: str) -> str:
    """Column names are compared without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def column_names(cells: Sequence[str]) -> list[str]:
    """A repeated name gets a count, as pandas gives it: ``bid``, ``bid1``."""
    seen: Counter[str] = Counter()
    names = []
    for name in map(normalise, cells):
        names.append(f"{name}{seen[name] or ''}")
        seen[name] += 1
    return names


@dataclass
class Table:
    name: str
    titles: list[Sequence[str]]
    """The rows above the header, or the first rows if no header was recognised."""
    header: Sequence[str] | None
    rows: Iterator[Row]
    delimiter: str = ""

    @property
    def columns(self) -> list[str]:
        return column_names(self.header or ())

    def chunks(self) -> Iterator[list[Row]]:
        """The rows below the header, all of its width, a few thousand at a time."""
        rows = self._body()
        while chunk := list(islice(rows, _CHUNK)):
            yield chunk

    def _body(self) -> Iterator[Row]:
        header = self.header or ()
        width = len(header)
        for line, cells in self.rows:
            total = bool(cells) and cells[0].strip().lower() in ("total", "totals")
            if total or len(cells) != width or cells.count("") >= width - 2 or cells[-1] == header[-1]:
                filled = [cell for cell in cells if cell.strip()]
                if not filled or column_names(cells) == self.columns:
                    continue
                if total or (len(filled) <= min(2, width - 2) and not re.match(r"[\d\s./-]+$", filled[0])):
                    warn(f"{self.name}, line {line}: {filled[0][:60]!r} is a note, not data, and is passed over.")
                    continue
                if any(cell.strip() for cell in cells[width:]):
                    raise AggswapError(
                        f"{self.name}, line {line}: {len(cells)} cells under a header of {width}. "
                        "Put quotes around any number that holds the separator."
                    )
                cells = [*cells[:width], *[""] * (width - len(cells))]
            yield line, cells


def tables(source: Any, recognise: Recogniser) -> Iterator[Table]:
    """Every table in a file, or the one that a DataFrame is."""
    if not isinstance(source, Path):
        yield _find_header("the DataFrame", _frame_rows([source]), recognise)
        return
    for stream in streams(source):
        start = decode(stream.head).lstrip()
        if stream.head.startswith(b"PAR1"):
            yield _find_header(stream.name, _parquet_rows(stream), recognise)
        elif stream.head.startswith(b"PK\x03\x04"):
            yield from _sheets(stream, recognise)
        elif stream.head.startswith(b"\xd0\xcf\x11\xe0"):
            raise AggswapError(f"{stream.name}: this is an old Excel workbook. Save it as .xlsx or CSV.")
        elif re.match(r"\{|\[\s*[{\[\]]", start):
            yield _find_header(stream.name, _json_rows(stream), recognise)
        else:
            yield _delimited(stream, recognise)


def _find_header(name: str, rows: Iterator[Row], recognise: Recogniser) -> Table:
    first = list(islice(rows, _TITLE_ROWS))
    for i, (_, cells) in enumerate(first):
        if recognise(column_names(cells)):
            return Table(name, [c for _, c in first[:i]], cells, chain(first[i + 1 :], rows))
    return Table(name, [c for _, c in first], None, chain(first, rows))


def _delimited(stream: Stream, recognise: Recogniser) -> Table:
    text = io.TextIOWrapper(stream.data, encoding(stream.head), "windows")

    def blocks() -> Iterator[io.StringIO]:
        while block := text.read(_BLOCK):
            rest_of_line = text.readline(_LONGEST_LINE)
            if len(rest_of_line) == _LONGEST_LINE:
                raise AggswapError(f"{stream.name}: a line is over the limit of 1 MB. Check it is the right file.")
            yield io.StringIO((block + rest_of_line).replace("\x1a", "").replace("\ufeff", ""))

    def split(source: Iterable[str], delimiter: str) -> Iterator[Row]:
        reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                yield reader.line_num, cells
        except csv.Error as error:
            raise AggswapError(f"{stream.name}, line {reader.line_num}: {error}. Look for a stray quote.") from None

    rest = chain.from_iterable(blocks())
    first = list(islice(rest, _TITLE_ROWS))
    delimiter = next(
        (d for d in ",;\t| " if any(recognise(column_names(cells)) for _, cells in split(first, d))),
        next((d for d in "\t;|," if first and sum(d in line for line in first) > len(first) / 4), " "),
    )
    table = _find_header(stream.name, split(chain(first, rest), delimiter), recognise)
    table.delimiter = delimiter
    return table


def _frame_rows(frames: Iterable[Any]) -> Iterator[Row]:
    line = 1
    for frame in frames:
        frame = frame.reset_index() if any(frame.index.names) else frame
        if line == 1:
            yield line, [str(name) for name in frame.columns]
        for start in range(0, len(frame), _CHUNK):
            part = frame.iloc[start : start + _CHUNK]
            for cells in part.astype(str).where(part.notna(), "").to_numpy().tolist():
                line += 1
                yield line, cells


def _missing_extra(name: str, extra: str) -> AggswapError:
    return AggswapError(f'{name}: reading it needs the {extra} extra. In the aggswap folder: pip install ".[{extra}]"')


def _parquet_rows(stream: Stream) -> Iterator[Row]:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise _missing_extra(stream.name, "parquet") from None
    try:
        data = seekable(stream)
        size, file = data.seek(0, io.SEEK_END), pyarrow.parquet.ParquetFile(data)
        if file.metadata.num_rows > min(max(2 * size, 10**6), 2 * 10**8):
            raise AggswapError(f"{stream.name}: it is over the limit of 200 million rows, or two a byte. Split it.")
        yield from _frame_rows(batch.to_pandas() for batch in file.iter_batches(_CHUNK))
    except (pyarrow.ArrowException, OSError) as error:
        raise AggswapError(f"{stream.name}: the Parquet file is damaged ({error}). Write it again.") from None


def _sheets(stream: Stream, recognise: Recogniser) -> Iterator[Table]:
    try:
        import openpyxl
    except ImportError:
        raise _missing_extra(stream.name, "excel") from None

    def rows(name: str, sheet: Any) -> Iterator[Row]:
        try:
            for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
                yield line, ["" if value is None else str(value) for value in values]
        except Exception as error:  # openpyxl passes on whatever its XML parser raises
            raise AggswapError(f"{name}: the sheet is damaged ({error}). Save it again.") from None

    try:
        book = openpyxl.load_workbook(stream.data, read_only=True, data_only=True)
    except Exception as error:
        raise AggswapError(f"{stream.name}: the workbook cannot be opened ({error}). Save it as .xlsx.") from None
    for sheet in book.worksheets:
        name = stream.name + (f" [{sheet.title}]" if len(book.worksheets) > 1 else "")
        sheet.reset_dimensions()
        yield _find_header(name, rows(name, sheet), recognise)


def _json_rows(stream: Stream) -> Iterator[Row]:
    """Records, JSON lines, or columns. Values beside a list of records become columns of every row."""
    text = decode(whole(stream))
    try:
        try:
            document = json.loads(text)
        except json.JSONDecodeError as error:
            if not error.msg.startswith("Extra data"):
                raise
            document = [json.loads(line) for line in text.splitlines() if line.strip()]
        records = _records(document, "")
    except (ValueError, RecursionError) as error:
        raise AggswapError(f"{stream.name}: not valid JSON ({error}). Download it again.") from None
    names = list(dict.fromkeys(name for record in records for name in record))
    yield 0, names
    for line, record in enumerate(records, 1):
        yield line, ["" if record.get(name) is None else str(record[name]) for name in names]


def _records(node: Any, path: str) -> list[dict[str, Any]]:
    if isinstance(node, list):
        return [record for record in node if isinstance(record, dict)]
    if not isinstance(node, dict) or not node:
        return []
    if isinstance(node.get("columns"), list) and isinstance(node.get("data"), list):
        return [dict(zip(map(str, node["columns"]), row, strict=True)) for row in node["data"] if isinstance(row, list)]
    columns = [list(v.values()) if isinstance(v, dict) else v for v in node.values()]
    if len(node) > 3 and all(isinstance(c, list) and c and not isinstance(c[0], dict | list) for c in columns):
        return [dict(zip(node, row, strict=True)) for row in zip(*columns, strict=True)]
    records = max((_records(value, f"{key}.") for key, value in node.items()), key=len)
    scalars = {key: value for key, value in node.items() if not isinstance(value, dict | list)}
    beside = scalars | {path + key: value for key, value in scalars.items()}
    return [beside | record for record in records]
