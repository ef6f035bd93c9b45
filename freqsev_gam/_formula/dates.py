"""Dates in their ordinary spellings, and the time between two of them."""

from collections.abc import Sequence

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
        self.cells = pd.Series(list(map(level_label, found)), dtype=object)
        words = self.cells.str.lower().str.strip()
        for pattern, replacement in _AS_WORDS.items():
            words = words.str.replace(pattern, replacement, regex=True)
        words = words.str.strip()
        plain = _parsed(words, _PLAIN)
        self.dates = {x: plain.fillna(_parsed(words, [_ORDERS[x]])) for x in _ORDERS}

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
            way_out += " If they are years, subtract them, as in I(year - birth_year)."
        self._refuse(dates.isna(), f"which is no date{order},", way_out)
        if dayfirst is None:
            way_out = "Write them as 2025-01-31, or fit with dayfirst=True or dayfirst=False."
            self._refuse(dates != self.dates[False], "where day and month are ambiguous,", way_out)
        return dates.reindex(self.codes).set_axis(self.values.index)

    def _refuse(self, cells: pd.Series, fault: str, way_out: str) -> None:
        rows = np.append(cells.to_numpy(bool), False)[self.codes]
        fault = f"Column {self.values.name!r} has {listing(self.cells[cells], 3)}, {fault}"
        refuse_rows(self.values.index, rows, fault, way_out)


def _parsed(words: pd.Series, formats: Sequence[str]) -> pd.Series:
    found = pd.Series(pd.NaT, words.index, "datetime64[s]")
    for each in formats:
        dates = pd.to_datetime(words[found.isna()], format=each, errors="coerce")
        found = found.fillna(dates.where(dates.dt.year.between(*_YEARS)).astype(found.dtype))
    return found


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
