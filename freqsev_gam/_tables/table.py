"""Reading a table as people and programs really save it."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

import pandas as pd
import pyarrow as pa

from .._arrays import Ints
from .._errors import FreqSevError, Notes, listing, suggestion, whole_number
from . import carried, workbook
from .cells import Cells
from .decoding import read_bytes, unzipped
from .formats import read_grid
from .marks import Witness, settled_mark
from .numerals import tidy
from .paths import as_path

_MOST_CLASSES = 200  # among more values, 12.5 beside 12.50 is only careless typing


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str] | None = None,
    text: Sequence[str] = (),
    numbers: Sequence[str] = (),
    missing: Sequence[str] = (),
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
) -> pd.DataFrame:
    r"""Read a CSV or TSV file (also gzipped), a workbook or a Parquet file.

    The encoding, delimiter, decimal mark and header row are found from the file. Thousands
    separators, currency signs and padding are removed. Codes such as ``01`` and levels such as
    ``NA`` stay text. What the file leaves in doubt is an error that names the option to settle it.

    Parameters
    ----------
    path
        The file. Its format is told from its content, and ``~`` is the home folder.
    columns
        Read only these. Each is found in any letter case, and named as it is spelt here.
    text, numbers
        Columns to read as text, or as numbers, whatever they look like.
    missing
        What else, beside an empty cell, stands for no value.
    decimal
        ``"."`` or ``","``.
    delimiter
        The character between cells, or ``"tab"``.
    encoding
        Such as ``"cp1250"``. A byte-order mark overrules it.
    sheet
        A workbook's sheet, by name or by position from 1.
    header_row
        The line or row that holds the columns' names, counting from 1.

    Returns
    -------
    pandas.DataFrame
        The rows under the header, indexed from 0. A column holds numbers, truth values or text;
        Parquet keeps its own types.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("book.csv").write_text("Zone;Amount\n01;1.234,50\n02;0,00\n")
    >>> fs.read_table("book.csv")
      Zone  Amount
    0   01  1234.5
    1   02     0.0
    """
    with Notes() as notes:
        file = TableFile(
            path,
            notes,
            missing=missing,
            decimal=decimal,
            delimiter=delimiter,
            encoding=encoding,
            sheet=sheet,
            header_row=header_row,
        )
        return file.read(columns, text=text, numbers=numbers).reset_index(drop=True)


class TableFile:
    """An opened file. The frames that it gives are indexed by the rows' numbers in the file.

    What it has to assume, in opening the file or in reading a column, it adds to ``notes``.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        notes: Notes,
        *,
        missing: Sequence[str] = (),
        decimal: str | None = None,
        delimiter: str | None = None,
        encoding: str | None = None,
        sheet: str | int | None = None,
        header_row: int | None = None,
    ) -> None:
        if header_row is not None:
            header_row = whole_number("header_row", header_row, 1)
        self._path, self._notes = as_path(path), notes
        self._missing = {tidy(marker) for marker in _names(missing)}
        if decimal not in (None, ".", ","):
            raise FreqSevError(
                f"decimal={decimal!r} is not known. Pass decimal='.' or decimal=','."
            )
        self._decimal = decimal
        content = read_bytes(self._path)
        with self._named_in_errors():
            self._grid = read_grid(
                unzipped(content),
                notes,
                sheet=sheet,
                encoding=encoding,
                delimiter=delimiter,
                header_row=header_row,
            )

    @property
    def names(self) -> list[str]:
        """The header."""
        return self._grid.names

    @property
    def index(self) -> pd.Index:
        """The rows' numbers in the file."""
        return self._grid.index

    def read(
        self,
        columns: Sequence[str] | None = None,
        *,
        text: Sequence[str] = (),
        numbers: Sequence[str] = (),
        codes: Sequence[str] = (),
    ) -> pd.DataFrame:
        """The columns asked for, or all of them.

        ``codes`` are numbers if that keeps their values apart, and otherwise text.
        """
        with self._named_in_errors():
            as_text, as_numbers = (set(map(self.position, _names(n))) for n in (text, numbers))
            if both := as_text & as_numbers:
                raise FreqSevError(
                    f"{listing(self.names[i] for i in both)} must hold numbers, and cannot be "
                    "read as text too."
                )
            found = {}
            for name in self.names if columns is None else _names(columns):
                i = self.position(name)
                role = "text" if i in as_text else "codes" if name in codes else None
                found[name] = self._column(i, name, "numbers" if i in as_numbers else role)
        frame = pd.DataFrame(found, index=self._grid.index)
        frame.attrs["source"] = self._path.name  # for a portfolio's record
        return frame

    def row_codes(self) -> Ints:
        """One number for the rows that are the same in every cell."""
        cells = {j: carried.as_series(own, self.index) for j, own in enumerate(self._grid.columns)}
        return (
            pd.DataFrame(cells).astype(str).groupby(list(cells), dropna=False).ngroup().to_numpy()
        )

    def carried(
        self, *, typed: bool, text: Sequence[str] = (), numbers: Sequence[str] = ()
    ) -> list[tuple[str, pd.Series]]:
        """Every column with its name, to be written to another file with each value unchanged.

        ``typed`` says whether that file tells numbers from text. A text file's ``text`` and
        ``numbers`` are taken as such. Nothing in its other columns is an error.
        """
        grid = self._grid
        if grid.typed:
            names = grid.names + ["index"] * len(grid.row_labels)
            columns = [carried.as_series(c, grid.index) for c in grid.columns + grid.row_labels]
            return list(zip(names, columns, strict=True))
        with self._named_in_errors():
            as_text, as_numbers = (set(map(self.position, names)) for names in (text, numbers))
            columns = []
            for i, name in enumerate(grid.names):
                if i in as_numbers:
                    columns.append(self._column(i, name, "numbers"))
                elif grid.stored is not None and typed:
                    columns.append(carried.stored_cells(grid.stored[i], grid.index))
                elif grid.stored is not None or i in as_text:
                    columns.append(carried.as_text(grid.columns[i], grid.index))
                else:
                    cells = Cells(grid.columns[i], grid.index, name, self._missing)
                    marks = self._decimal, self._settle_mark
                    found = carried.typed_cells(cells, *marks) if typed else None
                    columns.append(
                        carried.text_cells(cells, *marks, self._notes) if found is None else found
                    )
        return list(zip(grid.names, columns, strict=True))

    def has(self, name: str) -> bool:
        return _loose(name) in map(_loose, self.names)

    def position(self, name: str) -> int:
        """Where a column is. Case and word separators are ignored if no name matches exactly."""
        for spelling in (tidy, _loose):
            found = [i for i, own in enumerate(self.names) if spelling(own) == spelling(name)]
            if len(found) == 1:
                return found[0]
            if found:
                raise FreqSevError(
                    f"Columns {listing(i + 1 for i in found)} are all named {name!r}. "
                    "Rename all but one."
                )
        raise FreqSevError(f"There is no column {name!r}. {suggestion(name, self.names)}")

    def _column(self, position: int, name: str, role: str | None) -> pd.Series:
        """``role`` is "numbers", "text" or "codes", or None to go by the cells."""
        grid = self._grid
        values = grid.columns[position]
        if grid.typed:
            if values.type not in (pa.string(), pa.large_string(), pa.string_view()):
                return self._typed(position, role == "text")
            values, role = values.cast(pa.large_string()), role if role == "numbers" else "text"
        if grid.stored is not None and role != "text" and not self._missing:
            found = workbook.plain_numbers(grid.stored[position])
            if found is not None:
                is_whole = (found == found.round()).all()
                return pd.Series(
                    found.astype("int64") if is_whole else found, grid.index, name=name
                )
        cells = Cells(values, grid.index, name, self._missing)
        if role == "text":
            return self._levels(cells)
        if (truth_values := cells.truth_values()) is not None:
            return truth_values
        numerals = cells if grid.stored is None else self._numerals(position, name)
        try:
            numbers = numerals.numbers(self._decimal, self._settle_mark, required=role == "numbers")
        except FreqSevError:
            if role != "codes":
                raise
            numbers = None
        merged = None if numbers is None or role == "numbers" else cells.merged_codes(numbers)
        if numbers is None or (merged and role == "codes"):
            return self._levels(cells)
        if merged and numbers.nunique() <= _MOST_CLASSES:
            self._notes.add(
                f"Column {name!r} has {merged[0]!r} and {merged[1]!r}, which are read as one "
                f"number. If they are two codes, pass text=[{name!r}]; if not, numbers=[{name!r}]."
            )
        return numbers

    def _numerals(self, position: int, name: str) -> Cells:
        grid, cells = self._grid, self._grid.columns[position]
        if grid.stored is not None:
            cells = workbook.numerals(grid.stored[position], cells)
        return Cells(cells, grid.index, name, self._missing)

    def _levels(self, cells: Cells) -> pd.Series:
        self._notes.extend(cells.near_twins())
        return cells.text()

    def _typed(self, position: int, as_text: bool = False) -> pd.Series:
        values = self._grid.columns[position]
        try:
            if as_text and not pa.types.is_dictionary(values.type):
                values = values.cast(pa.large_string())
            # As floats, long identifiers would lose digits.
            series = values.to_pandas(integer_object_nulls=True)
        except (pa.ArrowException, ValueError, OverflowError) as error:
            raise FreqSevError(f"Column {self.names[position]!r} cannot be read: {error}") from None
        return series.set_axis(self._grid.index)

    def _settle_mark(self, has_comma: bool) -> str | None:
        """The decimal mark for cells such as 1,234, from what the other columns show."""
        mark, note = settled_mark(self._witnesses, self._grid.delimiter, has_comma)
        self._notes.extend([note] if note else [])
        return mark

    @cached_property
    def _witnesses(self) -> list[Witness]:
        names = [] if self._grid.typed else self.names
        found = (self._numerals(i, name).witness() for i, name in enumerate(names))
        return [each for each in found if each is not None]

    @contextmanager
    def _named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except FreqSevError as error:
            raise FreqSevError(f"{self._path.name}: {error}") from None


def _names(names: Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else [str(name) for name in names]


def _loose(name: str) -> str:
    return re.sub(r"[\s_]+", " ", tidy(name).casefold())
