"""Premiums that came from elsewhere: the current rates, or another program's."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._columns import column, has_column, numbers, refuse_rows
from .._errors import FreqSevError, Note, counted, prefixed
from .._formula.expression import expression
from .._formula.formula import quote
from .._portfolio.portfolio import Portfolio


def is_outside(given: object) -> bool:
    return isinstance(given, str | list | tuple) or len(getattr(given, "shape", ())) == 1


def is_arithmetic(text: str) -> bool:
    return any(sign in text for sign in "*/+(")


def outside_premiums(name: str, given: object, book: Portfolio) -> Floats:
    """From a column, arithmetic on columns, a Series with the rows' labels, or an array."""
    index = book.data.index
    with prefixed(f"For the premiums {name!r}"):
        if isinstance(given, str):
            is_column = has_column(book.data, given) or not is_arithmetic(given)
            values = (
                column(book.data, given) if is_column else expression(given).evaluate(book.data)
            )
        elif isinstance(given, pd.Series) and not given.index.equals(index):
            if not (given.index.is_unique and index.isin(given.index).all()):
                raise FreqSevError(
                    "The Series lacks some of the rows' labels, or repeats one. If it is in the "
                    "rows' order, pass its .to_numpy()."
                )
            values = given.reindex(index).rename(name)
        else:
            if (array := np.asarray(given)).shape != (len(book),):
                raise FreqSevError(
                    f"There are {counted(array.size, 'value')} for {counted(len(book), 'row')}. "
                    "Give one for each row that the repairs left, or name a column."
                )
            values = pd.Series(array, index, name=name)
        found = numbers(values, allow_missing=True)
        fault, way_out = "A premium is missing, zero or negative", "Correct or drop those rows."
        refuse_rows(index, ~(found > 0), fault, way_out)
    return found


def yearly_rates(name: str, given: object, premiums: Floats, book: Portfolio) -> Iterator[Note]:
    """A note if the premiums do not grow with the exposure."""
    x, y = np.log(book.exposures), np.log(premiums)
    if x.std() < 0.1 or book.rows == "cells" or len(x) < 30:
        return
    slope = np.cov(x, y, bias=True)[0, 1] / x.var()
    if slope + 2 * y.std() / x.std() / len(x) ** 0.5 < 0.5:
        text = f"{quote(given)} * {book.exposure}" if isinstance(given, str) else None
        yield Note(
            f"The premiums {name!r} hardly grow with the exposure, so they may be yearly rates. "
            "They are judged as the premiums for each row's own cover. If they are yearly, "
            + (f"give {text!r}." if text else "multiply them by the exposure.")
        )
