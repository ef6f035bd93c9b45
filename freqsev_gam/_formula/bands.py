"""``cut(x, [25, 30])``: a number as bands that are closed on the left and open at both ends."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._columns import level_label
from .._errors import FreqSevError


def checked_edges(text: str, edges: object) -> tuple[float, ...]:
    if not (
        isinstance(edges, tuple)
        and edges
        and all(isinstance(x, int | float) and abs(x) < 1e300 for x in edges)
        and all(a < b for a, b in pairwise(edges))
    ):
        raise FreqSevError(
            f"{text} needs one number, and a list of edges in increasing order, as in "
            "cut(age, [25, 30, 45])."
        )
    return tuple(map(float, edges))


def band_labels(edges: Iterable[float]) -> list[str]:
    if not (names := list(map(level_label, edges))):
        return ["all"]
    return [f"<{names[0]}", *(f"[{a}, {b})" for a, b in pairwise(names)), f">={names[-1]}"]


def banded(x: Floats, edges: tuple[float, ...]) -> pd.Categorical:
    """An undefined number has no band."""
    codes = np.where(np.isfinite(x), np.searchsorted(edges, x, side="right"), -1)
    return pd.Categorical.from_codes(codes, pd.Index(band_labels(edges)))


def roundest(low: float, high: float) -> float:
    """A round edge above ``low``, and at most ``high``."""
    finest = int(np.ceil(-np.log10(high - low))) + 1
    trials = (round((low + high) / 2, decimals) for decimals in range(finest - 6, finest + 1))
    return next((x for x in trials if low < x <= high), high)
