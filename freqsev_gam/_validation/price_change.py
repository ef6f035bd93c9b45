"""Who would pay more and who less, if new premiums replaced the current ones."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints
from .._errors import FreqSevError
from .scoring import Outcomes

EDGES = -0.2, -0.1, -0.05, 0.05, 0.1, 0.2
_LARGE = 0.1


def by_change(rows: Outcomes, new: Floats, current: Floats, edges: Sequence[float]) -> pd.DataFrame:
    cuts = pd.to_numeric(pd.Series(np.ravel(edges)), errors="coerce").to_numpy(float)
    if not len(cuts) or not np.isfinite(cuts).all() or (np.diff(cuts) <= 0).any():
        raise FreqSevError(f"edges={edges!r} must be increasing shares, such as [-0.1, 0, 0.1].")
    names = [f"{100 * x:+.6g}%" for x in cuts]
    labels = [f"below {names[0]}", *map(" to ".join, pairwise(names)), f"{names[-1]} or more"]
    bands = cuts.searchsorted(np.round(new / current - 1, 12), side="right")
    table = _totals(rows, new, current, bands)
    return table.set_axis(pd.Index([labels[j] for j in table.index], name="price_change"))


def by_level(rows: Outcomes, new: Floats, current: Floats, codes: Ints) -> pd.DataFrame:
    table, change = _totals(rows, new, current, codes), new / current - 1
    for name, moved in {"share_down": change < -_LARGE, "share_up": change > _LARGE}.items():
        table[name] = np.bincount(codes, rows.exposure * moved) / table["exposure"]
    return table


def _totals(rows: Outcomes, new: Floats, current: Floats, codes: Ints) -> pd.DataFrame:
    columns = {"exposure": rows.exposure, "actual": rows.actual, "current": current, "new": new}
    sums = pd.DataFrame({"rows": 1} | columns).groupby(codes).sum()
    return sums.assign(
        change=sums["new"] / sums["current"] - 1,
        current_loss_ratio=sums["actual"] / sums["current"],
        new_loss_ratio=sums["actual"] / sums["new"],
    )
