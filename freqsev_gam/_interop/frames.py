"""What the libraries that keep X and y apart need in order to meet a formula."""

import pandas as pd

from .._columns import has_column


def free_name(frame: pd.DataFrame, name: str) -> str:
    """A name for a new column that hides none of the frame's."""
    while has_column(frame, name):
        name += "_"
    return name
