"""The unpenalized columns that those before them span, or nearly span.

Cross products hold half the digits of the columns. They cannot tell the cube of a calendar year,
of which the lower powers leave a millionth, from a column that is aliased. So a doubtful column of
numbers is regressed on the others row by row. If more than rounding is left, that remainder takes
its place, and the solver meets a well-conditioned matrix of the same span.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import lapack

from .._arrays import Floats
from .._design.parametric import ParametricTerm
from .._design.terms import Design, Remainder
from .._design.variables import Quantity, Values
from .._errors import FreqSevError
from .._matrix.matrix import ModelMatrix
from .predictor import origin_shift

# Each is a share of a sum of squares.
_DOUBTFUL = 1e-8  # of the parts that cancel in a remainder: cross products keep too few digits
_STORED = 1e-10  # of a column: what the rounding of stored data, or of a spline, may leave
_COMPUTED = 1e-26  # of the parts that cancel, uncentred: what floating point leaves of nothing
_CONSTANT = 1e-24  # of a column, left after it is centred

_INVOLVED = 1e-6  # of a column, for another to count as a part of it
_REFINEMENTS = 2


def without_aliased(
    design: Design, matrix: ModelMatrix, weights: Floats, values: Values
) -> tuple[Design, ModelMatrix, Floats]:
    """The design and the matrix of the columns that add something, and their X'WX."""
    gram, free = matrix.gram(weights), np.flatnonzero(~design.penalties.any(axis=0))
    columns = _Columns(design, matrix, weights, gram, values)
    if columns.constant.any() or not _is_well_conditioned(gram[np.ix_(free, free)]):
        kept = design.kept.copy()
        kept[free] = [columns.admit(j) for j in free.tolist()]
        if not kept.any():
            raise FreqSevError("Every column of the model is zero. Keep the intercept.")
        remainders = tuple(
            Remainder(int(kept[:j].sum()), columns.basis[kept, j]) for j in columns.replaced
        )
        design = replace(design, kept=kept, remainders=remainders)
    return design, columns.matrix.keeping(design.kept), gram[np.ix_(design.kept, design.kept)]


def _is_well_conditioned(gram: Floats) -> bool:
    """With gram = R'R, column j of R^-1 gives column j's remainder, scaled to unit length."""
    if not len(gram):
        return True
    root, failure = lapack.dpotrf(gram)
    return not failure and (gram.diagonal() @ lapack.dtrtri(root)[0] ** 2).max() < 1 / _DOUBTFUL


class _Columns:
    """Gram-Schmidt on the columns in turn. ``matrix`` and ``gram`` follow each replacement."""

    def __init__(
        self, design: Design, matrix: ModelMatrix, weights: Floats, gram: Floats, values: Values
    ) -> None:
        self.matrix, self.basis = matrix, np.eye(len(gram))
        self.replaced: list[int] = []
        self._own, self._weights, self._gram, self._values = matrix, weights, gram, values
        self._numbers = [
            [x for x in term.variables if isinstance(x, Quantity)]
            if isinstance(term, ParametricTerm)
            else []
            for term in design.terms
            for _ in range(term.size)
        ]
        self._squares = gram.diagonal().copy()
        self._uncentred = self._squares + origin_shift(design) ** 2 * gram[0, 0]
        # A centred constant is rounding error, which must not be scaled up to look like a column.
        self.constant = self._squares <= _CONSTANT * self._uncentred
        self.constant &= ~design.penalties.any(axis=0)
        self._axes = np.zeros_like(gram)  # orthonormal combinations of the columns admitted

    def admit(self, j: int) -> bool:
        """Whether column j adds anything to those before it."""
        if self.constant[j]:
            return False
        rest, left = self._rest(j)
        if self._numbers[j] and left < _DOUBTFUL * (self._gram.diagonal() @ rest**2):
            if not self._replace(j, rest):
                return False
            rest, left = self._rest(j)
        if left <= _STORED * self._gram[j, j]:
            return False
        self._axes[j] = rest / np.sqrt(left)
        return True

    def _rest(self, j: int) -> tuple[Floats, float]:
        """The combination that is column j's remainder, and its sum of squares."""
        along = self._axes[:j] @ self._gram[j]
        rest = -along @ self._axes[:j]
        rest[j] = 1
        return rest, float(self._gram[j, j] - along @ along)

    def _replace(self, j: int, rest: Floats) -> bool:
        """Put column j's remainder in its place, unless that is only rounding."""
        for _ in range(_REFINEMENTS):
            missed = self.matrix.transposed_dot(self._weights * self.matrix.dot(rest))
            rest = rest - self._axes[:j] @ missed @ self._axes[:j]
        combination = self.basis @ rest
        column = self._own.dot(combination)
        left = self._weights @ column**2
        if left <= _COMPUTED * (self._uncentred @ combination**2):
            return False
        if left <= _STORED * self._squares[j] and self._may_be_a_rounded_copy(j, combination):
            return False
        self.replaced.append(j)
        self.matrix, self.basis[:, j] = self.matrix.replacing(j, column), combination
        self._gram[j] = self._gram[:, j] = self.matrix.transposed_dot(self._weights * column)
        return True

    def _may_be_a_rounded_copy(self, j: int, combination: Floats) -> bool:
        """Whether column j is made up of other data, such as shares that sum to about one.

        Whole numbers are taken to be exact, and so is arithmetic on the column's own data.
        """
        parts = np.flatnonzero(self._squares * combination**2 > _INVOLVED * self._squares[j])
        numbers = {x.expression: x for part in parts for x in self._numbers[part]}
        own = {name for x in self._numbers[j] for name in x.columns}
        if all(own.issuperset(x.columns) for x in numbers.values()):
            return False
        return any((self._values.numbers(text) % 1).any() for text in numbers)
