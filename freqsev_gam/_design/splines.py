"""Cubic splines of one variable. Every basis is held as a combination of cubic B-splines.

Only four B-splines are non-zero at any point, which is what keeps the model matrix compact.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._compile import compiled
from .._threads import each, row_parts


@dataclass(frozen=True, eq=False)
class BSplines:
    """The cubic B-splines on increasing ``breaks``. Beyond the ends they are linear, or wrap."""

    breaks: Floats
    periodic: bool = False

    @property
    def size(self) -> int:
        return len(self.breaks) + 2

    @property
    def knots(self) -> Floats:
        return self.breaks[np.clip(np.arange(-3, len(self.breaks) + 3), 0, len(self.breaks) - 1)]

    def at(self, x: Floats) -> tuple[Ints, Floats]:
        """The first non-zero B-spline at each x, and the four values as a (4, n) array."""
        if self.periodic:
            x = self.breaks[0] + (x - self.breaks[0]) % (self.breaks[-1] - self.breaks[0])
        first, values = np.empty(len(x), np.int32), np.empty((4, len(x)))
        x, knots = np.require(x, float, ["C", "W"]), self.knots
        each(lambda rows: _evaluate(x[rows], knots, rows.start, first, values), row_parts(len(x)))
        return first, values

    def dense(self, x: Floats) -> Floats:
        """All the B-splines at a few points, as an (n, size) array."""
        first, values = self.at(x)
        result = np.zeros((len(x), self.size))
        result[np.arange(len(x)), first + np.arange(4)[:, None]] = values
        return result


class Basis(NamedTuple):
    """k functions, whose coefficients have the penalty ``axes @ diag(eigenvalues) @ axes.T``."""

    splines: BSplines
    combination: Floats  # (B-splines, k)
    axes: Floats  # orthogonal
    eigenvalues: Floats  # exactly zero where the penalty leaves a function free

    def absolute_sums(self, x: Floats) -> Floats:
        """The sum over the k functions of their absolute values at each x."""
        sums = np.empty(len(x))
        _absolute_sums(*self.splines.at(x), np.ascontiguousarray(self.combination), sums)
        return sums

    def centred(self, spline_sums: Floats) -> "Basis":
        """The k - 1 functions that sum to zero over rows whose B-splines have these sums."""
        free = np.linalg.qr((spline_sums @ self.combination)[:, None], "complete")[0][:, 1:]
        root = (self.axes * np.sqrt(self.eigenvalues)).T[self.eigenvalues > 0]
        _, singular, axes = np.linalg.svd(root @ free)
        eigenvalues = np.append(singular**2, np.zeros(len(axes) - len(singular)))
        return Basis(self.splines, self.combination @ free, axes.T, eigenvalues)


def cubic_regression(knots: Floats) -> Basis:
    """The natural spline in terms of its values at the knots, penalised by the integral of f''^2.

    The penalty is taken on a range of length one, so that the variable's units do not matter.
    """
    splines, k = BSplines(knots), len(knots)
    t = splines.knots / (knots[-1] - knots[0])
    slopes = 3 * np.diff(np.eye(k + 2), axis=0) / (t[4:-1] - t[1:-4])[:, None]
    curvatures = 2 * np.diff(slopes, axis=0) / (t[4:-2] - t[2:-4])[:, None]  # f'' at the knots

    ends = curvatures[[0, -1]] / np.abs(curvatures[[0, -1]]).max(axis=1, keepdims=True)
    combination = np.linalg.inv(np.vstack([splines.dense(knots), ends]))[:, :k]

    # f'' is piecewise linear, and zero at both ends. Decomposing a root of the penalty, and not
    # the penalty itself, keeps the small eigenvalues accurate when the knots are very uneven.
    h = np.diff(t[3:-3])
    overlap = np.diag((h[:-1] + h[1:]) / 3) + np.diag(h[1:-1] / 6, -1)
    root = np.linalg.cholesky(overlap).T @ curvatures[1:-1] @ combination
    _, singular, axes = np.linalg.svd(root)
    return Basis(splines, combination, axes.T, np.append(singular**2, [0.0, 0.0]))


def p_spline(lower: float, upper: float, k: int, periodic: bool) -> Basis:
    """pygam's P-spline or cyclic basis and its penalty at lam = 1."""
    from pygam.terms import SplineTerm

    term = SplineTerm(0, n_splines=k, lam=1.0, basis="cp" if periodic else "ps")
    term.compile(np.array([[0.0], [1.0]]))
    intervals = k if periodic else k - 3
    points = (np.arange(4 * intervals) + 0.5) / (4 * intervals)
    unit = BSplines(np.linspace(0, 1, intervals + 1))
    columns = term.build_columns(points[:, None]).toarray()
    combination = np.linalg.lstsq(unit.dense(points), columns)[0]

    eigenvalues, axes = np.linalg.eigh(term.build_penalties().toarray())
    eigenvalues[eigenvalues < 1e-12 * eigenvalues[-1]] = 0
    splines = BSplines(np.linspace(lower, upper, intervals + 1), periodic)
    return Basis(splines, combination, axes[:, ::-1], eigenvalues[::-1])


@compiled
def _evaluate(x: Floats, t: Floats, start: int, first: Ints, values: Floats) -> None:
    """The Cox-de Boor recursion, unrolled, with the tangent line beyond the ends."""
    intervals = len(t) - 7
    over = np.empty((4, len(t)))  # [d, j] is 1 / (t[j + d] - t[j])
    for d in range(1, 4):
        for j in range(len(t) - d):
            over[d, j] = 1 / (t[j + d] - t[j])
    for i in range(len(x)):
        inside = min(max(x[i], t[0]), t[-1])
        j, count = 3, intervals
        while count > 1:  # a binary search with no branch to mispredict
            half = count // 2
            j += half * (t[j + half] <= inside)
            count -= half
        left1, left2, left3 = inside - t[j], inside - t[j - 1], inside - t[j - 2]
        right1, right2, right3 = t[j + 1] - inside, t[j + 2] - inside, t[j + 3] - inside
        a, b = right1 * over[1, j] * over[2, j - 1], left1 * over[1, j] * over[2, j]
        c = right1 * a * over[3, j - 2]
        e = left1 * b * over[3, j]
        m = (left2 * a + right2 * b) * over[3, j - 1]
        beyond, row = 3 * (x[i] - inside), start + i
        first[row] = j - 3
        values[0, row] = right1 * c - beyond * c
        values[1, row] = left3 * c + right2 * m + beyond * (c - m)
        values[2, row] = left2 * m + right3 * e + beyond * (m - e)
        values[3, row] = left1 * e + beyond * e


@compiled
def _absolute_sums(first: Ints, values: Floats, combination: Floats, sums: Floats) -> None:
    for i in range(len(first)):
        j, total = first[i], 0.0
        a, b, c, d = values[0, i], values[1, i], values[2, i], values[3, i]
        for m in range(combination.shape[1]):
            near = a * combination[j, m] + b * combination[j + 1, m]
            total += abs(near + c * combination[j + 2, m] + d * combination[j + 3, m])
        sums[i] = total
