"""The series in the Tweedie density (Dunn and Smyth 2005), and its derivatives.

With alpha = (2 - p) / (p - 1), the density at y > 0 is exp(-kernel / phi) / y times

    sum_j exp(j z - lgamma(j + 1) - lgamma(j alpha)),
    z = alpha u - log(phi (2 - p)),    u = log(y / (phi (p - 1))).

Normalised, the terms are the law of the number of claims j given y, and every derivative of the
log sum is a moment of that law. A row enters through the single number z.
"""

import math

import numpy as np

from .._arrays import Floats
from .._compile import compiled
from .condense import condense, interpolated
from .loss import Normaliser
from .row_loops import exp

# The log sum is analytic in z, so its interpolant on this grid is good to about 1e-11.
_SPACING = 1 / 12
_TABLE = 1024  # the gamma functions of this many first terms are computed once for all rows
_LONGEST = 128  # the most terms in a window


def log_sums(log_y: Floats, log_phi: Floats, p: float) -> Floats:
    """Each row's log sum, term by term."""
    alpha, _, z = arguments(log_y, log_phi, p)
    return _moments(z, alpha)[0]


def row_moments(z: Floats, alpha: float, wanted: slice) -> Floats:
    """Some of ``_moments`` at many z, each to about 1e-9."""
    return interpolated(lambda nodes: _moments(nodes, alpha)[wanted], z, 2 * _SPACING)


def slopes_in_power(p: float) -> tuple[float, float, Floats, Floats]:
    """Two derivatives of alpha in p, and two of z. Those of z are polynomials in u."""
    c, d = p - 1, 2 - p
    alpha, slope, curvature = d / c, -1 / c**2, 2 / c**3
    z_p = np.array([1 / d - alpha / c, slope, 0])
    z_pp = np.array([alpha / c**2 - 2 * slope / c + 1 / d**2, curvature, 0])
    return slope, curvature, z_p, z_pp


class Series:
    """The total of the log sums over the rows of one response, whose weights divide phi."""

    def __init__(self, log_y: Floats, w: Floats) -> None:
        self._log_y = log_y
        self._log_w = np.log(w[:1] if w.min() == w.max() else w)
        self._grids: dict[int, tuple[Floats, Floats]] = {}

    def total(self, log_scale: float, p: float) -> Normaliser:
        """With its derivatives in (log scale, p)."""
        alpha, z, masses = self._nodes(log_scale - self._log_w, p)
        # Each is the three totals over rows of a moment times 1, u and u^2.
        value, j, a, b, jj, ja, aa = _moments(z, alpha)[:7] @ masses.T
        slope, curvature, z_p, z_pp = slopes_in_power(p)
        z_phi = -(1 + alpha)

        phi_p = z_phi * (jj @ z_p - slope * ja[0]) - slope * j[0]
        spread = (
            jj @ [z_p[0] ** 2, 2 * z_p[0] * z_p[1], z_p[1] ** 2]
            - 2 * slope * (ja @ z_p)
            + slope**2 * aa[0]
        )
        p_p = j @ z_pp - curvature * a[0] - slope**2 * b[0] + spread
        return Normaliser(
            float(value[0]),
            np.array([z_phi * j[0], j @ z_p - slope * a[0]]),
            np.array([[z_phi**2 * jj[0], phi_p], [phi_p, p_p]]),
        )

    def _nodes(self, log_phi: Floats, p: float) -> tuple[float, Floats, Floats]:
        """alpha, and a few z with masses that stand for the rows' 1, u and u^2."""
        if len(log_phi) > 1:
            alpha, u, z = arguments(self._log_y, log_phi, p)
            return alpha, *condense(z, np.array([np.ones_like(u), u, u * u]), _SPACING)
        # With equal weights z is linear in log y, so one grid serves every nearby phi and p.
        level = math.ceil(2 * math.log2(max((2 - p) / (p - 1) / _SPACING, 4)))
        if level not in self._grids:
            ones = np.ones((1, len(self._log_y)))
            self._grids[level] = condense(self._log_y, ones, 2 ** (-level / 2))
        log_y, mass = self._grids[level]
        alpha, u, z = arguments(log_y, log_phi, p)
        return alpha, z, mass * np.array([np.ones_like(u), u, u * u])


def arguments(log_y: Floats, log_phi: Floats, p: float) -> tuple[float, Floats, Floats]:
    """alpha, u and z."""
    alpha = (2 - p) / (p - 1)
    u = log_y - log_phi - math.log(p - 1)
    return alpha, u, alpha * u - log_phi - math.log(2 - p)


def _moments(z: Floats, alpha: float) -> Floats:
    """At each z: the log sum; the means of j, a and b; the central moments jj, ja, aa, jjj and jja.

    a and b are the first and second derivatives of lgamma(j alpha) in alpha.
    """
    result = np.empty((9, len(z)))
    _sum_windows(z, alpha, np.zeros((_TABLE, 3)), np.empty((4, _LONGEST)), result)
    return result


@compiled
def _sum_windows(z: Floats, alpha: float, table: Floats, scratch: Floats, out: Floats) -> None:
    j, chance, a, b = scratch[0], scratch[1], scratch[2], scratch[3]
    for i in range(len(z)):
        first, stride, length = _window(z[i], alpha)
        peak = -np.inf
        for k in range(length):
            j[k] = first + stride * k
            row = int(j[k]) if j[k] < len(table) else 0  # row 0 holds the last of the others
            if row == 0 or table[row, 2] == 0:
                table[row, 0], table[row, 1], table[row, 2] = _gamma_terms(j[k], alpha)
            chance[k], a[k], b[k] = j[k] * z[i] - table[row, 0], table[row, 1], table[row, 2]
            peak = max(peak, chance[k])

        total = mean_j = mean_a = mean_b = jj = ja = aa = jjj = jja = 0.0
        for k in range(length):
            chance[k] = exp(max(chance[k] - peak, -200.0))
        for k in range(length):
            total += chance[k]
            mean_j += chance[k] * j[k]
            mean_a += chance[k] * a[k]
            mean_b += chance[k] * b[k]
        mean_j, mean_a, mean_b = mean_j / total, mean_a / total, mean_b / total
        for k in range(length):
            jj += chance[k] * (j[k] - mean_j) ** 2
            ja += chance[k] * (j[k] - mean_j) * (a[k] - mean_a)
            aa += chance[k] * (a[k] - mean_a) ** 2
            jjj += chance[k] * (j[k] - mean_j) ** 3
            jja += chance[k] * (j[k] - mean_j) ** 2 * (a[k] - mean_a)
        out[0, i] = peak + math.log(total * stride)
        out[1, i], out[2, i], out[3, i] = mean_j, mean_a, mean_b
        out[4, i], out[5, i], out[6, i] = jj / total, ja / total, aa / total
        out[7, i], out[8, i] = jjj / total, jja / total


@compiled
def _window(z: float, alpha: float) -> tuple[float, float, int]:
    """The first term that matters, the stride between the terms, and their number.

    A wide peak is close to a normal curve, and every stride-th term times the stride then gives
    the sum to rounding error (the trapezoid rule).
    """
    log_mode = (z - alpha * math.log(alpha)) / (1 + alpha)
    mode = math.exp(log_mode if log_mode < 36 else 36.0)
    width = math.sqrt(mode / (1 + alpha))
    stride = max(np.floor(width / 2), 1.0)
    first = max(np.floor(mode - 8.5 * width - 2), 1.0)
    last = mode + 8.5 * width + 2 + 14 / (1 + alpha)
    return first, stride, min(int((last - first) / stride) + 2, _LONGEST)


@compiled
def _gamma_terms(j: float, alpha: float) -> tuple[float, float, float]:
    """lgamma(j + 1) + lgamma(j alpha), and its first two derivatives in alpha.

    Compiled code cannot call scipy's digamma and trigamma, so they come from their recurrences
    and asymptotic series (Abramowitz and Stegun, 6.3.18 and 6.4.12).
    """
    x, digamma, trigamma = j * alpha, 0.0, 0.0
    while x < 15:
        digamma, trigamma, x = digamma - 1 / x, trigamma + 1 / (x * x), x + 1
    s = 1 / (x * x)
    digamma += math.log(x) - 0.5 / x
    digamma -= s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s * (1 / 240 - s / 132))))
    trigamma += s / 2 + (1 + s * (1 / 6 - s * (1 / 30 - s * (1 / 42 - s / 30)))) / x
    return math.lgamma(j + 1) + math.lgamma(j * alpha), j * digamma, j * j * trigamma
