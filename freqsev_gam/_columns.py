"""Checked access to the columns of a data frame, whatever types they come in."""

import re
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ._arrays import Floats, Ints, Mask
from ._errors import FreqSevError, counted, listing, suggestion

INSTANT = 1e-30  # of exposure
_NUMBER_KINDS = {"integer", "floating", "mixed-integer-float", "decimal", "empty"}
_MONTH = r"(\d\d?|[^\W\d]{3,9}\.?)"
_DATE = re.compile(
    rf"(\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ]{_MONTH}[-/. ](\d\d){{1,2}}"
    r"|\d\d?[A-Za-z]{3}\d{4}|[A-Za-z]{3,9}\.? \d\d?, \d{4})([T ]\d\d?:\d\d.*)?"
)
_DERIVE = "Derive a number from it, such as an age in years, which a formula writes age(from, to)."
REPAIR_GAPS = (
    "To fit a portfolio with gaps in its rating columns, pass missing_values='level' or "
    "missing_values='drop'."
)
_YES_OR_NO = {"yes", "no", "y", "n", "ja", "nein", "nej", "nee", "oui", "non", "si", "sí", "sì"}


def as_frame(data: object) -> pd.DataFrame:
    """A pandas frame from a pandas or polars frame, an Arrow table, a 2-D array or a dict."""
    if isinstance(data, pd.DataFrame):
        return data
    if hasattr(data, "to_pandas") and hasattr(data, "columns"):
        return data.to_pandas()
    if isinstance(data, np.ndarray) and data.ndim == 2:
        return pd.DataFrame(data)
    if isinstance(data, dict):
        try:
            return pd.DataFrame(data)
        except ValueError as error:
            raise FreqSevError(f"Give a dict of equally long columns: {error}.") from None
    raise FreqSevError(
        f"Expected a pandas or polars data frame, not {type(data).__name__}. "
        "Read a file with read_table(path); for a Portfolio, pass its .data."
    )


def snapshot(frame: pd.DataFrame) -> pd.DataFrame:
    """A copy that later edits of the frame cannot reach. Under copy-on-write it costs nothing."""
    return frame.copy(deep=int(pd.__version__.split(".")[0]) < 3)


def column(frame: pd.DataFrame, name: Hashable) -> pd.Series:
    """One column. A formula can only spell text, so ``"3"`` also finds a column named ``3``."""
    if name not in frame.columns:
        spelled = [label for label in frame.columns if str(label) == name]
        if not spelled:
            raise FreqSevError(f"There is no column {name!r}. {suggestion(name, frame.columns)}")
        name = spelled[0]
    values = frame[name]
    if isinstance(values, pd.DataFrame):
        raise FreqSevError(f"{values.shape[1]} columns are named {name!r}. Rename all but one.")
    return values


def has_column(frame: pd.DataFrame, name: Hashable) -> bool:
    """Whether ``column`` would find the name."""
    return name in frame.columns or any(str(label) == name for label in frame.columns)


def free_name(frame: pd.DataFrame, name: str) -> str:
    """A name for a new column that hides none of the frame's."""
    while has_column(frame, name):
        name += "_"
    return name


def describe_rows(index: pd.Index, mask: Mask) -> str:
    """``3 rows (index 4, 17, 20)``."""
    positions = np.flatnonzero(mask)
    unit = index.name if index.name in ("line", "row") else "index"  # a place in a file
    return f"{counted(len(positions), 'row')} ({unit} {listing(index[positions[:6]])})"


def refuse_rows(index: pd.Index, mask: Mask, fault: str, way_out: str) -> None:
    """Raise ``<fault> in 3 rows (index ...). <way_out>`` if the mask marks any row."""
    if mask.any():
        raise FreqSevError(f"{fault} in {describe_rows(index, mask)}. {way_out}")


def missing_values(frame: pd.DataFrame, names: Iterable[Hashable]) -> Iterator[str]:
    """A sentence for each of these columns that is there and has missing values."""
    for name in dict.fromkeys(names):
        if has_column(frame, name) and (rows := column(frame, name).isna().to_numpy()).any():
            yield f"Column {name!r} is missing in {describe_rows(frame.index, rows)}."


def refuse_missing_together(frame: pd.DataFrame, names: Iterable[Hashable]) -> None:
    """If several of these columns have missing values, report them all in one error.

    A single one is left to whatever reads it, which knows better what to advise.
    """
    if len(faults := list(missing_values(frame, names))) > 1:
        raise FreqSevError(
            f"{len(faults)} columns have missing values. Fill them in, for a factor with a level "
            "such as 'unknown', or drop the rows first. "
            + REPAIR_GAPS
            + "".join(f"\n- {x}" for x in faults)
        )


def mistaken_for_numbers(name: Hashable, cells: list[str]) -> str | None:
    """What to say if a column that should hold numbers has only dates, or only Yes and No."""
    if cells and all(_DATE.fullmatch(cell.strip()) for cell in cells):
        return f"Column {name!r} holds dates, such as {cells[0]!r}, not numbers. {_DERIVE}"
    if cells and {cell.strip().casefold() for cell in cells} <= _YES_OR_NO:
        return (
            f"Column {name!r} holds yes or no ({listing(cells)}), not numbers. Write 1 for yes and "
            "0 for no. As a rating factor it can stay as it is."
        )
    return None


def holds_numbers(values: pd.Series) -> bool:
    """Whether a column is a quantity. Booleans, categories and text are factors."""
    if values.dtype == object:
        return pd.api.types.infer_dtype(values, skipna=True) in _NUMBER_KINDS
    return bool(pd.api.types.is_numeric_dtype(values.dtype)) and values.dtype.kind not in "bc"


def numbers(values: pd.Series, *, allow_missing: bool = False) -> Floats:
    """A column as finite floats. The array may share the frame's memory: do not write to it."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(object)
    if not holds_numbers(values) and pd.api.types.infer_dtype(values) != "boolean":
        _refuse_text(values)
    if isinstance(values.dtype, np.dtype) and values.dtype != object:
        result: Floats = np.ascontiguousarray(values.to_numpy(), dtype=float)
    else:
        result = values.to_numpy(dtype=float, na_value=np.nan)
    if not np.isfinite(result).all():
        way_out = "Correct those values, or drop the rows first."
        if not allow_missing:
            fault = f"Column {values.name!r} is missing"
            refuse_rows(values.index, np.isnan(result), fault, f"{way_out} {REPAIR_GAPS}")
        refuse_rows(values.index, np.isinf(result), f"Column {values.name!r} is infinite", way_out)
    return result


def positive_numbers(values: pd.Series, role: str) -> Floats:
    """A column of exposures or weights."""
    result = numbers(values)
    fault = f"The {role} {values.name!r} is zero or negative"
    refuse_rows(values.index, result <= 0, fault, "Correct those values, or drop the rows first.")
    return result


def exposures_to_price(values: pd.Series) -> Floats:
    """Zero becomes an ``INSTANT``, so that such a row has a rate: the limit of a short cover's."""
    result = numbers(values)
    fault = f"The exposure {values.name!r} is negative"
    refuse_rows(values.index, result < 0, fault, "Correct those values, or drop the rows first.")
    return np.maximum(result, INSTANT)


def _refuse_text(values: pd.Series) -> None:
    if mistake := mistaken_for_numbers(values.name, list(map(str, values.dropna().unique()))):
        raise FreqSevError(mistake)
    if values.dtype.kind in "mMc":
        raise FreqSevError(
            f"Column {values.name!r} holds {values.dtype} values, not plain numbers. {_DERIVE}"
        )
    words = (
        pd.to_numeric(values.astype(object), errors="coerce").isna() & values.notna()
    ).to_numpy()
    refuse_rows(
        values.index,
        words,
        f"Column {values.name!r} must hold numbers, but has {listing(values[words].unique(), 3)}",
        "Correct those cells, or use the column as a factor.",
    )
    raise FreqSevError(
        f"Column {values.name!r} holds numbers stored as text. Convert it with pandas.to_numeric."
    )


def level_label(value: Any) -> str:
    """The text that names a level. ``1``, ``1.0`` and ``"1"`` are one level; ``"01"`` another."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def short_label(label: str) -> str:
    """``0.1`` for ``0.10000000149011612``, which is what a float32 of 0.1 is as a float64."""
    try:
        value = float(label)
    except ValueError:
        return label
    widened = repr(value) == label and abs(value) < 2**24 and float(np.float32(value)) == value
    return level_label(float(str(np.float32(value)))) if widened else label


def _as_typed(found: pd.Index) -> list[Any]:
    """The values. A float32 becomes the decimal that it stands for, with no digits made up."""
    dtype = found.categories.dtype if isinstance(found, pd.CategoricalIndex) else found.dtype
    dtype = getattr(dtype, "numpy_dtype", dtype)
    if dtype != np.float32:
        return found.tolist()
    return [x if x.is_integer() else float(str(np.float32(x))) for x in map(float, found)]


def levels(values: pd.Series) -> tuple[Ints, list[str]]:
    """A code for each row, and the labels of the levels in use, in category or sorted order."""
    try:
        codes, found = pd.factorize(values, sort=True)
    except TypeError:
        raise FreqSevError(
            f"Column {values.name!r} holds values that cannot be the levels of a factor. "
            "Convert it to text or numbers."
        ) from None
    refuse_rows(
        values.index,
        codes < 0,
        f"Column {values.name!r} is missing",
        "Give those rows a level of their own, such as 'unknown', or drop them first. "
        + REPAIR_GAPS,
    )
    labels = [level_label(value) for value in _as_typed(found)]
    if len(set(labels)) < len(labels):
        merged, distinct = pd.factorize(np.array(labels, dtype=object))
        return merged[codes], list(distinct)
    return codes, labels
