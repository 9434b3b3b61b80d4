"""Whole columns at a time, parsed by pyarrow. It reads only a clean table, and leaves any other to the plain reader,
which can say what is wrong with it."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from aggswap.formats.text.cells import Column, tidy

_BLOCK = 2**21  # pyarrow reads some thirty ahead
_ROWS = 2**16
_MANY_TEXTS = 4000
_BLANKS = ["", " ", "-", "NaN", "nan", "NA", "N/A", "null"]

ArrowBatches: TypeAlias = Callable[[Collection[int], Collection[int]], Iterator[dict[int, Any]]]
"""Takes the places of the columns of numbers and of those of text, and gives pyarrow arrays by place."""


class NotCleanError(Exception):
    """The rest of the table must be read cell by cell."""


def csv_batches(path: Path, header_line: int, width: int, delimiter: str) -> ArrowBatches:
    def batches(numbers: Collection[int], texts: Collection[int]) -> Iterator[dict[int, Any]]:
        import pyarrow
        from pyarrow import csv

        types = {str(i): pyarrow.float64() for i in numbers}
        types |= {str(i): pyarrow.dictionary(pyarrow.int32(), pyarrow.string()) for i in texts}
        with path.open("rb") as file:
            compression = "gzip" if file.read(2) == b"\x1f\x8b" else None
        with pyarrow.input_stream(str(path), compression=compression) as stream:
            _check_quotes_close(stream)
        reader = csv.open_csv(
            pyarrow.input_stream(str(path), compression=compression),
            csv.ReadOptions(skip_rows=header_line, column_names=list(map(str, range(width))), block_size=_BLOCK),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(column_types=types, include_columns=list(types), null_values=_BLANKS),
        )
        for batch in _read_ahead(iter(reader)):
            yield {int(name): batch.column(name) for name in types}

    return batches


def _check_quotes_close(stream: Any) -> None:
    """pyarrow would read on from a stray quotation mark, and drop the rows that it takes in."""
    marks_so_far = 0
    while block := stream.read(_BLOCK):
        if marks_so_far % 2 or b'"' in block:
            characters = np.frombuffer(block, np.uint8)
            marks = np.flatnonzero(characters == ord('"'))
            line_ends = np.flatnonzero(characters == ord("\n"))
            if ((marks_so_far + np.searchsorted(marks, line_ends)) % 2).any():
                raise NotCleanError
            marks_so_far += len(marks)


def _read_ahead(batches: Iterator[Any]) -> Iterator[Any]:
    """A second thread parses the next batch while this one is checked and stored."""
    with ThreadPoolExecutor(1) as pool:
        following = pool.submit(next, batches, None)
        while (batch := following.result()) is not None:
            following = pool.submit(next, batches, None)
            yield batch


def table_batches(read: Callable[[], Iterator[Any]]) -> ArrowBatches:
    """``read`` gives pyarrow record batches that have all the table's columns."""

    def batches(numbers: Collection[int], texts: Collection[int]) -> Iterator[dict[int, Any]]:
        for batch in read():
            yield {i: batch.column(i) for i in (*numbers, *texts)}

    return batches


def frame_batches(frame: Any) -> ArrowBatches:
    def read() -> Iterator[Any]:
        import pyarrow

        for start in range(0, len(frame), _ROWS):
            yield pyarrow.RecordBatch.from_pandas(frame.iloc[start : start + _ROWS], preserve_index=False)

    return table_batches(read)


def parsed_columns(
    batches: ArrowBatches, source: str, header: Sequence[str], numbers: Collection[int], texts: Collection[int]
) -> Iterator[dict[int, Column]]:
    import pyarrow

    try:
        for arrays in batches(numbers, texts):
            yield {i: (_numbers if i in numbers else _texts)(source, header[i].strip(), a) for i, a in arrays.items()}
    except (pyarrow.ArrowException, OSError, ValueError, TypeError, IndexError):
        raise NotCleanError from None


def _numbers(source: str, name: str, array: Any) -> Column:
    import pyarrow

    if array.type == pyarrow.float32():  # by way of its shortest decimal, so that 0.05 stays 0.05
        array = array.cast(pyarrow.string())
    values = array.cast(pyarrow.float64()).to_numpy(zero_copy_only=False)
    if (np.abs(values) > 1e12).any():
        raise NotCleanError
    return Column(source, name, [""], np.zeros(len(values), np.int8), range(len(values)), values)


def _places_to_tidy(values: Any) -> Iterable[int]:
    """Among many distinct texts, such as references, pyarrow picks out the few that are not plainly tidy."""
    import pyarrow

    if len(values) < _MANY_TEXTS or values.type != pyarrow.string():
        return range(len(values))
    from pyarrow import compute

    is_tidy = compute.match_substring_regex(values, r"^[A-Za-z0-9][!#-~]{5,}$").to_numpy(zero_copy_only=False)
    places: list[int] = np.flatnonzero(~is_tidy).tolist()
    return places


def _texts(source: str, name: str, array: Any) -> Column:
    encoded = array if hasattr(array, "dictionary") else array.dictionary_encode()
    texts = encoded.dictionary.to_pylist()
    for place in _places_to_tidy(encoded.dictionary):
        texts[place] = tidy(str(texts[place]))
        if '"' in texts[place]:
            raise NotCleanError
    codes = encoded.indices.fill_null(len(texts)) if encoded.null_count else encoded.indices
    codes = codes.to_numpy(zero_copy_only=False)
    return Column(source, name, [*texts, ""] if encoded.null_count else texts, codes, range(len(codes)))
