"""Deciding what a column of cells is: numbers, truth values or text."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .._arrays import Floats, Mask
from .._columns import describe_rows, mistaken_for_numbers
from .._errors import FreqSevError, Note, listing
from .marks import Witness, witness
from .numerals import Numeral, read_numeral, tidy, with_point

# What programs write for a missing number. Among text they are levels like any other.
_MISSING_NUMBERS = {"na", "nan", "null", "#n/a", "<na>"}
_WHOLE = r"^(0|-?[1-9]\d{0,14})$"
_PLAIN = r"^-?(0|[1-9]\d{0,14})(\.\d+)?([eE][-+]?\d{1,3})?$|^-?[1-9]\d*e-\d{1,3}$"
_SHOWS_POINT = r"^-?(0|\d{4,})\.|\.(\d{1,2}|\d{4,})($|[eE])"
# Leading zeros, or more digits than a float can hold.
_CODE = re.compile(r"0\d[\d.]*|\d{16,}")
_TWO_PARTS = re.compile(r"[1-9]\d*[.,]\d+")

# Gives the decimal mark where a column does not show it, told if the cells in doubt hold a comma.
Settle = Callable[[bool], str | None]


class Cells:
    """A column of text, held as its distinct values and a code for each row."""

    def __init__(self, cells: Any, index: pd.Index, name: str, missing: Collection[str]) -> None:
        encoded = pc.fill_null(cells, "").dictionary_encode()
        self._distinct = encoded.dictionary
        self._codes = np.asarray(encoded.indices)
        self.written, self.index, self._name, self._missing = cells, index, name, missing

    def text(self) -> pd.Series:
        """The cells without their padding."""
        values = pa.array([cell or None for cell in self._tidy], pa.large_string())
        return self._series(values.take(self._codes).to_pandas().array)

    def truth_values(self) -> pd.Series | None:
        """The column, if every cell is true or false."""
        if len(self._distinct) > 20 or {c.casefold() for c in self._tidy} - {""} not in (
            {"true"},
            {"false"},
            {"true", "false"},
        ):
            return None
        values = pd.array([c.casefold() == "true" if c else None for c in self._tidy], "boolean")
        return self._series((values if "" in self._tidy else values.to_numpy(bool))[self._codes])

    def with_points(self, mark: str | None, settle: Settle) -> Any:
        """The cells as they are written, but with a point for each decimal comma."""
        marked = pc.match_substring_regex(self._distinct, r"\d[.,]|[.,]\d").true_count
        if not marked or self._plain(point_is_sure=False) is not None or not self._is_numeric():
            return self.written
        cells = self._distinct.to_pylist()
        if (self.own_mark or mark or self._settled_mark(settle)) == ",":
            for i, numeral in enumerate(self._numerals):
                if numeral.comma is not None and numeral.comma != numeral.point:
                    cells[i] = with_point(self._tidy[i])
        return pa.array(cells, pa.large_string()).take(self._codes)

    def merged_codes(self, numbers: pd.Series) -> tuple[str, str] | None:
        """Two cells, such as 1.1 and 1.10, that are one of these numbers and may be two codes."""
        values = np.empty(len(self._distinct))
        values[self._codes] = numbers
        first: dict[float, str] = {}
        for i in np.flatnonzero(
            pd.Index(values).duplicated(keep=False) & (values != np.floor(values))
        ):
            cell = tidy(self._distinct[i].as_py())
            if _TWO_PARTS.fullmatch(cell) and first.setdefault(values[i], cell) != cell:
                return first[values[i]], cell
        return None

    def numbers(self, mark: str | None, settle: Settle, *, required: bool) -> pd.Series | None:
        """The column as numbers, or None if it is text and numbers are not ``required``."""
        values = self._plain(point_is_sure=mark == ".") if mark != "," else None
        if values is None:
            if not required and not self._is_numeric():
                return None
            values = self._values(mark or self.own_mark or self._settled_mark(settle), required)
        return self._series(values[self._codes])

    @cached_property
    def own_mark(self) -> str | None:
        """The decimal mark that the column's numbers show, if they do."""
        if not self._is_numeric():
            return None
        point = self._rows([n.comma is None and n.point is not None for n in self._numerals]).sum()
        comma = self._rows([n.point is None and n.comma is not None for n in self._numerals]).sum()
        return None if point == comma == 0 else "." if point >= comma else ","

    def witness(self) -> Witness | None:
        """What the column shows of the file's decimal mark."""
        if (mark := self.own_mark) is None:
            return None
        showing = [
            cell
            for cell, numeral in zip(self._tidy, self._numerals, strict=True)
            if numeral.value(mark) is not None and None in (numeral.point, numeral.comma)
        ]
        return witness(self._name, mark, showing)

    @cached_property
    def _tidy(self) -> list[str]:
        """Each cell that occurs, without padding; empty if it stands for no value."""
        cells = map(tidy, self._distinct.to_pylist())
        return ["" if cell in self._missing else cell for cell in cells]

    @cached_property
    def _numerals(self) -> list[Numeral]:
        return [read_numeral(cell) for cell in self._tidy]

    @cached_property
    def _absent(self) -> Mask:
        return np.array([not c or c.casefold() in _MISSING_NUMBERS for c in self._tidy])

    def _plain(self, *, point_is_sure: bool) -> Any:
        """The distinct values, if all are written as a program writes them. This path is quick."""

        def matching(pattern: str) -> Mask:
            return np.asarray(pc.match_substring_regex(self._distinct, pattern))

        if pc.is_in(self._distinct, pa.array(list(self._missing), pa.large_string())).true_count:
            return None
        if matching(_WHOLE).all():
            return np.asarray(self._distinct.cast(pa.int64()))
        if matching(_PLAIN).all() and (
            point_is_sure or matching(_SHOWS_POINT).any() or not matching(r"\.").any()
        ):
            return np.asarray(self._distinct.cast(pa.float64()))
        return None

    def _is_numeric(self) -> bool:
        """Whether this is a column of numbers, perhaps with stray words, and not one of levels."""
        is_number = np.array([n.point is not None or n.comma is not None for n in self._numerals])
        is_word = ~is_number & ~self._absent
        if not is_number.any():
            return not any(self._tidy)
        fractions = any((n.point or n.comma or 0) % 1 for n in self._numerals)
        codes = [cell for cell in self._tidy if _CODE.fullmatch(cell)]
        # Among many fractions, a lone 05 is only a five.
        if codes and not (fractions and is_number.sum() > 20 and "." not in "".join(codes)):
            return False
        n_numbers, n_words = self._rows(is_number).sum(), self._rows(is_word).sum()
        if is_number.sum() > 20 * is_word.sum():
            return True
        # Levels such as 1, 2, 3, 4+ are few and whole, and the words among them are common.
        return bool(n_numbers > n_words and (fractions or n_words <= max(1, n_numbers / 20)))

    def _settled_mark(self, settle: Settle) -> str:
        doubtful = [n.point != n.comma for n in self._numerals]
        if not any(doubtful):
            return "."
        cells = [cell for cell, doubt in zip(self._tidy, doubtful, strict=True) if doubt]
        mark = settle(any("," in cell for cell in cells))
        if mark is None:
            first = self._numerals[doubtful.index(True)]
            raise FreqSevError(
                f"Column {self._name!r} is ambiguous in "
                f"{describe_rows(self.index, self._rows(doubtful))}, since the file does not show "
                f"its decimal mark. {cells[0]!r} is {first.point or first.comma:g} with "
                f"decimal='.' and {first.comma or first.point:g} with decimal=','. Pass one."
            )
        return mark

    def _values(self, mark: str, required: bool) -> Any:
        values: Floats = np.array([n.value(mark) for n in self._numerals], dtype=float)
        stray = np.isnan(values) & ~self._absent
        if stray.any():
            words = [cell for cell, is_stray in zip(self._tidy, stray, strict=True) if is_stray]
            fault = f"has {listing(words, 3)} in {describe_rows(self.index, self._rows(stray))}"
            if self._numerals[int(stray.argmax())] != Numeral():
                raise FreqSevError(
                    f"Column {self._name!r} is read with decimal={mark!r}, but {fault}. "
                    "Write every number with the same decimal mark."
                )
            filled = [cell for cell, no in zip(self._tidy, self._absent, strict=True) if not no]
            if mistake := mistaken_for_numbers(self._name, filled):
                raise FreqSevError(mistake)
            as_codes = "" if required else f", or text=[{self._name!r}] if the column holds codes"
            raise FreqSevError(
                f"Column {self._name!r} should hold numbers, but {fault}. Correct those cells; or "
                f"pass missing=[{words[0]!r}] if that means no value{as_codes}."
            )
        self._refuse_mixed_units()
        whole = bool((np.abs(values) < 1e15).all()) and not any(
            mark in cell or "e" in cell.lower() for cell in self._tidy
        )
        return values.astype(np.int64) if whole and (values % 1 == 0).all() else values

    def _refuse_mixed_units(self) -> None:
        units = Counter(n.unit for n in self._numerals if n.point or n.comma)
        if "%" not in units:
            del units[""]  # people often mark the currency on some cells only
        if len(units) > 1:
            rarest = units.most_common()[-1][0]
            rows = self._rows([n.unit == rarest and n != Numeral() for n in self._numerals])
            raise FreqSevError(
                f"Column {self._name!r} mixes the units {listing(u or 'none' for u in units)}, "
                f"with {rarest or 'none'!r} in {describe_rows(self.index, rows)}. Use one unit."
            )

    def near_twins(self) -> Iterator[Note]:
        """A note of the levels that nearly coincide."""
        spellings = defaultdict(list)
        for written, cell in zip(self._distinct.to_pylist(), self._tidy, strict=True):
            spellings[" ".join(cell.casefold().split())].append(written)
        twins = [found for key, found in spellings.items() if key and len(found) > 1]
        if twins:
            shown = "; ".join(" and ".join(map(repr, found[:4])) for found in twins[:3])
            apart = any(len(set(map(tidy, found))) > 1 for found in twins)
            yield Note(
                f"Column {self._name!r} has levels that differ only in case or padding: {shown}. "
                + (
                    "Padding is removed, but the rest stay separate levels: spell them alike if "
                    "they mean the same."
                    if apart
                    else "Padding is removed, so they are read as one."
                )
            )

    def _rows(self, of_distinct: Mask | list[bool]) -> Mask:
        return np.asarray(of_distinct, dtype=bool)[self._codes]

    def _series(self, values: Any) -> pd.Series:
        return pd.Series(values, index=self.index, name=self._name)
