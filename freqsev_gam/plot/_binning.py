"""Means of residuals over groups of rows, for data in which one row says almost nothing."""

import numpy as np
import pandas as pd
from scipy import special

from .._arrays import Floats
from .._validation.metrics import equal_bins

_LEAST_ROWS = 10  # in a bin, on average


def binned(rows: pd.DataFrame, bins: int, level: float) -> Floats:
    """The weighted means of ``x`` and of ``fit + residual``, and the ends of the latter's interval.

    The bins are of ``x``, and equal in ``precision``. An interval has the model's variance, or its
    own rows' if that is larger, so that one huge claim does not pass for a lack of fit.
    """
    x, fit, residual, precision = rows[["x", "fit", "residual", "precision"]].to_numpy().T
    groups = equal_bins(x, precision, max(min(bins, len(x) // _LEAST_ROWS), 1))
    groups = np.unique(groups, return_inverse=True)[1]
    total = np.bincount(groups, precision)

    def mean(values: Floats) -> Floats:
        return np.bincount(groups, precision * values) / total

    spread = mean(precision * (residual - mean(residual)[groups]) ** 2)
    y, reach = (
        mean(fit + residual),
        special.ndtri((1 + level) / 2) * np.sqrt(np.maximum(spread, 1) / total),
    )
    return np.array([mean(x), y, y - reach, y + reach])
