"""The points at which a tariff shows each rating column, and the cells that it is made of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arrays import Floats, Ints
from .._columns import column, holds_numbers, level_label, levels, numbers
from .._errors import FreqSevError, listing, suggestion
from .._formula.calls import call
from .._formula.formula import Term

_WHOLE_VALUES = 150  # a column of no more whole numbers than this, such as an age, is shown in full
_MOST_CELLS = 200_000


@dataclass(frozen=True, eq=False)
class Axis:
    """One rating column: its points, and the point that each policy is nearest to."""

    values: pd.Series
    labels: list[str]
    is_number: bool
    nearest: Ints
    base: int  # the point with most exposure


def rating_axes(
    terms: Sequence[Term],
    policies: pd.DataFrame,
    exposures: Floats,
    points: int,
    at: Mapping[str, ArrayLike],
) -> list[dict[str, Axis]]:
    """The columns of the terms, in blocks. Columns that share a term share a block."""
    blocks: list[list[str]] = []
    for term in terms:
        joined = [block for block in blocks if set(block) & set(term.columns)]
        place = blocks.index(joined[0]) if joined else len(blocks)
        blocks = [block for block in blocks if block not in joined]
        names = [name for block in joined for name in block] + list(term.columns)
        blocks.insert(place, list(dict.fromkeys(names)))
    known = [name for block in blocks for name in block]
    for name in at.keys() - set(known):
        raise FreqSevError(f"at= names {name!r}, which is not rated on. {suggestion(name, known)}")

    calls = [factor for term in terms for factor in term.calls]
    calls += [call(factor.by) for factor in calls if factor.by]
    coded = {
        name
        for factor in calls
        if factor.function == "C" or factor.coded
        for name in factor.columns
    }

    def axis(name: str, alone: bool) -> Axis:
        values = column(policies, name)
        if name in coded or not holds_numbers(values):
            if name in at:
                raise FreqSevError(f"at= is for numbers, but {name!r} is a factor. Leave it out.")
            return _factor_axis(values, exposures)
        x = numbers(values)
        grid = _given_grid(name, at[name]) if name in at else _grid(x, points, alone)
        return _number_axis(x, grid, exposures)

    return [{name: axis(name, len(block) == 1) for name in block} for block in blocks if block]


def cells(block: Mapping[str, Axis], exposures: Floats) -> tuple[Ints, Floats]:
    """Every combination of a block's points, as a (columns, cells) array, and its exposure."""
    shape = [len(axis.labels) for axis in block.values()]
    if prod(shape) > _MOST_CELLS:
        raise FreqSevError(
            f"The interactions of {listing(block)} make {prod(shape):,} tariff cells; the limit is "
            f"{_MOST_CELLS:,}. Lower points=, or give shorter grids with at=."
        )
    cell = np.ravel_multi_index([axis.nearest for axis in block.values()], shape)
    exposure = np.bincount(cell, exposures, prod(shape)).astype(float)
    return np.indices(shape).reshape(len(shape), -1), exposure


def _factor_axis(values: pd.Series, exposures: Floats) -> Axis:
    codes, labels = levels(values)
    examples = values.iloc[np.unique(codes, return_index=True)[1]]
    return Axis(examples, labels, False, codes, int(np.bincount(codes, exposures).argmax()))


def _number_axis(x: Floats, grid: Floats, exposures: Floats) -> Axis:
    nearest = np.searchsorted((grid[1:] + grid[:-1]) / 2, x)
    labels = [level_label(value) for value in grid.tolist()]
    return Axis(
        pd.Series(grid), labels, True, nearest, int(np.bincount(nearest, exposures).argmax())
    )


def _grid(x: Floats, points: int, alone: bool) -> Floats:
    """Every value if there are few; or else the ends, and rounded quantiles of distinct values."""
    distinct = np.unique(x)
    whole = alone and len(distinct) <= _WHOLE_VALUES and not (distinct % 1).any()
    if whole or len(distinct) <= points:
        return distinct
    grid = np.quantile(distinct, np.linspace(0, 1, points), method="nearest")
    gaps = np.diff(grid)
    decimals = np.ceil(-np.log10(np.minimum(gaps[1:], gaps[:-1]) / 2))
    inner = [round(float(value), int(d)) for value, d in zip(grid[1:-1], decimals, strict=True)]
    return np.unique([grid[0], *inner, grid[-1]])


def _given_grid(name: str, values: ArrayLike) -> Floats:
    grid = np.unique(numbers(pd.Series(np.ravel(values), name=f"at[{name}]")))
    if not len(grid):
        raise FreqSevError(f"at= has no values for {name!r}. Give some, or leave it out.")
    return grid
