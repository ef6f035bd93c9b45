"""Small dense algebra, straight from LAPACK: at these sizes a wrapper's checks cost the most."""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from .._arrays import Floats

# A level with no claims drives its information towards zero. This keeps the factorisation alive.
_JITTER = 1 + 1e-12


class Cholesky:
    """The factorisation of ``matrix + diag(penalty)``. Check ``definite`` before using it."""

    def __init__(self, matrix: Floats, penalty: Floats) -> None:
        total = matrix.copy()
        diagonal = total.reshape(-1)[:: len(total) + 1]
        diagonal *= _JITTER
        diagonal += penalty
        self._root, failure = lapack.dpotrf(total.T, overwrite_a=True)
        self.definite = failure == 0

    def solve(self, right: Floats) -> Floats:
        return lapack.dpotrs(self._root, right)[0]

    @cached_property
    def inverse(self) -> Floats:
        half = lapack.dtrtri(self._root)[0]
        return half @ half.T

    @property
    def log_determinant(self) -> float:
        return 2 * float(np.log(self._root.diagonal()).sum())


def symmetric_eigen(matrix: Floats) -> tuple[Floats, Floats]:
    """Eigenvalues in increasing order, and eigenvectors as columns."""
    values, vectors, _ = lapack.dsyevd(matrix)
    return values, vectors
