"""An exposure or a weight: a column, or ``I(days / 365.25)`` or ``years(start, end)``."""

import re

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._columns import column, exposures_to_price, has_column
from .._errors import FreqSevError
from .expression import expression


def is_derived(text: str) -> bool:
    return bool(re.fullmatch(r"(I|years|days)\(.+\)", text, re.DOTALL))


def columns_behind(frame: pd.DataFrame, text: str) -> tuple[str, ...]:
    return expression(text).columns if is_derived(text) and not has_column(frame, text) else (text,)


def can_derive(frame: pd.DataFrame, text: str) -> bool:
    return all(has_column(frame, name) for name in columns_behind(frame, text))


def derive(frame: pd.DataFrame, text: str) -> pd.Series:
    """A column that has the text as its name comes first."""
    is_column = columns_behind(frame, text) == (text,)
    return column(frame, text) if is_column else expression(text).evaluate(frame)


def exposures_of(frame: pd.DataFrame, text: str | None) -> Floats:
    """Of rows that are to be priced."""
    if text is None:
        return np.ones(len(frame))
    if not can_derive(frame, text):
        raise FreqSevError(
            f"The model was fitted with the exposure {text!r}, and the new data have no such "
            "column. Add it, with 1 for a premium per unit of exposure."
        )
    return exposures_to_price(derive(frame, text))
