"""Small dense algebra, straight from LAPACK: at these sizes a wrapper's checks cost the most."""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from .._arrays import Floats
from .._compile import compiled

# A level with no claims drives its information towards zero. This keeps the factorisation alive.
_JITTER = 1 + 1e-12


class Cholesky:
    """The factorisation of ``matrix + diag(penalty)``. Check ``definite`` before using it."""

    def __init__(self, matrix: Floats, penalty: Floats) -> None:
        total = _penalized(np.ascontiguousarray(matrix), penalty)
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


@compiled
def _penalized(matrix: Floats, penalty: Floats) -> Floats:
    total = np.empty(matrix.shape)
    for i in range(len(total)):
        for j in range(len(total)):
            total[i, j] = matrix[i, j]
        total[i, i] = total[i, i] * _JITTER + penalty[i]
    return total


@compiled
def quadratic(slope: Floats, curvature: Floats, x: Floats) -> float:
    """slope'x + x'curvature x / 2."""
    total = 0.0
    for i in range(len(x)):
        row = 0.0
        for j in range(len(x)):
            row += curvature[i, j] * x[j]
        total += (slope[i] + row / 2) * x[i]
    return total


@compiled
def weighted_squares(weights: Floats, x: Floats) -> float:
    total = 0.0
    for i in range(len(x)):
        total += weights[i] * x[i] * x[i]
    return total
