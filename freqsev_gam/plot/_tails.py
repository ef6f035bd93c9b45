"""Keeping a few far values from squeezing all the others into a corner of the axes."""

import numpy as np

from .._arrays import Floats
from .._errors import counted

_TAIL = 0.005  # of the rows, at each end
_MOST_ROOM = 0.5  # that a tail may take, as a share of the room of the rest


def bulk(x: Floats, weights: Floats | None = None) -> tuple[float, float]:
    """The range of ``x``, less each tail that is both thin and long."""
    low, high = np.quantile(x, [_TAIL, 1 - _TAIL], method="inverted_cdf", weights=weights)
    room = _MOST_ROOM * (high - low) if high > low else np.inf
    return (low if low - x.min() > room else x.min()), (high if x.max() - high > room else x.max())


def noting(label: str, left_out: int, noun: str = "row") -> str:
    """An axis label that owns up to what is not drawn."""
    return f"{label}\n({counted(left_out, f'outlying {noun}')} not shown)" if left_out else label
