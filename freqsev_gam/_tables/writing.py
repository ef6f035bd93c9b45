"""The one writer of tables: delimited text, workbooks and Parquet, each written whole or not."""

import codecs
import datetime
import gzip
import io
import math
from collections.abc import Iterator, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .._errors import FreqSevError, Note, counted, listing
from .atomic import make_folder, write_bytes
from .numerals import Numeral, read_numeral

_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LENGTH = 1_048_575, 16_384, 32_767
_SHEET_DIGITS = 15
_FORMULA = r"^\s*([=@]|[+\-]\s*\S)"
_TIME_FORMATS = {
    datetime.datetime: "yyyy-mm-dd hh:mm:ss",
    datetime.date: "yyyy-mm-dd",
    datetime.time: "hh:mm:ss",
    datetime.timedelta: "[h]:mm:ss",
}


def check_table_name(path: Path) -> None:
    """Refuse a name that promises a format which ``write_table`` does not write."""
    if Path(path.name.lower().removesuffix(".gz")).suffix in ("", ".csv", ".tsv", ".txt"):
        return
    if not keeps_types(path):
        raise FreqSevError(
            f"A table cannot be written as {path.name}. End the name with .csv, .tsv, .csv.gz, "
            ".tsv.gz, .xlsx or .parquet."
        )


def keeps_types(path: Path) -> bool:
    """Whether the format that a name asks for tells numbers and dates from text."""
    return path.name.lower().endswith((".xlsx", ".parquet"))


def write_table(frame: pd.DataFrame, path: Path) -> list[Note]:
    """Write ``.xlsx``, ``.parquet``, ``.tsv`` or else CSV; the last two also as ``.gz``.

    Text that a spreadsheet may open is written as by ``csv_bytes``, and the notes say if that
    changed a cell. Other text is for programs, and is exact.
    """
    name, frame, notes = path.name.lower(), frame.reset_index(drop=True), []
    delimiter = "\t" if name.removesuffix(".gz").endswith(".tsv") else ","
    if name.endswith(".xlsx"):
        content = xlsx_bytes({"table": frame})
    elif name.endswith(".parquet"):
        content = _parquet_bytes(frame)
    elif name.endswith((".csv", ".tsv", ".txt")):
        content, notes = csv_bytes(frame, delimiter), list(_formula_notes(frame))
    else:
        content = delimited(frame, delimiter)
        if name.endswith(".gz"):
            content = gzip.compress(content, compresslevel=6, mtime=0)
    make_folder(path.parent)
    write_bytes(path, content)
    return notes


def csv_bytes(table: pd.DataFrame, delimiter: str = ",") -> bytes:
    """CSV for a spreadsheet: with a byte-order mark, and a named index among the columns.

    CSV cannot mark a cell as text, so text that a spreadsheet would run gets a leading apostrophe.
    """
    names, columns = _columns(_flat(table))
    header = _defused(pa.array(names, pa.string())).to_pylist()
    return codecs.BOM_UTF8 + _delimited(header, list(map(_defused, columns)), delimiter)


def delimited(frame: pd.DataFrame, delimiter: str = ",") -> bytes:
    """UTF-8 text with every digit of each number, and quotes only where a cell needs them."""
    return _delimited(*_columns(frame), delimiter)


def xlsx_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A workbook with one sheet for each table. Text is stored as text, exactly as typed."""
    buffer = io.BytesIO()
    with new_workbook(buffer) as workbook:
        add_sheets(workbook, tables)
    return buffer.getvalue()


def new_workbook(buffer: io.BytesIO) -> Any:
    import xlsxwriter

    return xlsxwriter.Workbook(buffer, {"in_memory": True})


def write_text(sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
    """The one way that text gets into a cell. It is never a formula, a link or markup."""
    if text.startswith("<r>") and text.endswith("</r>"):  # xlsxwriter would take it as its own XML
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], *filter(None, [style]))
    else:
        sheet.write_string(row, column, text, style)


def add_sheets(workbook: Any, tables: Mapping[str, pd.DataFrame]) -> None:
    bold = workbook.add_format({"bold": True})
    styles = {kind: workbook.add_format({"num_format": f}) for kind, f in _TIME_FORMATS.items()}
    for name, table in tables.items():
        flat, sheet = _flat(table), workbook.add_worksheet(name)
        if len(flat) > _SHEET_ROWS or flat.shape[1] > _SHEET_COLUMNS:
            raise FreqSevError(
                f"A sheet holds {_SHEET_ROWS:,} rows of {_SHEET_COLUMNS:,} columns. "
                "Write CSV or Parquet."
            )
        for j, (header, values) in enumerate(flat.items()):
            for i, value in enumerate([str(header), *_sheet_cells(values)]):
                if isinstance(value, bool):
                    sheet.write_boolean(i, j, value)
                elif isinstance(value, int | float | Decimal):
                    sheet.write_number(i, j, float(value))
                elif isinstance(value, str):
                    _check_length(value, str(header), i)
                    write_text(sheet, i, j, value, None if i else bold)
                elif value is not None:
                    style = next(s for kind, s in styles.items() if isinstance(value, kind))
                    sheet.write_datetime(i, j, value, style)
        sheet.freeze_panes(1, 0)
        sheet.autofit()


def _parquet_bytes(frame: pd.DataFrame) -> bytes:
    import pyarrow.parquet as pq

    table = pa.table({str(name): _arrow(values) for name, values in frame.items()})
    # Unless it is told, pandas reads whole numbers with gaps as floats, which rounds identifiers.
    gappy = {
        name: pd.array([], str(values.type).capitalize().replace("Uint", "UInt"))
        for name, values in zip(table.column_names, table.columns, strict=True)
        if pa.types.is_integer(values.type) and values.null_count
    }
    hints = pa.Schema.from_pandas(pd.DataFrame(gappy), preserve_index=False).metadata
    sink = io.BytesIO()
    pq.write_table(table.replace_schema_metadata(hints if gappy else None), sink)
    return sink.getvalue()


def _delimited(names: list[str], columns: list[Any], delimiter: str) -> bytes:
    # Arrow's own writer quotes all text or none, and so would quote numbers that are kept as text.
    def text(value: str) -> Any:
        return pa.scalar(value, pa.large_string())

    fields = []
    for name, column in zip(names, columns, strict=True):
        cells = pa.concat_arrays([pa.repeat(text(name), 1), column.cast(pa.large_string())])
        special = pc.match_substring_regex(cells, f'["\r\n{delimiter}]')
        if special.true_count:
            doubled = pc.replace_substring(cells, '"', '""')
            quoted = pc.binary_join_element_wise(text('"'), doubled, text('"'), text(""))
            cells = pc.if_else(special, quoted, cells)
        fields.append(cells.fill_null(""))
    lines = pc.binary_join_element_wise(*fields, text(delimiter))
    return b"\n".join([*lines.cast(pa.large_binary()).to_pylist(), b""])


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    unnamed = all(name is None for name in table.index.names)
    return table.reset_index(drop=unnamed, allow_duplicates=True)


def _arrow(values: pd.Series) -> Any:
    """A column as one Arrow array. Values of several types can only be text together."""
    if values.dtype == object:
        kinds = set(map(type, values.dropna()))
        if len(kinds) > 1 and kinds != {int, float}:
            values = values.map(str, na_action="ignore")
    found = pa.array(values, from_pandas=True)
    return found.combine_chunks() if isinstance(found, pa.ChunkedArray) else found


def _columns(frame: pd.DataFrame) -> tuple[list[str], list[Any]]:
    return list(map(str, frame.columns)), [_plain(values) for _, values in frame.items()]


def _plain(values: pd.Series) -> Any:
    """A column as numbers, truth values, times or text: what a cell can hold."""
    found, kinds = _arrow(values), pa.types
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


def _formulas(column: Any) -> Any:
    """The distinct cells that a spreadsheet would run. A signed number is not one."""
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        return []
    signed = column.filter(pc.match_substring_regex(column, _FORMULA)).unique().to_pylist()
    return [cell for cell in signed if read_numeral(cell.strip()) == Numeral()]


def _defused(column: Any) -> Any:
    if not (formulas := _formulas(column)):
        return column
    marked = pc.utf8_replace_slice(column, 0, 0, "'")
    return pc.if_else(pc.is_in(column, pa.array(formulas, column.type)), marked, column)


def _formula_notes(frame: pd.DataFrame) -> Iterator[Note]:
    names, columns = _columns(frame)
    if found := [cell for each in [pa.array(names), *columns] for cell in _formulas(each)]:
        yield Note(
            f"A spreadsheet would run {listing(found, 3)} as a formula, so such text is written "
            "with an apostrophe before it. To keep it as it is, write .xlsx, .parquet or .csv.gz."
        )


def _sheet_cells(values: pd.Series) -> list[Any]:
    """A column's cells. If a sheet would change one of its values, all of them are text."""
    if values.dtype == object and len(set(map(type, values.dropna()))) > 1:
        cells = [None if pd.isna(cell) else cell for cell in values]
        return [cell if cell is None or _fits_a_cell(cell) else str(cell) for cell in cells]
    if values.dtype == object and isinstance(next(iter(values.dropna()), 0), datetime.timedelta):
        return list(values)
    column = _plain(values)
    if pa.types.is_float32(column.type):  # 0.1, and not 0.10000000149
        column = column.cast(pa.string()).cast(pa.float64())
    try:
        if pa.types.is_time64(column.type):
            column = column.cast(pa.time64("us"))
        cells = column.to_pylist()
    except (OverflowError, ValueError):  # past the year 9999, or finer than a microsecond
        return column.cast(pa.large_string()).to_pylist()
    if pa.types.is_floating(column.type):
        return [
            None if x is None or math.isnan(x) else x if math.isfinite(x) else str(x) for x in cells
        ]
    if all(cell is None or _fits_a_cell(cell) for cell in cells):
        return cells
    return column.cast(pa.large_string()).to_pylist()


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
