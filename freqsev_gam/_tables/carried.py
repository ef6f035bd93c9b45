"""Columns that go from one file to another uninterpreted, in the types that keep each value."""

import datetime
from collections.abc import Sequence
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .._errors import FreqSevError, Notes
from .cells import Cells, Settle

# What a number would not give back: the plus of a telephone number, or an identifier like 12E3.
_NOT_A_QUANTITY = r"^\s*(\+\d{7,}|\d+[eE]\d+|-\d{16,})\s*$"
_DAY = r"^(\d{4}-\d\d-\d\d)?$"
_FRACTION = r"^\s*\d+[.,](?P<ending>\d+)\s*$"


def as_series(values: Any, index: pd.Index) -> pd.Series:
    """An Arrow array with its own type, which numpy's types could not always hold."""
    return pd.Series(pd.arrays.ArrowExtensionArray(values), index)


def as_text(cells: Any, index: pd.Index) -> pd.Series:
    """Text as it is, with no value for an empty cell."""
    return as_series(pc.if_else(pc.equal(cells, ""), None, cells), index)


def stored_cells(cells: Sequence[Any], index: pd.Index) -> pd.Series:
    """A workbook's column. Each cell has a type of its own, and all its numbers are floats."""
    values = [
        int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else cell
        for cell in cells
    ]
    if datetime.datetime in map(type, values):  # the reader gives midnight as a plain date
        midnight = datetime.time()
        values = [
            datetime.datetime.combine(value, midnight) if type(value) is datetime.date else value
            for value in values
        ]
    return pd.Series([None if value == "" else value for value in values], index, dtype=object)


def text_cells(cells: Cells, mark: str | None, settle: Settle, notes: Notes) -> pd.Series:
    """A text file's column as text, with the decimal point that the columns beside it will have."""
    try:
        return as_text(cells.with_points(mark, settle), cells.index)
    except FreqSevError as error:
        notes.add(f"{error} Until then, it is copied as it is written.")
        return as_text(cells.written, cells.index)


def typed_cells(cells: Cells, mark: str | None, settle: Settle) -> pd.Series | None:
    """A text file's column as truth values, dates or numbers, or None if it has to stay text."""
    if (truth_values := cells.truth_values()) is not None:
        return truth_values
    try:
        # Any other order of day and month is ambiguous.
        if pc.all(pc.match_substring_regex(cells.written, _DAY)).as_py():
            days = pa.array(as_text(cells.written, cells.index))
            if days.null_count < len(days):
                return as_series(days.cast(pa.date32()), cells.index)
            return None
        numbers = cells.numbers(mark, settle, required=False)
    except (FreqSevError, pa.ArrowInvalid):
        return None
    if numbers is None or cells.merged_codes(numbers) or _may_be_codes(cells.written.unique()):
        return None
    return numbers


def _may_be_codes(numerals: Any) -> bool:
    """Whether, as numbers, these would lose what makes them codes."""
    if pc.match_substring_regex(numerals, _NOT_A_QUANTITY).true_count:
        return True
    # 1.10 beside 1.9 is not how any program writes numbers.
    endings = pc.extract_regex(numerals, _FRACTION).drop_null().field("ending")
    padded = pc.match_substring_regex(endings, "[1-9]0+$").true_count
    return bool(padded) and len(pc.utf8_length(endings).unique()) > 1
