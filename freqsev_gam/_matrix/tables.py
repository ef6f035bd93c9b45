"""Products with a table: a term whose rows of X are each one of some thousands.

A tensor of two ages is such a term. Sums by cell lose nothing, and its product with another slot
costs a row a few vector additions, where its 16 B-splines would cost 16 scattered ones.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._compile import compiled
from .._threads import each, row_parts
from .lanes import LANES, add_lanes
from .products import Slots


class Table(NamedTuple):
    """Row i of Z has ``values[cells[i]]`` in the columns ``span``, a multiple of four."""

    cells: Ints
    values: Floats
    span: slice

    def totals(self, v: Floats) -> Floats:
        """The sum of v in each cell."""
        out = np.zeros(len(self.values))
        _add(self.cells, v, out)
        return out

    def crossed(self, where: Ints, count: int, w: Floats) -> Floats:
        """The sum of w times the table's row, over the rows with each value of ``where``."""
        out = np.zeros((count, self.values.shape[1]))
        _add_rows(self.cells, self.values, where, w, out)
        return out


class _Slot(NamedTuple):
    where: Ints  # each row's column
    values: Floats | None  # None for ones


class Tables:
    """The tables' part of each product in ``products``. They come in order of size."""

    def __init__(self, tables: list[Table], slots: Slots) -> None:
        self.members, self._z = tables, slots

    @cached_property
    def _pairs(self) -> list[tuple[Table, Table | _Slot]]:
        """Each table with itself, with the smaller ones and with each slot; the largest first."""
        z, tables = self._z, self.members
        where = [*np.repeat(z.fixed.T, np.diff(z.runs), axis=1), *z.columns]
        values = [*z.steady, *z.moving, *[None] * (len(z.columns) - len(z.moving))]
        slots: list[Table | _Slot] = list(map(_Slot, where, values))
        return [(x, y) for j, x in enumerate(tables) for y in [*slots, *tables[: j + 1]]][::-1]

    def add_product(self, b: Floats, out: Floats) -> None:
        self._add_cells([table.values @ b[table.span] for table in self.members], out)

    def _add_cells(self, of_cells: list[Floats], out: Floats) -> None:
        def add(rows: slice) -> None:
            for table, values in zip(self.members, of_cells, strict=True):
                _read(table.cells[rows], values, out[rows])

        each(add, row_parts(len(out)))

    def add_transposed_product(self, v: Floats, out: Floats) -> None:
        def add(table: Table) -> None:
            out[table.span] += table.totals(v) @ table.values

        each(add, self.members)

    def add_half_gram(self, w: Floats, out: Floats) -> None:
        def block(pair: tuple[Table, Table | _Slot]) -> tuple[slice, slice, Floats]:
            table, other = pair
            if other is table:
                return table.span, table.span, (table.values.T * table.totals(w)) @ table.values / 2
            if isinstance(other, Table):
                sums = table.crossed(other.cells, len(other.values), w)
                return other.span, table.span, other.values.T @ sums
            weights = w if other.values is None else w * other.values
            return slice(None), table.span, table.crossed(other.where, len(out), weights)

        for rows, columns, sums in each(block, self._pairs):
            out[rows, columns] += sums

    def add_quadratic_forms(self, a: Floats, out: Floats) -> None:
        def own(table: Table) -> Floats:
            left = table.values @ a[table.span, table.span]
            return np.einsum("ij,ij->i", left, table.values) / 2

        self._add_cells(each(own, self.members), out)
        lookups = [
            (table, _Slot(other.cells, None), other.values @ a[other.span, table.span])
            if isinstance(other, Table)
            else (table, other, np.ascontiguousarray(a[:, table.span]))
            for table, other in self._pairs
            if other is not table
        ]

        def add(rows: slice) -> None:
            found = np.empty_like(out[rows])
            for table, (where, values), lookup in lookups:
                _read_rows(table.cells[rows], table.values, where[rows], lookup, found)
                out[rows] += found if values is None else found * values[rows]

        each(add, row_parts(len(out)))


@compiled
def _add(cells: Ints, v: Floats, out: Floats) -> None:
    for i in range(len(cells)):
        out[cells[i]] += v[i]


@compiled
def _read(cells: Ints, of_cells: Floats, out: Floats) -> None:
    for i in range(len(cells)):
        out[i] += of_cells[cells[i]]


@compiled
def _add_rows(cells: Ints, values: Floats, where: Ints, w: Floats, out: Floats) -> None:
    width = values.shape[1]
    for i in range(len(cells)):
        source, target, weight = cells[i] * width, where[i] * width, w[i]
        for k in range(0, width, LANES):
            add_lanes(out, target + k, weight, values, source + k)


@compiled
def _read_rows(cells: Ints, values: Floats, where: Ints, a: Floats, out: Floats) -> None:
    for i in range(len(cells)):
        left, right, total = a[where[i]], values[cells[i]], 0.0
        for k in range(len(left)):
            total += left[k] * right[k]
        out[i] = total
