"""The model matrix X, held as X = Z T: Z has a few non-zeros a row, and T is small and dense."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats, Ints, Mask
from . import products

_MOST_CROSSED = 300  # levels, so that the tables of pairs stay in cache
_WIDE = 250  # columns, from which T is multiplied as a sparse matrix


@dataclass(frozen=True, eq=False)
class Block:
    """One term's part of Z and T. Slot s of row i has ``values[s, i]`` in column
    ``first[i] + pattern[s]``.

    ``first=None`` stands for zeros, and ``values=None`` for a single slot of ones.
    """

    transform: Floats  # (columns of Z, coefficients)
    first: Ints | None = None
    values: Floats | None = None
    pattern: Sequence[int] = (0,)
    sums_to_one: bool = False  # along every row


class Slots(NamedTuple):
    """Z as the row loops take it. ``products`` explains the layout."""

    runs: Ints
    fixed: Ints
    steady: Floats
    columns: Ints
    moving: Floats


class ModelMatrix:
    """The products that a fit needs, without the dense n x p matrix.

    With ``sort=True`` the rows are stored in the order ``self.order`` that suits the products, and
    every vector of rows, in or out, is in that order.
    """

    def __init__(self, blocks: Sequence[Block], n_rows: int, *, sort: bool = False) -> None:
        self.n_rows = n_rows
        blocks = _crossed(_widened(blocks), n_rows) if sort else _widened(blocks)
        self._transform = np.vstack([block.transform for block in blocks])
        starts = np.cumsum([0] + [len(block.transform) for block in blocks]).tolist()

        lead = _lead(blocks, n_rows) if sort else None
        self.order: Ints | None = None
        edges, keys = np.array([0, n_rows]), np.zeros(1, int)
        if lead is not None and lead.first is not None:
            self.order = np.argsort(lead.first.astype(np.uint16), kind="stable")
            counts = np.bincount(lead.first)
            keys = np.flatnonzero(counts)
            edges = np.append(0, np.cumsum(counts[keys]))
        runs = np.union1d(edges, np.arange(0, n_rows, products.RUN))
        run_keys = keys[np.searchsorted(edges, runs[:-1], side="right") - 1]

        fixed, steady = [], []
        valued: list[tuple[Ints, Floats | None]] = []
        unit: list[tuple[Ints, Floats | None]] = []
        for block, start in zip(blocks, starts, strict=False):
            for slot, shift in enumerate(block.pattern):
                values = None if block.values is None else block.values[slot]
                if block.first is None or block is lead:
                    fixed.append(start + shift + run_keys * (block is lead))
                    steady.append(np.ones(n_rows) if values is None else values)
                else:
                    columns = block.first.astype(np.uint16) + np.uint16(start + shift)
                    (unit if values is None else valued).append((columns, values))
        self._z = Slots(
            runs=runs,
            fixed=np.array(fixed, np.uint16).reshape(len(fixed), len(run_keys)).T.copy(),
            steady=self._gathered(steady, float),
            columns=self._gathered([columns for columns, _ in valued + unit], np.uint16),
            moving=self._gathered([values for _, values in valued], float),
        )

    def _gathered(self, vectors: Sequence[Any], dtype: type) -> Any:
        result: Any = np.empty((len(vectors), self.n_rows), dtype)
        for row, vector in zip(result, vectors, strict=True):
            row[:] = self.arranged(vector)
        return result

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
        for cached in ("column_means", "_sparse", "_multiplier"):
            vars(result).pop(cached, None)
        return result

    @cached_property
    def _multiplier(self) -> Any:
        """T, for products with square matrices. In a wide model it is mostly zeros."""
        if self.n_columns < _WIDE:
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
        result._transform = np.vstack([self._transform, np.eye(1, self.n_columns, j)])
        result._transform[:-1, j] = 0
        return result

    def dot(self, b: Floats, offset: Floats | None = None) -> Floats:
        """X b + offset."""
        out = np.zeros(self.n_rows) if offset is None else offset.copy()
        products.product(*self._z, self._transform @ b, out)
        return out

    def transposed_dot(self, v: Floats) -> Floats:
        """X'v."""
        out = np.zeros(len(self._transform))
        products.transposed_product(*self._z, v, out)
        return out @ self._transform

    @cached_property
    def column_means(self) -> Floats:
        return self.transposed_dot(np.full(self.n_rows, 1 / self.n_rows))

    def gram(self, w: Floats) -> Floats:
        """X'WX, with W = diag(w)."""
        out = np.zeros((len(self._transform),) * 2)
        products.half_gram(*self._z, w, out)
        half = self._multiplier.T @ out @ self._multiplier
        return half + half.T

    def quadratic_forms(self, a: Floats) -> Floats:
        """x'Ax for each row x, with A symmetric."""
        out = np.zeros(self.n_rows)
        of_slots = np.ascontiguousarray(self._multiplier @ (2 * a) @ self._multiplier.T)
        products.quadratic_forms(*self._z, of_slots, out)
        return out

    def group_sums(self, v: Floats, groups: Ints, n_groups: int) -> Floats:
        """The sum of v x over the rows of each group, as a (groups, p) array."""
        from scipy import sparse

        shape = (n_groups, self.n_rows)
        return self.combined(sparse.csc_array((v, groups, np.arange(self.n_rows + 1)), shape=shape))

    def combined(self, weights: Any) -> Floats:
        """The product of a sparse (combinations, rows) matrix and X."""
        return (weights.tocsr() @ self._sparse) @ self._transform

    def dense(self) -> Floats:
        """X itself."""
        return self._sparse @ self._transform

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


def _widened(blocks: Sequence[Block]) -> list[Block]:
    """The blocks that Z needs, each with its whole rows of T.

    An intercept needs no slot beside a block whose rows sum to one: it is that block's row sum.
    """
    edges = np.cumsum([0] + [block.transform.shape[1] for block in blocks]).tolist()
    wide = []
    for block, start, stop in zip(blocks, edges, edges[1:], strict=False):
        wide.append(replace(block, transform=np.zeros((len(block.transform), edges[-1]))))
        wide[-1].transform[:, start:stop] = block.transform
    if blocks[0].first is None and blocks[0].values is None:
        for block in wide[1:]:
            if block.sums_to_one:
                block.transform[:, 0] = 1
                return wide[1:]
    return wide


def _crossed(blocks: list[Block], n_rows: int) -> list[Block]:
    """Small factors joined into one, with a level for each pair of theirs.

    X'WX costs a pass for each pair of slots, so one slot fewer saves many passes.
    """
    most = min(_MOST_CROSSED, n_rows // 500)
    coded = [block for block in blocks if block.first is not None and block.values is None]
    others = [block for block in blocks if block not in coded]
    while len(coded) > 1:
        a, b, *rest = sorted(coded, key=lambda block: len(block.transform))
        if len(a.transform) * len(b.transform) > most:
            break
        assert a.first is not None
        assert b.first is not None
        transform = (a.transform[:, None] + b.transform).reshape(-1, a.transform.shape[1])
        coded = [Block(transform, a.first * len(b.transform) + b.first), *rest]
    return others + coded


def _lead(blocks: Sequence[Block], n_rows: int) -> Block | None:
    """The block to sort the rows by: the one with most slots, if its runs would be long enough."""
    sortable = [b for b in blocks if b.first is not None and 4 * len(b.transform) <= n_rows]
    return max(sortable, key=lambda block: len(block.pattern), default=None)
