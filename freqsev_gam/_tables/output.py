"""Writing a table of rows, in the format that the file's name asks for."""

import csv
import gzip
import io
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from .._errors import FreqSevError
from .atomic import write_bytes
from .sheets import xlsx_bytes

_SHEET_ROWS = 1_048_575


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
