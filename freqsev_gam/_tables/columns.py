"""A frame's columns as Arrow arrays, ready to be written."""

from itertools import compress
from typing import Any

import pandas as pd
import pyarrow as pa

from .._errors import FreqSevError


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """With a named index among the columns."""
    unnamed = all(name is None for name in table.index.names)
    return without_index(table) if unnamed else table.reset_index(allow_duplicates=True)


def without_index(table: pd.DataFrame) -> pd.DataFrame:
    """The same columns. In pandas 2, ``reset_index`` would copy them all."""
    view = table.copy(deep=False)
    view.index = pd.RangeIndex(len(table))
    return view


def object_types(values: pd.Series) -> set[type]:
    """The types in a column of objects, missing values aside. It makes no copy of the column."""
    return set(map(type, compress(values, values.notna()))) if values.dtype == object else set()


def as_arrow(values: pd.Series) -> Any:
    """A column as one Arrow array. Values of several types can only be text together."""
    kinds = object_types(values)
    if len(kinds) > 1 and kinds != {int, float}:
        values = values.map(str, na_action="ignore")
    found = pa.array(values, from_pandas=True)
    return found.combine_chunks() if isinstance(found, pa.ChunkedArray) else found


def as_plain(values: pd.Series) -> Any:
    """A column as numbers, truth values, times or text: what a cell can hold."""
    found, kinds = as_arrow(values), pa.types
    if kinds.is_dictionary(found.type):
        found = found.dictionary_decode()
    kind = found.type
    if isinstance(kind, pa.BaseExtensionType) or kinds.is_duration(kind):
        # Arrow would write what it stores: a count with no unit, or the bytes of a UUID.
        cells = found.to_pandas().astype(object).map(str, na_action="ignore")
        return pa.array(cells, pa.large_string(), from_pandas=True)
    if kinds.is_float16(kind):
        return found.cast(pa.float32())
    if kinds.is_primitive(kind) or kinds.is_decimal(kind):
        return found
    try:
        return found.cast(pa.large_string())
    except pa.ArrowException:
        raise FreqSevError(
            f"Column {values.name!r} holds lists or other values that a cell cannot. Write Parquet."
        ) from None
