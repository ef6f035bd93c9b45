"""The one writer of tables: delimited text, workbooks and Parquet, each written whole or not."""

import codecs
import csv
import gzip
import io
import re
from collections.abc import Mapping
from numbers import Real
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from .._errors import FreqSevError
from .atomic import write_bytes

_SHEET_ROWS = 1_048_575
_FORMULA = re.compile(r"\s*[=+\-@]")
_PLAIN = re.compile(r"\s*[+\-]([\d.]+([eE][+\-]?\d+)?)?\s*")  # a signed number, or a lone sign


def check_table_name(path: Path) -> None:
    """Refuse a name that promises a format which ``write_table`` does not write."""
    name = path.name.lower()
    if Path(name.removesuffix(".gz")).suffix in ("", ".csv", ".tsv", ".txt"):
        return
    if not name.endswith((".xlsx", ".parquet")):
        raise FreqSevError(
            f"A table cannot be written as {path.name}. End the name with .csv, .tsv, .csv.gz, "
            ".tsv.gz, .xlsx or .parquet."
        )


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """Write ``.xlsx``, ``.parquet``, ``.tsv`` or else CSV; the last two also as ``.gz``."""
    name = path.name.lower()
    if name.endswith(".xlsx"):
        if len(frame) > _SHEET_ROWS:
            raise FreqSevError(f"A sheet holds {_SHEET_ROWS:,} rows. Write CSV or Parquet.")
        content = xlsx_bytes({"table": frame.reset_index(drop=True)})
    elif name.endswith(".parquet"):
        content = frame.to_parquet(index=False)
    else:
        content = delimited(frame, "\t" if name.removesuffix(".gz").endswith(".tsv") else ",")
        if name.endswith(".gz"):
            content = gzip.compress(content, compresslevel=6, mtime=0)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_bytes(path, content)


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """CSV for a spreadsheet: with a byte-order mark, and a named index among the columns.

    CSV cannot mark a cell as text, so text that a spreadsheet would run gets a leading apostrophe.
    """
    table = _flat(table).rename(columns=_defused)
    for position, dtype in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            table.isetitem(position, table.iloc[:, position].astype(object).map(_defused))
    write_bytes(path, codecs.BOM_UTF8 + delimited(table))


def delimited(frame: pd.DataFrame, delimiter: str = ",") -> bytes:
    """UTF-8 text with every digit of each number, and quotes only if some cell needs them."""
    header = io.StringIO()
    csv.writer(header, delimiter=delimiter, lineterminator="\n").writerow(frame.columns)
    table = pa.Table.from_pandas(frame, preserve_index=False)
    for quoting in ("none", "needed"):
        body = io.BytesIO()
        options = pa.csv.WriteOptions(
            include_header=False, delimiter=delimiter, quoting_style=quoting
        )
        try:
            pa.csv.write_csv(table, body, options)
        except pa.ArrowException:
            continue
        return header.getvalue().encode() + body.getvalue()
    raise FreqSevError("A column holds lists or other values that text cannot. Write Parquet.")


def xlsx_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A workbook with one sheet for each table. Text is stored as text, exactly as typed."""
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
        bold = workbook.add_format({"bold": True})
        for name, table in tables.items():
            sheet = workbook.add_worksheet(name)
            for j, (header, values) in enumerate(_flat(table).items()):
                sheet.write_string(0, j, str(header), bold)
                for i, value in enumerate(values.tolist(), start=1):
                    if isinstance(value, bool):
                        sheet.write_boolean(i, j, value)
                    elif isinstance(value, Real) and np.isfinite(float(value)):
                        sheet.write_number(i, j, value)
                    elif not pd.isna(value):
                        sheet.write_string(i, j, str(value))
            sheet.freeze_panes(1, 0)
            sheet.autofit()
    return buffer.getvalue()


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    unnamed = all(name is None for name in table.index.names)
    return table.reset_index(drop=unnamed, allow_duplicates=True)


def _defused(value: object) -> object:
    runs = isinstance(value, str) and _FORMULA.match(value) and not _PLAIN.fullmatch(value)
    return f"'{value}" if runs else value
