"""The distinct values of a column, and the distinct combinations of several."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints

LEAST_REPEATS = 8  # rows to a value, on average, for a code into a table to pay


class Cells(NamedTuple):
    """Row i is at ``points[:, codes[i]]``. There are no codes where the rows hardly repeat."""

    points: Floats  # (columns, cells), in increasing order
    codes: Ints | None


def distinct(x: Floats) -> Cells:
    """Whole numbers in a short range, like ages, need neither a sort nor a hash."""
    if len(x) and x[0] % 1 == 0 and (span := x.max() - (least := x.min())) < len(x) / LEAST_REPEATS:
        keys = (x - least).astype(np.intp)
        if np.array_equal(keys + least, x):
            codes, used = _renumbered(keys, int(span) + 1)
            return Cells(least + used[None], codes)
    values = np.unique(x)
    if len(values) * LEAST_REPEATS > len(x):
        return Cells(values[None], None)
    return Cells(values[None], pd.Index(values).get_indexer(pd.Index(x)).astype(np.int32))


def combined(columns: list[Cells], most: int) -> Cells | None:
    """The combinations that some row has, unless there are over ``most``."""
    points, codes = columns[0]
    for (values,), more in columns[1:]:
        if codes is None or more is None:
            return None
        keys = codes.astype(np.intp) * len(values) + more
        codes, used = _renumbered(keys, points.shape[1] * len(values))
        points = np.vstack([points[:, used // len(values)], values[used % len(values)]])
    return None if codes is None or points.shape[1] > most else Cells(points, codes)


def _renumbered(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """Codes from 0 for keys below ``count``, and the key of each code."""
    if count > 4 * len(keys):
        codes, used = pd.factorize(keys, sort=True)
        return codes.astype(np.int32), used
    seen = np.zeros(count, bool)
    seen[keys] = True
    return (np.cumsum(seen, dtype=np.int32) - 1).take(keys), np.flatnonzero(seen)
