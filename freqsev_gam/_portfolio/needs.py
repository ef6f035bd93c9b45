"""Reading from a file only the columns that formulas and roles need, each as it is needed."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Protocol

import pandas as pd

from .._columns import free_name
from .._errors import FreqSevError
from .._formula.expression import expression
from .._formula.formula import parse_formula
from .._formula.sources import Source
from .._tables.table import TableFile


class Hints(Protocol):
    """The columns that the user has said to read as text, and as numbers."""

    @property
    def text(self) -> list[str] | None: ...
    @property
    def numbers(self) -> list[str] | None: ...


@dataclass
class Needs:
    """The columns that some work uses. Only these are interpreted, so no other can be at fault."""

    numbers: list[str] = field(default_factory=list)
    text: list[str] = field(default_factory=list)
    codes: list[str] = field(default_factory=list)  # numbers if that keeps them apart, else text
    others: list[str] = field(default_factory=list)
    complete: list[str] = field(default_factory=list)  # rating columns that may have no gaps

    def add_formula(self, text: str) -> None:
        formula = parse_formula(text)
        self.others += formula.columns
        self.complete += formula.required_columns
        self.add_dates(formula.sources)
        for factor in formula.calls:
            # Within arithmetic, a column may be compared with a level.
            for used in map(expression, factor.arguments):
                if used.source is None or used.source.span:
                    continue
                if (factor.takes_levels or factor.bs == ("re",)) and not used.edges:
                    self.codes.append(used.source.name)
                elif factor.function or used.edges:
                    self.numbers.append(used.source.name)

    def add_dates(self, sources: Iterable[Source]) -> None:
        self.text += [name for source in sources if source.span for name in source.columns]

    def gapless(self, frame: pd.DataFrame) -> list[str]:
        """The frame's columns, but for those that the formulas only take through fill()."""
        return [name for name in frame.columns if name in self.complete or name not in self.others]

    def read(self, file: TableFile, options: Hints, whole_rows: bool = False) -> pd.DataFrame:
        """The needed columns, under the names that the work uses for them.

        With ``whole_rows``, one more tells apart the rows that differ only in other columns.
        """
        names = list(dict.fromkeys(self.numbers + self.text + self.codes + self.others))
        text = [name for name in self.text if name not in self.numbers] + (options.text or [])
        numbers = self.numbers + (options.numbers or [])
        frame = file.read(names, text=text, numbers=numbers, codes=self.codes)
        _refuse_two_spellings(names, file)
        if whole_rows:
            frame[free_name(frame, "row")] = file.row_codes()
        return frame


def _refuse_two_spellings(names: list[str], file: TableFile) -> None:
    """As two columns, an amount could be used to rate itself without any check noticing."""
    first: dict[int, str] = {}
    for name in names:
        if (other := first.setdefault(file.position(name), name)) != name:
            raise FreqSevError(f"{other!r} and {name!r} are the same column. Spell it one way.")


def text_columns(frame: pd.DataFrame) -> list[str]:
    return [name for name, values in frame.items() if pd.api.types.is_string_dtype(values.dtype)]
