"""The one writer of tables: delimited text, workbooks and Parquet, each written whole or not."""

import codecs
import gzip
import io
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .._errors import FreqSevError, Note, listing
from .atomic import Content, make_folder, write_bytes
from .columns import as_arrow, as_plain, flat, without_index
from .numerals import Numeral, read_numeral
from .sheets import stream_xlsx

_FORMULA = r"^\s*([=@]|[+\-]\s*\S)"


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
    name, frame, notes = path.name.lower(), without_index(frame), []
    delimiter = "\t" if name.removesuffix(".gz").endswith(".tsv") else ","
    content: Content
    if name.endswith(".xlsx"):
        content = partial(stream_xlsx, frame)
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
    names, columns = _columns(flat(table))
    header = _defused(pa.array(names, pa.string())).to_pylist()
    return codecs.BOM_UTF8 + _delimited(header, list(map(_defused, columns)), delimiter)


def delimited(frame: pd.DataFrame, delimiter: str = ",") -> bytes:
    """UTF-8 text with every digit of each number, and quotes only where a cell needs them."""
    return _delimited(*_columns(frame), delimiter)


def _parquet_bytes(frame: pd.DataFrame) -> bytes:
    import pyarrow.parquet as pq

    table = pa.table({str(name): as_arrow(values) for name, values in frame.items()})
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


def _columns(frame: pd.DataFrame) -> tuple[list[str], list[Any]]:
    return list(map(str, frame.columns)), [as_plain(values) for _, values in frame.items()]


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
