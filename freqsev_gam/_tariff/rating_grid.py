"""Which tables a tariff has, and how each shows its rating columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints
from .._columns import holds_numbers, numbers
from .._design.variables import Factor
from .._errors import FreqSevError, listing, suggestion
from .._formula.calls import Call
from .._formula.expression import Expression, expression
from .._formula.formula import Term
from .._formula.sources import Source
from .._gam.model import regression_of
from .._premium.pricer import Pricer
from . import axes
from .axes import Axis
from .keys import Layout

Bands = Mapping[str, int | Floats]  # by column, a number of bands or their edges

_MOST_CELLS = 200_000
_PIECES = {1: 200, 2: 100, 3: 26}  # that a banded number is read in, by the columns of its table


@dataclass(frozen=True, eq=False)
class Table:
    """It crosses its columns. If it ``is_pair``, it holds what they add to their own tables."""

    axes: dict[str, Axis]
    is_pair: bool

    @cached_property
    def layout(self) -> Layout:
        return Layout(tuple(axis.key for axis in self.axes.values()))

    @property
    def shape(self) -> list[int]:
        """Of the values at which the model is read."""
        return [len(axis.values) for axis in self.axes.values()]

    @cached_property
    def nearest(self) -> Ints:
        """For each policy, the combination of values."""
        return np.ravel_multi_index([axis.nearest for axis in self.axes.values()], self.shape)

    @cached_property
    def rows(self) -> Ints:
        """For each policy, the row."""
        places = [axis.rows[axis.nearest] for axis in self.axes.values()]
        return np.ravel_multi_index(places, self.layout.shape)

    @property
    def base(self) -> int:
        return int(np.ravel_multi_index([x.base for x in self.axes.values()], self.layout.shape))


@dataclass(frozen=True, eq=False)
class Grid:
    """The columns that a model rates on, in a book. A number is shown at points, or in bands.

    Until its edges are chosen, a number that is to have so many bands has all the narrow ones.
    """

    pricer: Pricer
    policies: pd.DataFrame
    exposures: Floats
    points: int
    at: Mapping[str, Floats] = field(default_factory=dict)
    bands: Bands = field(default_factory=dict)

    @cached_property
    def terms(self) -> list[Term]:
        outcomes = self.pricer.outcome_columns
        return [t for t in self.pricer.terms if t.kind != "random" and t.columns != outcomes]

    @cached_property
    def sources(self) -> dict[str, Source]:
        return {source.name: source for term in self.terms for source in term.sources}

    @cached_property
    def values(self) -> dict[str, pd.Series]:
        return {name: source.read(self.policies) for name, source in self.sources.items()}

    def is_number(self, name: str) -> bool:
        coded = (f.takes_levels and not used.edges for f, used in _uses(name, self.terms))
        return holds_numbers(self.values[name]) and not all(coded)

    def is_cut(self, name: str, terms: Sequence[Term]) -> bool:
        """Whether these terms have it in bands already."""
        return all(used.source and used.edges for _, used in _uses(name, terms))

    def check_number(self, option: str, name: str) -> None:
        if name not in self.sources:
            way_out = suggestion(name, self.sources)
            raise FreqSevError(f"{option}= names {name!r}, which is not rated on. {way_out}")
        if not self.is_number(name):
            raise FreqSevError(f"{option}= is for numbers, but {name!r} is a factor. Leave it out.")

    @cached_property
    def tables(self) -> list[Table]:
        """Columns that share a term share a table, unless the term is a pure pair.

        Where a table would be too large, every term of two columns is taken as a pair.
        """
        twos = [term for term in self.terms if len(_names(term)) == 2]
        pure = [term for term in twos if term.calls[0].function in ("ti", "credibility")]
        for tables in map(self._with_pairs, (pure, twos)):
            if (largest := max(tables, key=_size, default=None)) is None:
                return []
            if _size(largest) <= _MOST_CELLS:
                return tables
        assert largest is not None
        raise FreqSevError(
            f"The interactions of {listing(largest.axes)} make {_size(largest):,} tariff cells; "
            f"the limit is {_MOST_CELLS:,}. Lower points=, or give shorter grids with at=."
        )

    def _with_pairs(self, apart: list[Term]) -> list[Table]:
        alone = [[name] for term in apart for name in _names(term)]
        blocks = _joined([_names(term) for term in self.terms if term not in apart] + alone)
        pairs: dict[frozenset[str], list[Term]] = {}
        for term in apart:
            if not any(set(block) >= set(_names(term)) for block in blocks):
                pairs.setdefault(frozenset(_names(term)), []).append(term)
        own = {}
        for block in blocks:
            for name in block:
                width = max(len(block), 1 + any(name in pair for pair in pairs))
                own[name] = self._axis(name, self.terms, len(block) == 1, _PIECES[min(width, 3)])
        tables = [Table({name: own[name] for name in block}, False) for block in blocks]
        for terms in pairs.values():
            sides = {
                name: own[name]
                if own[name].key.kind != "points" and not self.is_cut(name, terms)
                else self._axis(name, terms, base=own[name].base_value)
                for name in _names(terms[0])
            }
            tables.append(Table(sides, True))
        return tables

    def _axis(
        self,
        name: str,
        terms: Sequence[Term],
        alone: bool = False,
        pieces: int = 0,
        base: Any = None,
    ) -> Axis:
        """A column as these terms call for it. ``base`` is its value in the base policy."""
        source, values, uses = self.sources[name], self.values[name], _uses(name, self.terms)
        own = (each for term in self.terms for each in term.sources if each.name == name)
        may_be_missing = all(each.may_be_missing for each in own)
        gaps = values.isna().to_numpy() & may_be_missing
        if gaps.all():
            raise FreqSevError(f"{name!r} is missing in every row. Use a book that has it.")
        values, exposures = values[~gaps], self.exposures[~gaps]
        if self.is_number(name):
            axis = self._number_axis(name, numbers(values), exposures, terms, alone, pieces, base)
            return axis.with_gaps(gaps) if may_be_missing else axis
        axis = axes.level_axis(source, values, exposures)
        axis = axis.with_gaps(gaps) if gaps.any() else axis
        shrunk = (t.kind == "credibility" for t in self.terms if name in _names(t))
        if all(shrunk) and all(used.source for _, used in uses):
            return axis.with_other(self._fitted_levels(name))
        return axis

    def _number_axis(
        self,
        name: str,
        x: Floats,
        exposures: Floats,
        terms: Sequence[Term],
        alone: bool,
        pieces: int,
        base: float | None,
    ) -> Axis:
        source = self.sources[name]
        steps = np.unique([e for _, used in _uses(name, terms) if used.source for e in used.edges])
        is_asked = base is None and (name in self.bands or name in self.at)
        if self.is_cut(name, terms) and not is_asked:
            return axes.band_axis(source, x, exposures, axes.occupied(x, steps), steps, base)
        # A rate that jumps at each value is read at each, as far as a table can hold them.
        jumps = any(f.takes_levels and not used.edges for f, used in _uses(name, self.terms))
        if name in self.bands:
            asked = self.bands[name]
            most = max(pieces, _PIECES[1] * jumps, 2 * asked if isinstance(asked, int) else 0)
            fine = axes.occupied(x, np.union1d(axes.fine_edges(x, exposures, most), steps))
            edges = fine if isinstance(asked, int) else asked
            return axes.band_axis(source, x, exposures, edges, fine, None)
        grid = self.at.get(name)
        if grid is None:
            grid = axes.points_of(x, len(x) if jumps else self.points, alone, steps)
        return axes.point_axis(source, x, exposures, grid, base)

    def _fitted_levels(self, name: str) -> list[str]:
        designs = (regression_of(model).design for model in self.pricer.regressions.values())
        variables = (v for design in designs for term in design.terms for v in term.variables)
        merged = {whole for factor, _ in _uses(name, self.terms) for _, whole in factor.merge}
        return [
            level
            for v in variables
            if isinstance(v, Factor) and v.label == name
            for level in (*v.levels, *dict(v.pooled))
            if level not in merged
        ]


def _size(table: Table) -> int:
    return prod(table.shape)


def _names(term: Term) -> list[str]:
    return list(dict.fromkeys(source.name for source in term.sources))


def _uses(name: str, terms: Sequence[Term]) -> list[tuple[Call, Expression]]:
    return [
        (factor, used)
        for term in terms
        for factor in term.all_calls
        for used in map(expression, factor.arguments)
        if any(source.name == name for source in used.sources)
    ]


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
