"""Rows of text from CSV, JSON, Parquet, Excel or a DataFrame, with the header found among any title rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

from aggswap.errors import AggswapError, missing_extra, warn
from aggswap.formats.text.cells import TextRow
from aggswap.formats.text.columnar import ArrowBatches, csv_batches, frame_batches, table_batches
from aggswap.formats.text.json_records import RecordFinder, json_rows, plain_records
from aggswap.formats.text.streams import MB, Stream, decode, encoding, seekable, streams

Recogniser = Callable[[Sequence[str]], bool]
_TITLE_ROWS = 60
CHUNK_ROWS = 4000
_BLOCK = 2**16
_LONGEST_LINE = MB
_LEAST_FOR_COLUMNS = 2**16  # bytes on disk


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
class RawTable:
    name: str
    titles: list[Sequence[str]]
    """The rows above the header, or the first rows if no header was recognised."""
    header: Sequence[str] | None
    rows: Iterator[TextRow]
    delimiter: str = ""
    sheet: str | None = None
    """Of a workbook."""
    passed_over: list[Sequence[str]] = field(default_factory=list)
    """The notes and totals among the rows read so far."""
    heading: str | None = None
    """If it is set, each row gets one more cell: the latest line of its own for which ``is_heading`` holds."""
    header_line: int = 0
    batches: ArrowBatches | None = None
    """A faster way to the same rows, for a large table."""
    is_heading: Callable[[str], bool] = field(default=lambda text: False)
    unended: Sequence[int] = ()
    """The number of the file's last line, once that has been read, if it has no line ending."""

    @property
    def columns(self) -> list[str]:
        return column_names(self.header or ())

    def chunks(self) -> Iterator[list[TextRow]]:
        """The rows below the header, all of its width, a few thousand at a time."""
        rows = self._body()
        while chunk := list(islice(rows, CHUNK_ROWS)):
            yield chunk

    def _body(self) -> Iterator[TextRow]:
        header = self.header or ()
        width = len(header)
        first_named = next((place for place, name in enumerate(header) if name.strip()), 0)
        has_short_rows = False
        for line, cells in self.rows:
            total = bool(cells) and cells[0].strip().lower() in ("total", "totals")
            if (
                total
                or len(cells) != width
                or cells.count("") >= width - 2
                or cells[first_named] == header[first_named]
            ):
                filled = [cell for cell in cells if cell.strip()]
                if not filled or self._repeats_the_header(cells) or filled == ["Date"]:  # the last is pandas'
                    continue
                if len(filled) <= 2 and self.is_heading(filled[0]):
                    self.heading = filled[0]
                    continue
                if total or (len(filled) <= min(2, width - 2) and not re.match(r"[\d\s./-]+$", filled[0])):
                    warn(f"{self.name}, line {line}: {filled[0][:60]!r} is a note, not data, and is passed over.")
                    self.passed_over.append(cells)
                    continue
                if any(cell.strip() for cell in cells[width:]):
                    raise AggswapError(
                        f"{self.name}, line {line}: {len(cells)} cells under a header of {width}. "
                        "Put quotes around any number that holds the separator."
                    )
                if len(cells) < width and not has_short_rows:
                    self.check_is_not_cut_short(line)
                    has_short_rows = True
                cells = [*cells[:width], *[""] * (width - len(cells))]
            yield line, cells if self.heading is None else [*cells, self.heading]

    def check_is_not_cut_short(self, line: int) -> None:
        """For the first row that has fewer cells than the header."""
        if line in self.unended:
            raise AggswapError(
                f"{self.name}, line {line}: the file ends part way through this row, so it has been cut short. "
                "Save or download it again."
            )

    def _repeats_the_header(self, cells: Sequence[str]) -> bool:
        """Its last name may differ, since a column of remarks is headed only once."""
        names = [normalise(cell) for cell in self.header or ()]
        own = [normalise(cell) for cell in cells]
        return own == names or (len(names) > 3 and own[: len(names) - 1] == names[:-1])


def tables(source: Any, recognise: Recogniser, find_records: RecordFinder = plain_records) -> Iterator[RawTable]:
    """Every table in a file, or the one that a DataFrame is. ``find_records`` picks them out of JSON."""
    if not isinstance(source, Path):
        table = _find_header("the DataFrame", _frame_rows([source]), recognise)
        is_plain = len(source) > CHUNK_ROWS and not any(source.index.names) and not table.titles
        yield replace(table, batches=frame_batches(source)) if is_plain else table
        return
    for stream in streams(source):
        start = decode(stream.head).lstrip()
        if stream.head.startswith(b"PAR1"):
            yield parquet_table(stream.name, _parquet_batches(stream), recognise)
        elif stream.head.startswith(b"PK\x03\x04"):
            yield from _sheets(stream, recognise)
        elif stream.head.startswith(b"\xd0\xcf\x11\xe0"):
            raise AggswapError(f"{stream.name}: this is an old Excel workbook. Save it as .xlsx or CSV.")
        elif re.match(r"\{|\[\s*[{\[\]]", start):
            yield _find_header(stream.name, json_rows(stream, find_records), recognise)
        else:
            table = _delimited(stream, recognise)
            is_large = stream.name == str(source) and source.stat().st_size > _LEAST_FOR_COLUMNS
            if is_large and table.header and table.delimiter in ",|" and encoding(stream.head) == "utf-8-sig":
                table.batches = csv_batches(source, table.header_line, len(table.header), table.delimiter)
            yield table


def _find_header(name: str, rows: Iterator[TextRow], recognise: Recogniser) -> RawTable:
    first = list(islice(rows, _TITLE_ROWS))
    for i, (line, cells) in enumerate(first):
        if recognise(column_names(cells)):
            return RawTable(name, [c for _, c in first[:i]], cells, chain(first[i + 1 :], rows), header_line=line)
    return RawTable(name, [c for _, c in first], None, chain(first, rows))


class _BorrowedText(io.TextIOWrapper):
    def close(self) -> None:
        """The file is closed by what opened it."""


def _delimited(stream: Stream, recognise: Recogniser) -> RawTable:
    text = _BorrowedText(stream.data, encoding(stream.head), "windows")

    unended: list[int] = []

    def blocks() -> Iterator[io.StringIO]:
        lines = 0
        while block := text.read(_BLOCK):
            rest_of_line = text.readline(_LONGEST_LINE)
            if len(rest_of_line) == _LONGEST_LINE:
                raise AggswapError(f"{stream.name}: a line is over the limit of 1 MB. Check it is the right file.")
            block = (block + rest_of_line).replace("\x1a", "").replace("\ufeff", "")
            lines += block.count("\n")
            if not block.endswith("\n"):
                unended.append(lines + 1)
            yield io.StringIO(block)

    def split(source: Iterable[str], delimiter: str, is_padded: bool = True) -> Iterator[TextRow]:
        reader = csv.reader(source, delimiter=delimiter, skipinitialspace=is_padded)
        line = 0
        try:
            for cells in reader:
                line = reader.line_num
                yield line, cells
        except csv.Error as error:
            raise AggswapError(f"{stream.name}, line {line + 1}: {error}. Look for a stray quote.") from None

    rest = chain.from_iterable(blocks())
    first = list(islice(rest, _TITLE_ROWS))
    delimiter = next(
        (d for d in ",;\t| " if any(recognise(column_names(cells)) for _, cells in split(first, d))),
        next((d for d in "\t;|," if first and sum(d in line for line in first) > len(first) / 4), " "),
    )
    # Spaces that open a cell are the user's own, unless the header has them too or a quotation mark follows.
    header = next((line for line in first if any(recognise(column_names(c)) for _, c in split([line], delimiter))), "")
    is_padded = not header or delimiter == " " or f"{delimiter} " in header or any(' "' in line for line in first)
    rows = _without_stray_quotes(stream.name, split(chain(first, rest), delimiter, is_padded), delimiter)
    table = _find_header(stream.name, rows, recognise)
    table.delimiter = delimiter
    table.unended = unended
    return table


def _without_stray_quotes(name: str, rows: Iterator[TextRow], delimiter: str) -> Iterator[TextRow]:
    """A quotation mark that is not closed makes one cell of the rows below it. A note of several lines is no fault."""
    last_line = 0
    width = 0
    for line, cells in rows:
        if line > last_line + 1:
            swallowed = (text for cell in cells for text in cell.splitlines()[1:])
            if any(text.count(delimiter) >= max(width - 2, 2) for text in swallowed):
                raise AggswapError(
                    f"{name}, line {last_line + 1}: a quotation mark opens here and takes in the rows below. "
                    "Close it, or remove it."
                )
        last_line = line
        width = len(cells) or width
        yield line, cells


def _frame_rows(frames: Iterable[Any]) -> Iterator[TextRow]:
    line = 1
    for frame in frames:
        frame = frame.reset_index() if any(frame.index.names) else frame
        if line == 1:
            yield line, [str(name) for name in frame.columns]
        for start in range(0, len(frame), CHUNK_ROWS):
            part = frame.iloc[start : start + CHUNK_ROWS]
            for cells in part.astype(str).where(part.notna(), "").to_numpy().tolist():
                line += 1
                yield line, cells


def _parquet_batches(stream: Stream) -> Callable[[], Iterator[Any]]:
    import pyarrow.parquet

    data = seekable(stream)
    size = data.seek(0, io.SEEK_END)

    def read() -> Iterator[Any]:
        file = pyarrow.parquet.ParquetFile(data)
        if file.metadata.num_rows > min(max(2 * size, 10**6), 2 * 10**8):
            raise AggswapError(f"{stream.name}: it is over the limit of 200 million rows, or two a byte. Split it.")
        yield from file.iter_batches()

    return read


def parquet_table(name: str, read: Callable[[], Iterator[Any]], recognise: Recogniser) -> RawTable:
    """``read`` gives the file's record batches, from the start each time."""
    import pyarrow

    def rows() -> Iterator[TextRow]:
        try:
            yield from _frame_rows(batch.to_pandas(ignore_metadata=True) for batch in read())
        except (pyarrow.ArrowException, OSError) as error:
            raise AggswapError(f"{name}: the Parquet file is damaged ({error}). Write it again.") from None

    table = _find_header(name, rows(), recognise)
    return table if table.titles else replace(table, batches=table_batches(read))


def _sheets(stream: Stream, recognise: Recogniser) -> Iterator[RawTable]:
    try:
        import openpyxl
    except ImportError:
        raise missing_extra(stream.name, "excel") from None

    def rows(name: str, sheet: Any) -> Iterator[TextRow]:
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
        yield replace(_find_header(name, rows(name, sheet), recognise), sheet=sheet.title)
