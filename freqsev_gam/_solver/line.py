"""The penalized fit along one smoothing parameter, for a quadratic likelihood, in closed form.

Let A be the penalized Hessian and R^2 one diagonal penalty. Multiplying that penalty by exp(s)
adds delta R^2 to A, with delta = exp(s) - 1. If R A^-1 R = U diag(a) U', Woodbury's identity gives

    A(s)^-1 = A^-1 - P diag(c) P',     P = A^-1 R U,     c = delta / (1 + delta a),

and log|A(s)| = log|A| + sum log(1 + delta a). So the whole line costs one small eigenproblem, and
can be searched for its lowest minimum, not only the nearest.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .linalg import symmetric_eigen

Curve = Callable[[Floats], Floats]  # from delta to the change in the criterion

# Fine near zero, so that the search converges quadratically, and never coarser than 0.75.
_SIDE = np.append(0.02 * np.sinh(0.25 * np.arange(1, 23)), np.arange(3.1, 24.2, 0.75))
_GRID = np.concatenate([-_SIDE[::-1], [0.0], _SIDE])
_CLOSE_UP = np.linspace(-0.2, 0.2, 11)
_SPARE_EDF = 1e-4  # how near a smooth may come to being straight, or to being unpenalized


class Spectrum:
    """``a`` and ``p`` of the module's formulas, for a penalty with root ``root`` on ``support``."""

    def __init__(self, inverse: Floats, support: Ints | slice, root: Floats) -> None:
        columns = inverse[:, support] * root
        self.a, self._u = symmetric_eigen(columns[support] * root[:, None])
        self.p = columns @ self._u
        self._support, self._root = support, root

    def coordinates(self, beta: Floats) -> Floats:
        """z, such that the penalized fit moves from beta to beta - P (c z)."""
        return (self._root * beta[self._support]) @ self._u

    def shrinkage(self, delta: Floats) -> Floats:
        """c, with one row for each delta."""
        return delta[:, None] / (1 + delta[:, None] * self.a)

    def reach(self) -> tuple[float, float]:
        """The range of s beyond which the fit no longer changes."""
        a = np.minimum(np.maximum(self.a, 1e-16), 1 - 1e-16)
        odds = a / (1 - a)
        lowest = np.log(_SPARE_EDF / odds.sum())
        highest = np.log((1 / odds).sum() / _SPARE_EDF)
        if self.a[-1] > 1 + 1e-9:  # an indefinite Hessian needs some of the penalty
            needed = 1 - 1 / self.a[-1]
            lowest = max(lowest, np.log(needed) / 2)
            highest = max(highest, np.log(needed / _SPARE_EDF))
        return float(lowest), float(highest)


class Minimum(NamedTuple):
    s: float
    change: float  # of the criterion


def minima(curve: Curve, lowest: float, highest: float) -> list[Minimum]:
    """The local minima of a criterion over a range of s, the lowest first."""
    s = _grid(lowest, highest)
    found = _minima(s, curve(np.expm1(s)))
    best = found[0].s
    if abs(best) > 0.5 and s[0] + 0.2 < best < s[-1] - 0.2:  # the grid is coarse out there
        found[0] = _minima(best + _CLOSE_UP, curve(np.expm1(best + _CLOSE_UP)))[0]
    return found


def _grid(lowest: float, highest: float) -> Floats:
    """The points to search, with the ends of the range among them."""
    lowest, highest = (min(max(end, _GRID[0]), _GRID[-1]) for end in (lowest, highest))
    inside = _GRID[_GRID.searchsorted(lowest + 1e-4) : _GRID.searchsorted(highest - 1e-4)]
    return np.concatenate([[min(lowest, highest)], inside, [highest]])


def _minima(s: Floats, change: Floats) -> list[Minimum]:
    """The local minima of a curve, the lowest first, each refined by a parabola."""
    padded = np.concatenate([[np.inf], change, [np.inf]])
    found = []
    for j in np.flatnonzero((change < padded[:-2]) & (change <= padded[2:])).tolist():
        best = Minimum(float(s[j]), float(change[j]))
        if 0 < j < len(s) - 1:
            (x0, x1, x2), (y0, y1, y2) = s[j - 1 : j + 2].tolist(), change[j - 1 : j + 2].tolist()
            left, right = (y1 - y0) / (x1 - x0), (y2 - y1) / (x2 - x1)
            curvature = (right - left) / (x2 - x0)
            if 0 < curvature < np.inf:
                move = -(left + curvature * (x1 - x0)) / (2 * curvature)
                best = Minimum(x1 + move, y1 - curvature * move**2)
        found.append(best)
    return sorted(found, key=lambda minimum: minimum.change) or [Minimum(0.0, 0.0)]
