"""Constraints A b >= 0 on the coefficients, and the nearest point that meets them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from .._arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Cone:
    rows: Floats  # A

    @cached_property
    def _columns(self) -> Ints:
        return np.flatnonzero(self.rows.any(axis=0))

    def nearest(self, beta: Floats, inverse: Floats) -> tuple[Floats, Floats]:
        """The least of (b - beta)' inverse^-1 (b - beta) in the cone, and the rows that bind.

        It is beta + inverse A' m. With L L' the constrained block of ``inverse``, the multipliers
        m minimise |L'A' m + L^-1 beta| over m >= 0, which is non-negative least squares.
        """
        from scipy.optimize import nnls

        own = self._columns
        root = np.linalg.cholesky(inverse[np.ix_(own, own)])
        faces = self.rows[:, own] @ root
        lengths = np.linalg.norm(faces, axis=1)
        whitened = solve_triangular(root, beta[own], lower=True)
        multipliers = nnls(faces.T / lengths, -whitened, maxiter=30 * len(faces))[0] / lengths
        return beta + inverse @ (multipliers @ self.rows), self.rows[multipliers > 0]
