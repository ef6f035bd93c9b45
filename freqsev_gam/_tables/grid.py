"""Finding the table among a file's rows: its header, its body, and what stands around them."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .._arrays import Mask
from .._errors import FreqSevError, Notes, counted, listing
from .numerals import tidy

Row = tuple[int, list[str]]  # its number in the file, counting from 1, and its cells

SAMPLE_ROWS = 100
_CHUNK_ROWS = 2_000
_NUMBER_OR_DATE = re.compile(r"[\W_]*\d[\W\d]*(e[-+]?\d+)?", re.IGNORECASE)
_TOTAL = re.compile(r"(grand )?(total|sum)s?:?", re.IGNORECASE)


@dataclass(frozen=True)
class Grid:
    """A table whose cells have not been interpreted yet.

    ``columns`` are Arrow arrays, and ``index`` holds the rows' numbers in the file. A workbook
    knows which of its cells are numbers: ``stored`` then has its own values. Parquet's columns are
    ``typed``, and stay as they are; ``row_labels`` is its index, if that has no name.
    """

    names: list[str]
    columns: list[Any]
    index: pd.Index
    stored: list[Sequence[Any]] | None = None
    delimiter: str | None = None
    typed: bool = False
    row_labels: list[Any] = field(default_factory=list)


@dataclass(frozen=True)
class Body:
    """Where a table lies: the names and positions of its columns, and its rows' numbers."""

    names: list[str]
    positions: list[int]
    columns: list[Any]
    index: pd.Index


def find_table(
    rows: Iterable[Row],
    header_row: int | None,
    unit: str,
    notes: Notes,
    shortcut: Callable[[int, int], list[Any] | None] = lambda first, width: None,
) -> Body:
    """The table under the header. ``unit`` is what the file calls a row, for messages.

    ``shortcut`` may give the columns from a row on in one go, if the rows are all alike.
    """
    filled: Iterator[Row] = (row for row in rows if "".join(row[1]).strip())
    if header_row is not None:
        filled = (row for row in filled if row[0] >= header_row)
    sample = list(islice(filled, SAMPLE_ROWS))
    if header_row is not None and (not sample or sample[0][0] != header_row):
        raise FreqSevError(f"header_row={header_row} is an empty {unit}. Count from 1.")
    if not sample:
        raise FreqSevError("The file is empty.")
    start = 0 if header_row is not None else _header_position(sample, unit)
    header = [tidy(cell) for cell in sample[start][1]]
    body = sample[start + 1 :]
    columns = shortcut(body[0][0], len(header)) if body else None
    short: list[tuple[int, int]] = []
    if columns is not None and _has_no_blank_row(columns):
        index = pd.Index(body[0][0] + np.arange(len(columns[0])), name=unit)
    else:
        columns, index, short = _transpose(chain(body, filled), len(header), unit)
    n_rows = len(index) - _footer_length(columns, index, notes)
    if n_rows == 0:
        raise FreqSevError(f"There are no rows under the header {listing(header)}.")
    index, columns = index[:n_rows], [column[:n_rows] for column in columns]
    positions = [i for i, name in enumerate(header) if name or _has_text(columns[i]).any()]
    cut = [number for number, width in short if width <= positions[-1] and number <= index[-1]]
    if cut:
        notes.add(
            f"{counted(len(cut), unit)} ({listing(cut)}) had fewer cells than the header. "
            "The last columns are taken as empty there: check that no cell before them was lost."
        )
    names = [header[i] or f"column {i + 1}" for i in positions]
    return Body(names, positions, [columns[i] for i in positions], index)


def _header_position(sample: list[Row], unit: str) -> int:
    """The header is the fullest row above the first one that holds numbers.

    A title fills few cells. One that fills as many as the header is known by the gap under it.
    """
    cells = [[cell.strip() for cell in row if cell.strip()] for _, row in sample]
    typical = sorted(map(len, cells))[3 * len(cells) // 4]
    wide = [i for i, row in enumerate(cells) if len(row) > typical / 2]
    numeric = [[cell for cell in row if _NUMBER_OR_DATE.fullmatch(cell)] for row in cells]
    # A title's year or date does not start the data: there, the next row has numbers too.
    starts = (i for i in wide[1:] if numeric[i] and (i + 1 == len(cells) or numeric[i + 1]))
    first_data = next(starts, 0)
    position = wide[0]
    for i in (i for i in wide[1:] if i < first_data and not numeric[i]):
        wins_a_tie = sample[i][0] > sample[i - 1][0] + 1 or bool(numeric[position])
        if len(cells[i]) + wins_a_tie > len(cells[position]):
            position = i
    if 2 * len(numeric[position]) >= len(cells[position]):
        number = sample[position][0]
        raise FreqSevError(
            f"The table seems to have no header: {unit} {number} holds {listing(cells[position])}. "
            f"Add the columns' names above it, or pass header_row={number} if these are the names."
        )
    return position


def _transpose(
    rows: Iterator[Row], width: int, unit: str
) -> tuple[list[Any], pd.Index, list[tuple[int, int]]]:
    """The columns, the rows' numbers, and the number and width of each row that was too short."""
    numbers: list[int] = []
    short: list[tuple[int, int]] = []
    chunks: list[list[Any]] = [[] for _ in range(width)]
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        for number, cells in chunk:
            if len(cells) < width:
                short.append((number, len(cells)))
                cells.extend([""] * (width - len(cells)))
            elif len(cells) > width and "".join(cells[width:]).strip():
                raise FreqSevError(
                    f"{unit.capitalize()} {number} has {len(cells)} cells and the header has "
                    f"{width}: {listing(cells, 12)}. Put quotes around a cell that holds the "
                    "delimiter, or settle the layout with delimiter= or header_row=."
                )
            numbers.append(number)
        for parts, column in zip(
            chunks, zip(*(row for _, row in chunk), strict=False), strict=False
        ):
            parts.append(pa.array(column, pa.large_string()))
    columns = [pa.chunked_array(parts, pa.large_string()).combine_chunks() for parts in chunks]
    return columns, pd.Index(np.array(numbers, dtype=np.int64), name=unit), short


def _footer_length(columns: list[Any], index: pd.Index, notes: Notes) -> int:
    """How many last rows are notes set apart by a gap, or a row of totals."""
    first = max(len(index) - SAMPLE_ROWS, 0)
    tails = [column[first:].to_pylist() for column in columns]
    rows = [[cell.strip() for cell in row if cell.strip()] for row in zip(*tails, strict=True)]
    end = len(rows)
    for i in range(len(rows) - 1, 0, -1):
        if len(rows[i]) > 1:
            break
        if index[first + i] > index[first + i - 1] + 1 and len(rows[i - 1]) > 1:
            end = i
    labels = [row[0] for row in rows[:end]]
    if end > 1 and _TOTAL.fullmatch(labels[-1]) and labels.count(labels[-1]) == 1:
        end -= 1
    if end < len(rows):
        notes.add(
            f"The table is taken to end above {index.name} {index[first + end]}. Left out as "
            f"totals or notes: {listing((row[0] for row in rows[end:]), 3)}."
        )
    return len(rows) - end


def _has_no_blank_row(columns: list[Any]) -> bool:
    filled = np.zeros(len(columns[0]), dtype=bool)
    for column in columns:
        filled |= _has_text(column)
        if filled.all():
            return True
    return False


def _has_text(column: Any) -> Mask:
    return np.asarray(pc.not_equal(pc.utf8_trim_whitespace(column), ""))
