"""Tables as CSV and xlsx files, in which a user's text never becomes a formula."""

import io
import os
import re
from collections.abc import Mapping
from numbers import Real
from pathlib import Path

import numpy as np
import pandas as pd

from .._errors import FreqSevError

_FORMULA = re.compile(r"\s*[=+\-@]")
_PLAIN = re.compile(r"\s*[+\-]([\d.]+([eE][+\-]?\d+)?)?\s*")  # a signed number, or a lone sign


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """UTF-8 with a byte-order mark, for Excel. A named index is written too.

    CSV cannot mark a cell as text, so text that a spreadsheet would run gets a leading apostrophe.
    """
    table = _flat(table).rename(columns=_defused)
    for position, dtype in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            table.isetitem(position, table.iloc[:, position].astype(object).map(_defused))
    _write(path, table.to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig"))


def write_xlsx(tables: Mapping[str, pd.DataFrame], path: str | os.PathLike[str]) -> None:
    _write(path, xlsx_bytes(tables))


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


def _write(path: str | os.PathLike[str], content: bytes) -> None:
    try:
        Path(path).write_bytes(content)
    except OSError as error:
        raise FreqSevError(f"Cannot write {path}: {error.strerror or error}.") from error
