"""The checked arguments of a distribution: probabilities and amounts."""

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats
from .._errors import FreqSevError

_HIGHEST_PROBABILITY = 1 - 1e-7  # the sums over N are good to about 1e-10


def probabilities(q: ArrayLike) -> Floats:
    """The levels of a quantile or a tail mean, as an array."""
    levels = _floats(q)
    if not ((levels >= 0) & (levels <= _HIGHEST_PROBABILITY)).all():
        raise FreqSevError(f"q must lie from 0 to {_HIGHEST_PROBABILITY}, such as 0.995.")
    return levels


def amounts(x: ArrayLike) -> Floats:
    """The points of a cdf or a density, as an array."""
    points = _floats(x)
    if np.isnan(points).any():
        raise FreqSevError("The amounts x must be numbers, with none missing.")
    return points


def _floats(values: ArrayLike) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        return np.array(np.nan)
