"""The values at which a tariff reads the model, for one rating column."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._arrays import Floats, Ints
from .._columns import level_label, levels
from .._formula.bands import band_labels, roundest
from .._formula.sources import MISSING, Source
from .keys import OTHER, Key

_WHOLE_VALUES = 150  # a column of no more whole numbers than this, such as an age, is shown in full


@dataclass(frozen=True, eq=False)
class Axis:
    """The model is read at each of the ``values``, and each policy is ``nearest`` to one.

    A value is in one of the key's ``rows``: a band has many. The base policy has the ``reference``.
    """

    key: Key
    values: pd.Series
    nearest: Ints
    rows: Ints
    reference: int

    @property
    def base(self) -> int:
        return int(self.rows[self.reference])

    @property
    def base_value(self) -> Any:
        return self.values.iloc[self.reference]

    def members(self) -> sparse.csr_array:
        """Which values each row is an average of. A band with none borrows the one next below."""
        empty = np.setdiff1d(np.arange(len(self.key.labels)), self.rows)
        borrowed = np.maximum(self.rows.searchsorted(empty) - 1, 0)
        where = np.append(self.rows, empty), np.append(np.arange(len(self.rows)), borrowed)
        return sparse.csr_array((np.ones(len(where[0])), where))

    def with_row(self, label: str, value: object) -> "Axis":
        """With one more row, which no policy is in."""
        if label in self.key.labels:
            return self
        dtype = object if self.key.kind == "levels" else float
        return replace(
            self,
            key=replace(self.key, labels=(*self.key.labels, label)),
            values=pd.Series([*self.values, value], dtype=dtype),
            rows=np.append(self.rows, len(self.key.labels)),
        )

    def with_gaps(self, gaps: Any) -> "Axis":
        """With a row for the missing values. So far the axis knew only the other policies."""
        axis = self.with_row(MISSING, np.nan)
        nearest = np.full(len(gaps), axis.rows.searchsorted(axis.key.position(MISSING)))
        nearest[~gaps] = self.nearest
        return replace(axis, nearest=nearest)

    def with_other(self, known: list[str]) -> "Axis":
        """With every level that the fit saw, and a row for any that it did not."""
        axis = self
        for label in [*known, OTHER]:
            axis = axis.with_row(label, label)
        return axis


def level_axis(source: Source, values: pd.Series, exposures: Floats) -> Axis:
    codes, labels = levels(values)
    examples = values.iloc[np.unique(codes, return_index=True)[1]]
    key, base = Key(source, "levels", tuple(labels)), np.bincount(codes, exposures).argmax()
    return Axis(key, examples, codes, np.arange(len(labels)), int(base))


def point_axis(
    source: Source, x: Floats, exposures: Floats, grid: Floats, base: float | None
) -> Axis:
    grid = grid if base is None else np.union1d(grid, base)
    nearest = np.searchsorted((grid[1:] + grid[:-1]) / 2, x)
    key = Key(source, "points", tuple(map(level_label, grid.tolist())), grid)
    place = np.bincount(nearest, exposures).argmax() if base is None else grid.searchsorted(base)
    return Axis(key, pd.Series(grid), nearest, np.arange(len(grid)), int(place))


def band_axis(
    source: Source, x: Floats, exposures: Floats, edges: Floats, finer: Floats, base: float | None
) -> Axis:
    """Each band is cut again at the ``finer`` edges, and each piece is read at its median."""
    pieces = np.union1d(edges, finer).searchsorted(x, side="right")
    nearest = np.unique(pieces, return_inverse=True)[1]
    order, weights = np.argsort(x), np.bincount(nearest, exposures)
    middles = np.cumsum(exposures[order]).searchsorted(np.cumsum(weights) - weights / 2)
    last = np.cumsum(counts := np.bincount(nearest)) - 1
    values = x[order[np.clip(middles, last - counts + 1, last)]]
    rows = edges.searchsorted(values, side="right")
    if base is None:
        inside = np.cumsum(weights * (rows == np.bincount(rows, weights).argmax()))
        reference = inside.searchsorted(inside[-1] / 2)
    else:
        reference = np.abs(rows - edges.searchsorted(base, side="right")).argmin()
    key = Key(source, "bands", tuple(band_labels(edges.tolist())), edges)
    return Axis(key, pd.Series(values), nearest, rows, int(reference))


def occupied(x: Floats, edges: Floats) -> Floats:
    """The edges that start a band with a policy in it. The model has no rate for another."""
    return edges[np.unique(edges.searchsorted(x, side="right"))[1:] - 1]


def fine_edges(x: Floats, exposures: Floats, most: int) -> Floats:
    """Round edges for so many narrow bands: half go by exposure, and half by distinct values."""
    marks = distinct = np.unique(x)
    if len(distinct) > most:
        shares = np.linspace(0, 1, most // 2)
        marks = np.union1d(
            np.quantile(x, shares, weights=exposures, method="inverted_cdf"),
            np.quantile(distinct, shares, method="nearest"),
        )
    if not (distinct % 1).any() and len(marks) == len(distinct):
        return marks[1:]
    edges = np.array(list(map(roundest, marks[:-1].tolist(), marks[1:].tolist())))
    return occupied(x, edges if (distinct % 1).any() else np.ceil(edges))


def points_of(x: Floats, points: int, alone: bool, steps: Floats) -> Floats:
    """Every value if there are few; or else the ends, and rounded quantiles of distinct values.

    Where the rate has ``steps``, there is a point on either side of each.
    """
    distinct = np.unique(x)
    steps = steps[(steps > distinct[0]) & (steps <= distinct[-1])]
    sides = np.append(steps, distinct[distinct.searchsorted(steps) - 1])
    whole = alone and len(distinct) <= _WHOLE_VALUES and not (distinct % 1).any()
    if whole or len(distinct) <= points:
        return np.union1d(distinct, sides)
    grid = np.quantile(distinct, np.linspace(0, 1, points), method="nearest")
    gaps = np.diff(grid)
    decimals = np.ceil(-np.log10(np.minimum(gaps[1:], gaps[:-1]) / 2))
    inner = [round(float(value), int(d)) for value, d in zip(grid[1:-1], decimals, strict=True)]
    return np.union1d([grid[0], *inner, grid[-1]], sides)
