"""A file's format, and delimited text and Parquet read into a grid of cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from .._errors import FreqSevError, Notes
from .decoding import decode, likeliest_encoding
from .grid import SAMPLE_ROWS, Grid, Row, find_table
from .numerals import tidy
from .workbook import read_workbook

_DELIMITERS = "\t;,|"
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[^\w\r\n]*(?=[\r\n])', re.IGNORECASE)
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_UNNAMED_INDEX = "__index_level_"
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_grid(
    content: bytes,
    notes: Notes,
    *,
    sheet: str | int | None,
    encoding: str | None,
    delimiter: str | None,
    header_row: int | None,
) -> Grid:
    """The cells of a file. Its first bytes tell the format, since its name may be wrong."""
    if content.startswith(b"PAR1\x15"):
        return _read_parquet(content)
    if content.startswith(_WORKBOOK_MARKS):
        return read_workbook(content, sheet, header_row, notes)
    text = decode(content, encoding or likeliest_encoding(content, notes))
    return _read_delimited(text, delimiter, header_row, notes)


class _QuoteError(FreqSevError):
    pass


def _read_delimited(text: str, delimiter: str | None, header_row: int | None, notes: Notes) -> Grid:
    text = text.rstrip("\x1a")  # the end-of-file mark of old exports
    if declared := _DECLARED_DELIMITER.match(text):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    delimiter = _checked_delimiter(delimiter) if delimiter is not None else _likeliest(text)
    try:
        shortcut = partial(_regular_columns, text, delimiter)
        body = find_table(_records(text, delimiter), header_row, "line", notes, shortcut)
    except _QuoteError:
        # Strict parsing finds the quote that would swallow rows, but it also refuses padding.
        unpadded = re.sub(rf'" +(?=[{re.escape(delimiter)}\r\n]|$)', '"', text)
        body = find_table(_records(unpadded, delimiter), header_row, "line", notes)
    return Grid(body.names, body.columns, body.index, delimiter=delimiter)


def _checked_delimiter(delimiter: str) -> str:
    if delimiter in ("tab", r"\t"):
        return "\t"
    if not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n\0':
        raise FreqSevError(
            f"delimiter={delimiter!r} must be one character, such as delimiter=';', or else "
            "delimiter='tab'."
        )
    return delimiter


def _likeliest(text: str) -> str:
    """The delimiter that cuts the most lines into the same number of cells, two or more."""
    lines = list(islice(filter(str.strip, _lines(text)), SAMPLE_ROWS))

    def agreement(delimiter: str) -> tuple[int, int]:
        try:
            rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return 0, 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max(((n, width) for width, n in widths.items()), default=(0, 0))

    best = max(_DELIMITERS, key=agreement)
    return best if agreement(best)[0] > 0 else ","


def _lines(text: str) -> Iterator[str]:
    return (line[0] for line in _LINE.finditer(text))


def _regular_columns(text: str, delimiter: str, first: int, width: int) -> list[Any] | None:
    """The columns from line ``first`` on, by Arrow's fast parser, if each line is one full row."""
    body = text[sum(map(len, islice(_lines(text), first - 1))) :].rstrip("\r\n")
    if body.count('"') % 2 or ' "' in body or not delimiter.isascii():
        return None
    names = [str(i) for i in range(width)]
    try:
        table = pa.csv.read_csv(
            pa.BufferReader(body.encode(errors="replace")),
            pa.csv.ReadOptions(column_names=names, use_threads=False),
            pa.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
            pa.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowException:
        return None
    if table.num_rows != 1 + body.count("\n") + body.count("\r") - body.count("\r\n"):
        return None
    return [column.combine_chunks() for column in table.columns]


def _records(text: str, delimiter: str) -> Iterator[Row]:
    # Spaces are skipped only where they would hide a quote, so that padded levels can be seen.
    skip = delimiter != " " and ' "' in text
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=skip, strict=True)
    number = 1
    try:
        for cells in reader:
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise _QuoteError(
            f"Line {number} has a quote that is not closed where its cell ends ({error}). "
            'Close it, and write a quote inside a cell as "".'
        ) from None


def _read_parquet(content: bytes) -> Grid:
    import pyarrow.parquet as pq

    try:
        table = pq.ParquetFile(pa.BufferReader(content)).read()
        table.validate(full=True)
        names = table.column_names
    except (pa.ArrowException, OSError, ValueError) as error:
        raise FreqSevError(f"The Parquet file is damaged ({error}). Write it again.") from None
    if table.num_rows == 0:
        raise FreqSevError("The file has no rows.")
    columns = [(tidy(n), c.combine_chunks()) for n, c in zip(names, table.columns, strict=True)]
    columns += _counted_index(table)
    named = [(name, values) for name, values in columns if not name.startswith(_UNNAMED_INDEX)]
    return Grid(
        [name for name, _ in named],
        [values for _, values in named],
        pd.RangeIndex(1, table.num_rows + 1, name="row"),
        typed=True,
        row_labels=[values for name, values in columns if name.startswith(_UNNAMED_INDEX)],
    )


def _counted_index(table: Any) -> list[tuple[str, Any]]:
    """An index in even steps, which pandas keeps as three numbers and not as a column."""
    try:
        (index,) = table.schema.pandas_metadata["index_columns"]
        steps, name = range(index["start"], index["stop"], index["step"]), index["name"]
        # Other programs leave this record in place when they filter the rows.
        if len(steps) != table.num_rows or (name is None and steps == range(len(steps))):
            return []
        name = _UNNAMED_INDEX if name is None else tidy(str(name))
        values = pa.array(steps, pa.int64())
    except (TypeError, ValueError, KeyError, OverflowError):
        return []
    return [(_UNNAMED_INDEX if name in table.column_names else name, values)]
