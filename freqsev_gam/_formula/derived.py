"""An exposure or a weight: a column, or ``I(days / 365.25)`` or ``years(start, end)``."""

import re

import pandas as pd

from .._columns import column, has_column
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
