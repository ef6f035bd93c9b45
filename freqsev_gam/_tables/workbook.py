"""A workbook's sheet, read into a grid of cells."""

import datetime
import io
import re
import zipfile
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._arrays import Floats
from .._columns import level_label
from .._errors import FreqSevError, Notes, listing, suggestion
from .grid import Grid, find_table

_SHEET_FILE = re.compile(r"xl/worksheets/[^/]+\.xml", re.IGNORECASE)
_LAST_CELL = re.compile(rb'<(?:\w+:)?dimension ref="(?:\w+:)?([A-Z]{1,3})(\d+)"')
_CELL = re.compile(rb"<(?:\w+:)?c[\s>]")
_PLACED_CELL = re.compile(rb'(<(?:\w+:)?c\s(?:[^<>]*?\s)?r=")([A-Z]{1,3})(\d+)(?=")')
_SMALL_AREA = 1_000_000  # cells


def read_workbook(
    content: bytes, sheet: str | int | None, header_row: int | None, notes: Notes
) -> Grid:
    """The table on the sheet that is named, or on the first visible one with content."""
    try:
        content, row_numbers = _without_empty_space(content)
        values = _sheet_values(content, sheet, notes)
    except (FreqSevError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in the reader is no Exception
        advice = "If it is a zip archive, unpack it; if it has a password, save it without one."
        if _is_too_large(error):
            advice = "Delete any stray cell far from the table, or save the sheet as CSV."
        raise FreqSevError(
            f"This is not a workbook that can be opened ({error}). {advice}"
        ) from None
    numbers = row_numbers or range(1, len(values) + 1)

    def shortcut(first: int, width: int) -> list[Any] | None:
        return None if row_numbers else list(map(_shown_column, _columns(values[first - 1 :])))

    rows = dict(zip(numbers, values, strict=False))
    shown = ((n, list(map(_shown, row))) for n, row in rows.items() if row.count("") < len(row))
    body = find_table(shown, header_row, "row", notes, shortcut)
    stored = _columns([rows[number] for number in body.index.tolist()])
    return Grid(body.names, body.columns, body.index, [stored[i] for i in body.positions])


def _columns(rows: list[list[Any]]) -> list[Sequence[Any]]:
    return list(np.array(rows, object).T.tolist())


def plain_numbers(cells: Sequence[Any]) -> Floats | None:
    """A column of numbers and empty cells, unless one is too long for a sheet to hold whole."""
    kinds = set(map(type, cells))
    if kinds == {float, str} and not any(cell for cell in cells if type(cell) is str):
        cells = [np.nan if cell == "" else cell for cell in cells]
    elif kinds != {float}:
        return None
    found = np.array(cells) + 0.0  # without negative zeros
    return None if (np.abs(found) >= 1e15).any() else found


def numerals(cells: Sequence[Any], shown: Any) -> Any:
    """The column as text, with its numbers written so that no decimal mark can be mistaken."""
    if float not in set(map(type, cells)):
        return shown
    return pa.array(list(map(_numeral, cells)), pa.large_string())


def _shown_column(cells: Sequence[Any]) -> Any:
    """``_shown`` of each cell."""
    if (found := plain_numbers(cells)) is None:
        is_text = set(map(type, cells)) == {str}
        return pa.array(cells if is_text else list(map(_shown, cells)), pa.large_string())
    text = pa.array(found, from_pandas=True).cast(pa.large_string()).fill_null("")
    # Arrow turns to exponents at other sizes than Python.
    far = (found != 0) & ((np.abs(found) < 1e-4) | (np.abs(found) >= 1e9))
    return pc.replace_with_mask(text, far, pa.array(map(_shown, found[far].tolist()), text.type))


def _sheet_values(content: bytes, sheet: str | int | None, notes: Notes) -> list[list[Any]]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    if sheet is not None:
        chosen = book.get_sheet_by_name(_sheet_name(sheet, book.sheet_names))
        return chosen.to_python(skip_empty_area=False)
    visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    used = [s for s in map(book.get_sheet_by_name, visible) if s.height]
    if len(used) > 1:
        notes.add(
            f"The workbook has the sheets {listing(s.name for s in used)}, and the first was read. "
            "Choose one with sheet=."
        )
    return used[0].to_python(skip_empty_area=False) if used else []


def _is_too_large(error: BaseException) -> bool:
    return "Cell limit exceeded" in str(error)


def _sheet_name(sheet: str | int, names: list[str]) -> str:
    """A sheet by its name, or else by its position from 1."""
    by_position = {str(i): name for i, name in enumerate(names, 1)}
    known = by_position | {name.strip().casefold(): name for name in names}
    if (key := str(sheet).strip().casefold()) not in known:
        raise FreqSevError(f"There is no sheet {sheet!r}. {suggestion(sheet, names)}")
    return known[key]


def _without_empty_space(content: bytes) -> tuple[bytes, list[int] | None]:
    """The workbook without the rows and columns that no sheet uses, and its rows' own numbers.

    calamine fills the whole rectangle around a sheet's cells, so one far cell would take gigabytes.
    An ordinary workbook is returned as it is.
    """
    if not content.startswith(b"PK"):
        return content, None
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        sheets = list(filter(_SHEET_FILE.fullmatch, archive.namelist()))
        if not any(_is_mostly_empty(archive, name) for name in sheets):
            return content, None
        parts = {name: archive.read(name) for name in archive.namelist()}
    used_columns, used_rows = set(), set()
    for name in sheets:
        placed = 0
        for cell in _PLACED_CELL.finditer(parts[name]):
            used_columns.add(cell[2])
            used_rows.add(cell[3])
            placed += 1
        if placed != sum(1 for _ in _CELL.finditer(parts[name])):
            return content, None  # a cell with no address follows the one before, and cannot move
    columns = {old: _letters(i) for i, old in enumerate(sorted(used_columns, key=_number), 1)}
    rows = {old: b"%d" % i for i, old in enumerate(sorted(used_rows, key=int), 1)}
    for name in sheets:
        parts[name] = _PLACED_CELL.sub(lambda c: c[1] + columns[c[2]] + rows[c[3]], parts[name])
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return packed.getvalue(), list(map(int, rows))


def _is_mostly_empty(archive: zipfile.ZipFile, name: str) -> bool:
    """Whether a sheet says that it spans more cells than its file has bytes."""
    with archive.open(name) as file:
        last = _LAST_CELL.search(file.read(4096))
    area = _number(last[1]) * int(last[2]) if last else 0
    return area > max(archive.getinfo(name).file_size, _SMALL_AREA)


def _number(letters: bytes) -> int:
    """Column A is 1, and AA is 27."""
    return 26 * _number(letters[:-1]) + letters[-1] - ord("A") + 1 if letters else 0


def _letters(number: int) -> bytes:
    before, last = divmod(number - 1, 26)
    return _letters(before) + bytes([ord("A") + last]) if number else b""


def _shown(value: object) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    return level_label(value)


def _numeral(value: object) -> str:
    """A fraction as ``1234e-3``, which reads the same under either decimal mark."""
    if isinstance(value, float) and abs(value) < float("inf") and not value.is_integer():
        negative, digits, exponent = Decimal(repr(value)).as_tuple()
        return f"{'-' * negative}{''.join(map(str, digits))}e{exponent}"
    return _shown(value)
