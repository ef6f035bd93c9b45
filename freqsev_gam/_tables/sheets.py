"""Tables as the sheets of a workbook."""

import datetime
import io
import math
import tempfile
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any, BinaryIO

import pandas as pd
import pyarrow as pa

from .._errors import FreqSevError, counted
from .._parallel import progress_bar
from .columns import as_plain, flat, object_types

_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LENGTH = 1_048_575, 16_384, 32_767
_SHEET_DIGITS = 15
_CHUNK_ROWS = 2000
_WIDEST, _WIDEST_NUMBER = 80, 12  # characters of a column
_TIME_FORMATS = {
    datetime.datetime: "yyyy-mm-dd hh:mm:ss",
    datetime.date: "yyyy-mm-dd",
    datetime.time: "hh:mm:ss",
    datetime.timedelta: "[h]:mm:ss",
}


def xlsx_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A workbook with one sheet for each table. Text is stored as text, exactly as typed."""
    buffer = io.BytesIO()
    with new_workbook(buffer) as workbook:
        add_sheets(workbook, tables)
    return buffer.getvalue()


def new_workbook(buffer: io.BytesIO) -> Any:
    import xlsxwriter

    return xlsxwriter.Workbook(buffer, {"in_memory": True})


def stream_xlsx(table: pd.DataFrame, file: BinaryIO) -> None:
    """One table of any length. The rows wait in a temporary file, and not in memory."""
    import xlsxwriter

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        options = {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
        workbook = xlsxwriter.Workbook(file, options)
        add_sheets(workbook, {"table": table})
        try:
            workbook.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None  # the OSError


def write_text(sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
    """The one way that text gets into a cell. It is never a formula, a link or markup."""
    if text.startswith("<r>") and text.endswith("</r>"):  # xlsxwriter would take it as its own XML
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], *filter(None, [style]))
    else:
        sheet.write_string(row, column, text, style)


def add_sheets(workbook: Any, tables: Mapping[str, pd.DataFrame]) -> None:
    bold = workbook.add_format({"bold": True})
    styles = {kind: workbook.add_format({"num_format": f}) for kind, f in _TIME_FORMATS.items()}
    for name, indexed in tables.items():
        table, sheet = flat(indexed), workbook.add_worksheet(name)
        if len(table) > _SHEET_ROWS or table.shape[1] > _SHEET_COLUMNS:
            raise FreqSevError(
                f"A sheet holds {_SHEET_ROWS:,} rows of {_SHEET_COLUMNS:,} columns. "
                "Write CSV or Parquet."
            )
        headers = list(map(str, table.columns))
        columns = [_cells_of(values) for _, values in table.items()]
        for j, (header, cells) in enumerate(zip(headers, columns, strict=True)):
            _check_length(header, header, 0)
            write_text(sheet, 0, j, header, bold)
            sheet.set_column(j, j, max(map(_width, [header, *cells(0)])) + 2)
        sheet.freeze_panes(1, 0)
        with progress_bar(len(table), "row", None) as bar:
            for start in range(0, len(table), _CHUNK_ROWS):
                rows = zip(*(cells(start) for cells in columns), strict=True)
                for i, row in enumerate(rows, start + 1):
                    _write_row(sheet, i, row, headers, styles)
                bar.update(min(_CHUNK_ROWS, len(table) - start))


def _write_row(
    sheet: Any, i: int, row: tuple[Any, ...], headers: list[str], styles: dict[type, Any]
) -> None:
    for j, value in enumerate(row):
        if isinstance(value, bool):
            sheet.write_boolean(i, j, value)
        elif isinstance(value, (float, int, Decimal)):
            sheet.write_number(i, j, float(value))
        elif isinstance(value, str):
            _check_length(value, headers[j], i)
            write_text(sheet, i, j, value)
        elif value is not None:
            style = next(s for kind, s in styles.items() if isinstance(value, kind))
            sheet.write_datetime(i, j, value, style)


def _width(cell: object) -> int:
    return min(len(str(cell)), _WIDEST_NUMBER if isinstance(cell, float) else _WIDEST)


def _cells_of(values: pd.Series) -> Callable[[int], list[Any]]:
    """A column's cells, a chunk at a time. If a sheet would change one value, all are text."""
    kinds = object_types(values)
    if len(kinds) > 1 or any(issubclass(kind, datetime.timedelta) for kind in kinds):
        return lambda start: list(map(_mixed_cell, values.iloc[start : start + _CHUNK_ROWS]))
    column = as_plain(values)
    if pa.types.is_floating(column.type):
        return lambda start: _float_cells(column.slice(start, _CHUNK_ROWS))
    column = _if_it_fits(column) or column.cast(pa.large_string())
    return lambda start: list(column.slice(start, _CHUNK_ROWS).to_pylist())


def _mixed_cell(cell: object) -> object:
    return None if pd.isna(cell) else cell if _fits_a_cell(cell) else str(cell)


def _float_cells(column: Any) -> list[Any]:
    if pa.types.is_float32(column.type):  # 0.1, and not 0.10000000149
        column = column.cast(pa.string()).cast(pa.float64())
    cells = column.to_pylist()
    return [
        None if x is None or math.isnan(x) else x if math.isfinite(x) else str(x) for x in cells
    ]


def _if_it_fits(column: Any) -> Any:
    """The column, or None if a sheet would change one of its values."""
    try:
        if pa.types.is_time64(column.type):
            column = column.cast(pa.time64("us"))
        for start in range(0, len(column), _CHUNK_ROWS):
            cells = column.slice(start, _CHUNK_ROWS).drop_null().to_pylist()
            if not all(map(_fits_a_cell, cells)):
                return None
    except (OverflowError, ValueError):  # past the year 9999, or finer than a microsecond
        return None
    return column


def _fits_a_cell(value: object) -> bool:
    """A sheet keeps 15 digits, and times from 1900 on, to the millisecond and with no zone."""
    if isinstance(value, int):
        return abs(value) < 10**_SHEET_DIGITS
    if isinstance(value, Decimal):
        return Decimal(f"{value:.{_SHEET_DIGITS}g}") == value
    if isinstance(value, float):
        return math.isfinite(value)
    if isinstance(value, datetime.date | datetime.time):
        finer = getattr(value, "microsecond", 0) % 1000 or getattr(value, "nanosecond", 0)
        return getattr(value, "year", 1900) >= 1900 and not (
            finer or getattr(value, "tzinfo", None)
        )
    return isinstance(value, str | datetime.timedelta)


def _check_length(text: str, column: str, row: int) -> None:
    # A sheet counts in UTF-16, where some characters are two.
    if 2 * len(text) > _CELL_LENGTH and len(text.encode("utf-16-le")) > 2 * _CELL_LENGTH:
        raise FreqSevError(
            f"Row {row:,} of column {column[:50]!r} has {counted(len(text), 'character')}, and a "
            f"sheet would cut it at {_CELL_LENGTH:,}. Write CSV or Parquet."
        )
