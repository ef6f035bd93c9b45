"""The points at which a tariff shows each rating column, and the cells that it is made of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arrays import Floats, Ints
from .._columns import column, holds_numbers, level_label, levels, numbers
from .._errors import FreqSevError, listing, suggestion
from .._formula.bands import banded
from .._formula.expression import expression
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


@dataclass(frozen=True, eq=False)
class Grid:
    """The tables of a tariff. Each column is in one of the ``blocks``, which cross their columns.

    A table of the ``pairs`` holds what two columns of different blocks add to those.
    """

    blocks: list[dict[str, Axis]]
    pairs: list[dict[str, Axis]]


def rating_grid(
    terms: Sequence[Term],
    policies: pd.DataFrame,
    exposures: Floats,
    points: int,
    at: Mapping[str, ArrayLike],
) -> Grid:
    """Columns that share a term share a block, unless the term is a pure pair.

    Where a block would be too large, every term of two columns is taken as a pair.
    """
    known = list(dict.fromkeys(name for term in terms for name in term.columns))
    for name in at.keys() - set(known):
        raise FreqSevError(f"at= names {name!r}, which is not rated on. {suggestion(name, known)}")
    axes = _Axes(policies, exposures, points, at)

    def with_pairs(apart: list[Term]) -> Grid:
        groups = [[name] for term in apart for name in term.columns]
        blocks = [
            {name: axes.of(name, terms, alone=len(names) == 1) for name in names}
            for names in _joined([list(t.columns) for t in terms if t not in apart] + groups)
        ]
        base = {name: axis.values.iloc[axis.base] for b in blocks for name, axis in b.items()}
        pairs = {}
        for term in apart:
            if not any(block.keys() >= set(term.columns) for block in blocks):
                same = [other for other in apart if set(other.columns) == set(term.columns)]
                table = {name: axes.of(name, same, base=base[name]) for name in same[0].columns}
                pairs[same[0]] = table
        return Grid(blocks, list(pairs.values()))

    twos = [term for term in terms if len(term.columns) == 2]
    grid = with_pairs([term for term in twos if term.calls[0].function in ("ti", "credibility")])
    fits = all(prod(_shape(block)) <= _MOST_CELLS for block in grid.blocks)
    return grid if fits else with_pairs(twos)


def _joined(groups: list[list[str]]) -> list[list[str]]:
    """The groups, with those that share a name made one."""
    blocks: list[list[str]] = []
    for group in groups:
        joined = [block for block in blocks if set(block) & set(group)]
        place = blocks.index(joined[0]) if joined else len(blocks)
        blocks = [block for block in blocks if block not in joined]
        names = [name for block in joined for name in block] + group
        blocks.insert(place, list(dict.fromkeys(names)))
    return [block for block in blocks if block]


@dataclass(frozen=True, eq=False)
class _Axes:
    policies: pd.DataFrame
    exposures: Floats
    points: int
    at: Mapping[str, ArrayLike]

    def of(self, name: str, terms: Sequence[Term], alone: bool = False, base: Any = None) -> Axis:
        """A column at the points that these terms call for. ``base`` is the base policy's."""
        values = column(self.policies, name)
        uses = [
            (factor, expression(text))
            for term in terms
            for factor in term.all_calls
            for text in factor.arguments
            if name in expression(text).columns
        ]
        coded = any((f.function == "C" or f.coded) and not used.edges for f, used in uses)
        edges = sorted({x for _, used in uses if used.source for x in used.edges})
        if coded or not holds_numbers(values):
            if name in self.at and base is None:
                raise FreqSevError(f"at= is for numbers, but {name!r} is a factor. Leave it out.")
            axis = _factor_axis(values, self.exposures)
            return axis if base is None else replace(axis, base=axis.values.tolist().index(base))
        x = numbers(values)
        if name not in self.at and all(used.source and used.edges for _, used in uses):
            return _band_axis(x, tuple(edges), self.exposures, base)
        if name in self.at:
            grid = _given_grid(name, self.at[name])
        else:
            grid = np.union1d(_grid(x, self.points, alone), np.clip(edges, x.min(), x.max()))
        return _number_axis(x, grid, self.exposures, base)


def _shape(block: Mapping[str, Axis]) -> list[int]:
    return [len(axis.labels) for axis in block.values()]


def cells(block: Mapping[str, Axis], exposures: Floats) -> tuple[Ints, Floats]:
    """Every combination of a block's points, as a (columns, cells) array, and its exposure."""
    shape = _shape(block)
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


def _band_axis(x: Floats, edges: tuple[float, ...], exposures: Floats, base: float | None) -> Axis:
    axis = _factor_axis(pd.Series(banded(x, edges)), exposures)
    examples = pd.Series(x[axis.values.index])
    if base is None:
        return replace(axis, values=examples)
    own = np.searchsorted(edges, [base, *examples], side="right")
    return replace(axis, values=examples, base=int(np.abs(own[1:] - own[0]).argmin()))


def _number_axis(x: Floats, grid: Floats, exposures: Floats, base: float | None) -> Axis:
    grid = grid if base is None else np.union1d(grid, base)
    nearest = np.searchsorted((grid[1:] + grid[:-1]) / 2, x)
    labels = [level_label(value) for value in grid.tolist()]
    place = np.bincount(nearest, exposures).argmax() if base is None else grid.searchsorted(base)
    return Axis(pd.Series(grid), labels, True, nearest, int(place))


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
