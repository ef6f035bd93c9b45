"""What a larger model adds to a smaller one: its new columns, less what the smaller can fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import Floats, Ints
from .._gam.model import GAM, regression_of
from .._solver.linalg import Cholesky

_SPANNED = 1e-7  # of a column's sum of squares, left after the null's columns


@dataclass(frozen=True, eq=False)
class Directions:
    """Vectors of rows are in the order of the alternative's matrix X."""

    null: GAM
    alternative: GAM

    def coefficients(self, link: Floats) -> Floats:
        """The alternative's coefficients that come nearest to a predictor in the frame's order."""
        outer = regression_of(self.alternative).rows.problem
        rows = outer.weights * outer.matrix.arranged(link)
        return self._factor.solve(outer.matrix.transposed_dot(rows))

    @cached_property
    def _factor(self) -> Cholesky:
        gram = regression_of(self.alternative).rows.problem.prior_gram
        return Cholesky(gram, gram.diagonal() * 1e-9 + 1e-300)

    @cached_property
    def embedding(self) -> Floats:
        """M, such that the null's matrix is X M."""
        inner = regression_of(self.null).rows.problem.matrix
        columns = (inner.restored(inner.dot(unit)) for unit in np.eye(inner.n_columns))
        return np.array([self.coefficients(column) for column in columns]).T

    @cached_property
    def blocks(self) -> list[tuple[Ints, Floats | None]]:
        """The new columns of each penalized term, with their penalty; and then all the others."""
        fit = regression_of(self.alternative)
        gram, design, embedding = fit.rows.problem.prior_gram, fit.design, self.embedding
        inner, cross = embedding.T @ gram @ embedding, embedding.T @ gram
        explained = cross * Cholesky(inner, inner.diagonal() * 1e-11 + 1e-300).solve(cross)
        new = gram.diagonal() - explained.sum(axis=0) > _SPANNED * gram.diagonal()
        penalty = design.penalties.sum(axis=0)
        blocks: list[tuple[Ints, Floats | None]] = []
        for span in design.spans:
            own = np.arange(len(new))[design.positions(span)]
            own = own[new[own] & (penalty[own] > 0)]
            blocks.append((own, penalty[own]))
        blocks.append((np.flatnonzero(new & (penalty == 0)), None))
        return [block for block in blocks if len(block[0])]
