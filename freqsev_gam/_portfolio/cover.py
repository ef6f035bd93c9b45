"""The time at risk, as an expression that a model can evaluate again on the rows that it prices."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._columns import column
from .._errors import FreqSevError, choice, flag
from .._formula.dates import DAYS_IN_YEAR, day_order
from .._formula.derived import derive
from .._formula.formula import quote
from .ledger import Audit

_IN_A_YEAR = {"years": 1, "months": 12, "weeks": DAYS_IN_YEAR / 7, "days": DAYS_IN_YEAR}


@dataclass(frozen=True)
class Cover:
    """The arguments of ``Portfolio`` that say where the exposure is."""

    exposure: str | None
    exposure_unit: str
    start: str | None
    end: str | None
    dayfirst: bool | None
    end_inclusive: bool

    def __post_init__(self) -> None:
        unit = choice("exposure_unit", self.exposure_unit, _IN_A_YEAR)
        object.__setattr__(self, "exposure_unit", unit)
        has_dates = self.start is not None
        if has_dates != (self.end is not None) or (has_dates and self.exposure is not None):
            raise FreqSevError("Give the time at risk as exposure=, or as both start= and end=.")
        if unit != "years" and self.exposure is None:
            raise FreqSevError("exposure_unit= is the unit of exposure=. Name that column too.")
        flag("dayfirst", self.dayfirst or False)
        if flag("end_inclusive", self.end_inclusive) and not has_dates:
            raise FreqSevError("end_inclusive= goes with start= and end=. Name those columns too.")

    def read(self, frame: pd.DataFrame, audit: Audit) -> tuple[str | None, Floats]:
        """The exposure's name or expression, and each row's. Faulty rows are noted, and NaN."""
        if self.start is not None:
            return self._between_dates(frame, audit)
        if self.exposure is None:
            return None, np.ones(len(frame))
        given, per_year = column(frame, self.exposure), _IN_A_YEAR[self.exposure_unit]
        text = str(self.exposure) if per_year == 1 else f"I({quote(self.exposure)} / {per_year})"
        return text, audit.read(given, "exposure") / per_year

    def _between_dates(self, frame: pd.DataFrame, audit: Audit) -> tuple[str, Floats]:
        try:
            ends = [column(frame, self.start), column(frame, self.end)]
            dayfirst = day_order(ends) if self.dayfirst is None else bool(self.dayfirst)
            order = "" if dayfirst is None else f", dayfirst={dayfirst}"
            dates = f"({quote(self.start)}, {quote(self.end)}{order})"
            text = (
                f"I((days{dates} + 1) / {DAYS_IN_YEAR})" if self.end_inclusive else f"years{dates}"
            )
            gaps = (ends[0].isna() | ends[1].isna()).to_numpy()
            years = np.full(len(frame), np.nan)
            years[~gaps] = derive(frame[~gaps], text)
        except FreqSevError as error:
            audit.faults.append(str(error))
            return "", np.full(len(frame), np.nan)
        audit.note(frame.index, gaps, f"The date {self.start!r} or {self.end!r} is missing")
        audit.note(frame.index, years < 0, f"The date {self.end!r} is before {self.start!r}")
        return text, years
