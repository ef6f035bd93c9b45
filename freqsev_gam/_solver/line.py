"""The penalized fit along one smoothing parameter, for a quadratic likelihood, in closed form.

Let A be the penalized Hessian and R^2 one diagonal penalty. Multiplying that penalty by exp(s)
adds delta R^2 to A, with delta = exp(s) - 1. If R A^-1 R = U diag(a) U', Woodbury's identity gives

    A(s)^-1 = A^-1 - P diag(c) P',     P = A^-1 R U,     c = delta / (1 + delta a),

and log|A(s)| = log|A| + sum log(1 + delta a). So the whole line costs one small eigenproblem, and
can be searched for its lowest minimum, not only the nearest.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._compile import compiled
from .linalg import symmetric_eigen

Curve = Callable[[Floats], Floats]  # from s to the change in the criterion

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

    def shrinkage(self, delta: Floats | float) -> Floats:
        """c. A column of deltas gives a row for each."""
        return delta / (1 + delta * self.a)

    def reach(self) -> tuple[float, float]:
        """The range of s beyond which the fit no longer changes."""
        return _reach(self.a)


@compiled
def _reach(a: Floats) -> tuple[float, float]:
    odds = inverse_odds = 0.0
    for share in a:
        share = min(max(share, 1e-16), 1 - 1e-16)
        odds, inverse_odds = odds + share / (1 - share), inverse_odds + (1 - share) / share
    lowest, highest = math.log(_SPARE_EDF / odds), math.log(inverse_odds / _SPARE_EDF)
    if a[-1] > 1 + 1e-9:  # an indefinite Hessian needs some of the penalty
        needed = 1 - 1 / a[-1]
        return max(lowest, math.log(needed) / 2), max(highest, math.log(needed / _SPARE_EDF))
    return lowest, highest


@compiled
def laplace_curve(s: Floats, a: Floats, weights: Floats, of_log: Floats, share: Floats) -> Floats:
    """(c'weights + sum log(1 + delta of_log) - sum log(1 + delta share)) / 2 at each s."""
    result = np.empty(len(s))
    for i in range(len(s)):
        delta, total, product = math.expm1(s[i]), 0.0, 1.0
        for k in range(len(a)):
            ratio = (1 + delta * of_log[k]) / (1 + delta * share[k])
            total += weights[k] * delta / (1 + delta * a[k])
            product *= ratio if ratio >= 0 else np.nan
            if not 1e-200 < product < 1e200:  # one log serves many terms
                total, product = total + math.log(product), 1.0
        result[i] = (total + math.log(product)) / 2
    return result


@compiled
def quadratic_curve(s: Floats, a: Floats, slope: Floats, curvature: Floats) -> Floats:
    """c'slope + c'curvature c at each s. A curvature with no rows stands for zero."""
    result, c = np.empty(len(s)), np.empty(len(a))
    for i in range(len(s)):
        delta, total = math.expm1(s[i]), 0.0
        for k in range(len(a)):
            c[k] = delta / (1 + delta * a[k])
            total += c[k] * slope[k]
        for j in range(len(curvature)):
            for k in range(len(a)):
                total += c[j] * curvature[j, k] * c[k]
        result[i] = total
    return result


class Minimum(NamedTuple):
    s: float
    change: float  # of the criterion


def minima(curve: Curve, lowest: float, highest: float) -> list[Minimum]:
    """The local minima of a criterion over a range of s, the lowest first."""
    s = _grid(float(lowest), float(highest))
    found = _sorted_minima(s, curve(s))
    best = found[0].s
    if abs(best) > 0.5 and s[0] + 0.2 < best < s[-1] - 0.2:  # the grid is coarse out there
        found[0] = _sorted_minima(best + _CLOSE_UP, curve(best + _CLOSE_UP))[0]
    return found


@compiled
def _grid(lowest: float, highest: float) -> Floats:
    """The points to search, with the ends of the range among them."""
    lowest, highest = min(max(lowest, _GRID[0]), _GRID[-1]), min(max(highest, _GRID[0]), _GRID[-1])
    points, count = np.empty(len(_GRID) + 2), 1
    points[0] = min(lowest, highest)
    for s in _GRID:
        if lowest + 1e-4 <= s < highest - 1e-4:
            points[count] = s
            count += 1
    points[count] = highest
    return points[: count + 1]


def _sorted_minima(s: Floats, change: Floats) -> list[Minimum]:
    found = [Minimum(*row) for row in _local_minima(s, change).tolist()]
    return sorted(found, key=lambda minimum: minimum.change) or [Minimum(0.0, 0.0)]


@compiled
def _local_minima(s: Floats, y: Floats) -> Floats:
    """A row (s, y) for each, refined by a parabola."""
    found, count, last = np.empty((len(s), 2)), 0, len(s) - 1
    for j in range(len(s)):
        if not (y[j] < (y[j - 1] if j else np.inf) and y[j] <= (y[j + 1] if j < last else np.inf)):
            continue
        found[count, 0], found[count, 1] = s[j], y[j]
        if 0 < j < last:
            left = (y[j] - y[j - 1]) / (s[j] - s[j - 1])
            curvature = ((y[j + 1] - y[j]) / (s[j + 1] - s[j]) - left) / (s[j + 1] - s[j - 1])
            if 0 < curvature < np.inf:
                move = -(left + curvature * (s[j] - s[j - 1])) / (2 * curvature)
                found[count, 0], found[count, 1] = s[j] + move, y[j] - curvature * move * move
        count += 1
    return found[:count]
