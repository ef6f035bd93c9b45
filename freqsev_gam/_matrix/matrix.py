"""The model matrix X, held as X = Z T: Z has a few non-zeros a row, and T is small and dense."""

import copy
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._threads import count_parts, each
from . import products
from .layout import Block, lay_out
from .products import Slots
from .tables import Tables

_WIDE = 250  # columns of Z, from which T is multiplied as a sparse matrix


class ModelMatrix:
    """The products that a fit needs, without the dense n x p matrix.

    With ``sort=True`` the rows are stored in the order ``self.order`` that suits the products, and
    every vector of rows, in or out, is in that order.
    """

    def __init__(self, blocks: Sequence[Block], n_rows: int, *, sort: bool = False) -> None:
        self.n_rows = n_rows
        self._transform, self._z, tables, self.order = lay_out(blocks, n_rows, sort)
        self._tables = Tables(tables, self._z) if tables else None

    @property
    def n_columns(self) -> int:
        return self._transform.shape[1]

    def arranged(self, rows: Any) -> Any:
        """A vector in the data's order, put in the matrix's."""
        return rows if self.order is None else rows.take(self.order)

    def restored(self, rows: Any) -> Any:
        """A vector in the matrix's order, put back in the data's."""
        if self.order is None:
            return rows
        result = np.empty_like(rows)
        result[self.order] = rows
        return result

    def _copy(self) -> "ModelMatrix":
        result = copy.copy(self)
        for cached in ("column_means", "_sparse", "_multiplier", "_parts"):
            vars(result).pop(cached, None)
        return result

    @cached_property
    def _multiplier(self) -> Any:
        """T, for products with square matrices. In a wide model it is mostly zeros."""
        if len(self._transform) < _WIDE:
            return self._transform
        from scipy import sparse

        return sparse.csr_array(self._transform)

    def keeping(self, kept: Mask) -> "ModelMatrix":
        """The matrix of some of the columns."""
        result = self._copy()
        result._transform = np.ascontiguousarray(self._transform[:, kept])
        return result

    def replacing(self, j: int, column: Floats) -> "ModelMatrix":
        """The matrix with other values in one column. They take a steady slot of their own."""
        result, (runs, fixed, steady, columns, moving) = self._copy(), self._z
        slot = np.full((len(fixed), 1), len(self._transform), np.uint16)
        fixed, steady = np.ascontiguousarray(np.hstack([fixed, slot])), np.vstack([steady, column])
        result._z = Slots(runs, fixed, steady, columns, moving)
        result._tables = self._tables and Tables(self._tables.members, result._z)
        result._transform = np.vstack([self._transform, np.eye(1, self.n_columns, j)])
        result._transform[:-1, j] = 0
        return result

    @cached_property
    def _parts(self) -> list[Slots]:
        """The runs, shared out for threads. A part has enough rows to be worth its own Z'WZ."""
        z, count = self._z, count_parts(self.n_rows, len(self._transform) ** 2 // 2)
        edges = z.runs.searchsorted(self.n_rows * np.arange(count + 1) // count).tolist()
        return [z._replace(runs=z.runs[a : b + 1], fixed=z.fixed[a:b]) for a, b in pairwise(edges)]

    def _summed(self, loop: Callable[..., None], rows: Floats, shape: tuple[int, ...]) -> Floats:
        def of(part: Slots) -> Floats:
            out = np.zeros(shape)
            loop(*part, rows, out)
            return out

        total, *rest = each(of, self._parts)
        for out in rest:
            total += out
        return total

    def dot(self, b: Floats, offset: Floats | None = None) -> Floats:
        """X b + offset."""
        out = np.zeros(self.n_rows) if offset is None else offset.copy()
        of_slots = self._transform @ b
        each(lambda part: products.product(*part, of_slots, out), self._parts)
        if self._tables:
            self._tables.add_product(of_slots, out)
        return out

    def transposed_dot(self, v: Floats) -> Floats:
        """X'v."""
        out = self._summed(products.transposed_product, v, self._transform.shape[:1])
        if self._tables:
            self._tables.add_transposed_product(v, out)
        return out @ self._transform

    @cached_property
    def column_means(self) -> Floats:
        return self.transposed_dot(np.full(self.n_rows, 1 / self.n_rows))

    def gram(self, w: Floats) -> Floats:
        """X'WX, with W = diag(w)."""
        out = self._summed(products.half_gram, w, self._transform.shape[:1] * 2)
        if self._tables:
            self._tables.add_half_gram(w, out)
        half = self._multiplier.T @ out @ self._multiplier
        return half + half.T

    def quadratic_forms(self, a: Floats) -> Floats:
        """x'Ax for each row x, with A symmetric."""
        out = np.zeros(self.n_rows)
        of_slots = np.ascontiguousarray(self._multiplier @ (2 * a) @ self._multiplier.T)
        each(lambda part: products.quadratic_forms(*part, of_slots, out), self._parts)
        if self._tables:
            self._tables.add_quadratic_forms(of_slots, out)
        return out

    def group_sums(self, v: Floats, groups: Ints, n_groups: int) -> Floats:
        """The sum of v x over the rows of each group, as a (groups, p) array."""
        from scipy import sparse

        shape = (n_groups, self.n_rows)
        return self.combined(sparse.csc_array((v, groups, np.arange(self.n_rows + 1)), shape=shape))

    def combined(self, weights: Any) -> Floats:
        """The product of a sparse (combinations, rows) matrix and X."""
        weights = weights.tocsr()
        result = (weights @ self._sparse) @ self._transform
        for table in self._tables.members if self._tables else []:
            result += weights @ table.values[table.cells] @ self._transform[table.span]
        return result

    def dense(self) -> Floats:
        """X itself."""
        tables = self._tables.members if self._tables else []
        of_tables = ((x.values @ self._transform[x.span])[x.cells] for x in tables)
        return sum(of_tables, self._sparse @ self._transform)

    @cached_property
    def _sparse(self) -> Any:
        from scipy import sparse

        runs, fixed, steady, columns, moving = self._z
        where = np.hstack([np.repeat(fixed, np.diff(runs), axis=0), columns.T])
        ones = np.ones((len(columns) - len(moving), self.n_rows))
        values = np.vstack([steady, moving, ones]).T
        starts = np.arange(self.n_rows + 1) * where.shape[1]
        shape = (self.n_rows, len(self._transform))
        return sparse.csr_array((values.ravel(), where.ravel(), starts), shape=shape)
