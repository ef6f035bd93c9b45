"""Dates in their ordinary spellings, and the time between two of them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from functools import lru_cache

import numpy as np
import pandas as pd

from .._columns import holds_numbers, level_label, refuse_rows
from .._errors import FreqSevError, listing

DAYS_IN_YEAR = 365.25
_YEARS = 1850, 2200  # a date outside them, such as 9999-12-31, is a code for something else
_PLAIN = "%Y %m %d", "%d %b %Y", "%b %d %Y", "%Y %b %d"
_ORDERS = {True: "%d %m %Y", False: "%m %d %Y"}
_AS_WORDS = {  # each step towards three words, of which a month's name has three letters
    r"[t ]\d\d?:\d\d.*": "",
    r"^(\d{4})(\d\d)(\d\d)$": r"\1 \2 \3",
    r"(\d)(?:st|nd|rd|th)\b": r"\1",
    r"([a-z]{3})[a-z]*": r" \1 ",
    r"[-/., ]+": " ",
}


class _Written:
    """A column's distinct cells, as dates with the day first and with the month first."""

    def __init__(self, values: pd.Series) -> None:
        self.values = values
        self.codes, found = pd.factorize(values)
        if isinstance(found, pd.DatetimeIndex):
            found = found.strftime("%Y-%m-%d")
        self.cells = pd.Series(found.tolist(), dtype=object)
        both = np.array(list(map(_readings, self.cells.tolist())), np.int64).reshape(-1, 2)
        both = both.view("datetime64[D]").astype("datetime64[s]")
        self.dates = {dayfirst: pd.Series(both[:, j]) for j, dayfirst in enumerate(_ORDERS)}

    def only(self, dayfirst: bool) -> list[str]:
        """The cells that can only be read this way."""
        return self.cells[self.dates[dayfirst].notna() & self.dates[not dayfirst].isna()].tolist()

    def read(self, dayfirst: bool | None) -> pd.Series:
        dates = self.dates[dayfirst is not False]
        order = {True: " with the day first", False: " with the month first", None: ""}[dayfirst]
        way_out = (
            f"Write each as 2025-01-31, or in another spelling with a year of four digits, from "
            f"{_YEARS[0]} to {_YEARS[1]}."
        )
        if holds_numbers(self.values):
            way_out += (
                " If they are years, subtract them, as in I(year - birth_year). If they are a "
                "spreadsheet's day numbers, format them as dates there."
            )
        self._refuse(dates.isna(), f"which is no date{order},", way_out)
        if dayfirst is None:
            way_out = "Write them as 2025-01-31, or fit with dayfirst=True or dayfirst=False."
            self._refuse(dates != self.dates[False], "where day and month are ambiguous,", way_out)
        return dates.reindex(self.codes).set_axis(self.values.index)

    def _refuse(self, cells: pd.Series, fault: str, way_out: str) -> None:
        rows = np.append(cells.to_numpy(bool), False)[self.codes]
        fault = f"Column {self.values.name!r} has {listing(self.cells[cells], 3)}, {fault}"
        refuse_rows(self.values.index, rows, fault, way_out)


@lru_cache(maxsize=2**17)  # every use of a column reads it again
def _readings(cell: object) -> tuple[int, ...]:
    """In days from 1970, for each of the orders."""
    words = level_label(cell).lower().strip()
    for pattern, replacement in _AS_WORDS.items():
        words = re.sub(pattern, replacement, words)
    return tuple(_day(words.strip(), [order, *_PLAIN]) for order in _ORDERS.values())


def _day(words: str, formats: Sequence[str]) -> int:
    for each in formats:
        with suppress(ValueError):
            if _YEARS[0] <= (date := datetime.strptime(words, each)).year <= _YEARS[1]:
                return (date - datetime(1970, 1, 1)).days
    return int(np.datetime64("NaT").astype(np.int64))


def day_order(columns: Sequence[pd.Series]) -> bool | None:
    """Whether the day comes first, if any date shows it, as 31/01/2025 does."""
    return _order(list(map(_Written, columns)))


def _order(columns: Sequence[_Written]) -> bool | None:
    shown = {x: [cell for each in columns for cell in each.only(x)] for x in _ORDERS}
    if shown[True] and shown[False]:
        raise FreqSevError(
            f"The dates in {listing(each.values.name for each in columns)} have the day first, as "
            f"in {shown[True][0]!r}, and the month first, as in {shown[False][0]!r}. Write them "
            "all one way."
        )
    return next((dayfirst for dayfirst, cells in shown.items() if cells), None)


def read_dates(columns: Sequence[pd.Series], dayfirst: bool | None) -> list[pd.Series]:
    """Each column as dates, with its gaps. They all have one order of day and month."""
    written = list(map(_Written, columns))
    dayfirst = _order(written) if dayfirst is None else bool(dayfirst)
    return [each.read(dayfirst) for each in written]


def between(span: str, first: pd.Series, second: pd.Series, dayfirst: bool | None) -> pd.Series:
    """In ``days``, in ``years`` of 365.25 days, or as an ``age`` in completed years."""
    start, end = read_dates([first, second], dayfirst)
    if span != "age":
        return (end - start).dt.days / (DAYS_IN_YEAR if span == "years" else 1.0)
    refuse_rows(
        start.index,
        (end < start).to_numpy(),
        f"The date {first.name!r} is after {second.name!r}",
        "An age runs from the earlier date: correct them, or swap them. years() may be negative.",
    )
    day_of = [100 * x.dt.month + x.dt.day for x in (start, end)]
    return (end.dt.year - start.dt.year).astype(float) - (day_of[1] < day_of[0])
