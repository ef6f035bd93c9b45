"""The series in the Tweedie density (Dunn and Smyth 2005), and its derivatives.

With alpha = (2 - p) / (p - 1), the density at y > 0 is exp(-kernel / phi) / y times

    sum_j exp(j z - lgamma(j + 1) - lgamma(j alpha)),
    z = alpha u - log(phi (2 - p)),    u = log(y / (phi (p - 1))).

Normalised, the terms are the law of the number of claims j given y, and every derivative of the
log sum is a moment of that law. A row enters through the single number z.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from .._arrays import Floats
from .._compile import compiled
from .loss import Normaliser

_BLOCK = 4096  # rows summed at once, to bound the memory

# The log sum is analytic in z, so an 8-point interpolant on this grid is good to about 1e-11.
_SPACING = 1 / 12
_POINTS = 8
_LAGRANGE = np.array(
    [1 / np.prod([k - m for m in range(_POINTS) if m != k]) for k in range(_POINTS)]
)


def log_sums(log_y: Floats, log_phi: Floats, p: float) -> Floats:
    """Each row's log sum, term by term."""
    alpha, _, z = _arguments(log_y, log_phi, p)
    return _moments(z, alpha)[0]


def total(log_y: Floats, log_phi: Floats, p: float) -> Normaliser:
    """The total of the log sums, with its derivatives in (log phi, p)."""
    alpha, u, z = _arguments(log_y, log_phi, p)
    nodes, masses = _condense(z, u)
    # Each is the three totals over rows of a moment times 1, u and u^2.
    value, j, a, b, jj, ja, aa = _moments(nodes, alpha) @ masses.T

    c, d = p - 1, 2 - p
    slope, bend = -1 / c**2, 2 / c**3  # of alpha in p
    z_p = np.array([1 / d - alpha / c, slope, 0])  # as polynomials in u
    z_pp = np.array([alpha / c**2 - 2 * slope / c + 1 / d**2, bend, 0])
    z_phi = -(1 + alpha)

    phi_p = z_phi * (jj @ z_p - slope * ja[0]) - slope * j[0]
    spread = jj @ np.convolve(z_p[:2], z_p[:2]) - 2 * slope * (ja @ z_p) + slope**2 * aa[0]
    p_p = j @ z_pp - bend * a[0] - slope**2 * b[0] + spread
    return Normaliser(
        float(value[0]),
        np.array([z_phi * j[0], j @ z_p - slope * a[0]]),
        np.array([[z_phi**2 * jj[0], phi_p], [phi_p, p_p]]),
    )


def _arguments(log_y: Floats, log_phi: Floats, p: float) -> tuple[float, Floats, Floats]:
    alpha = (2 - p) / (p - 1)
    u = log_y - log_phi - np.log(p - 1)
    return alpha, u, alpha * u - log_phi - np.log(2 - p)


def _moments(z: Floats, alpha: float) -> Floats:
    """The log sum, E j, E a, E b, Var j, Cov(j, a) and Var a at each z, as a (7, len(z)) array.

    a and b are the first and second derivatives of lgamma(j alpha) in alpha.
    """
    result = np.empty((7, len(z)))
    for start in range(0, len(z), _BLOCK):
        block = slice(start, start + _BLOCK)
        j, stride = _window(z[block], alpha)
        lookup = _tabulate(j)
        log_terms = j * z[block, None]
        log_terms -= lookup(lambda j: special.gammaln(j + 1) + special.gammaln(j * alpha))
        peak = log_terms.max(axis=1)
        chance = np.exp(np.maximum(log_terms - peak[:, None], -200))
        sums = chance.sum(axis=1)
        chance /= sums[:, None]

        a = lookup(lambda j: j * special.digamma(j * alpha))
        b = lookup(lambda j: j * j * special.zeta(2, j * alpha))
        means = [np.vecdot(chance, x) for x in (j, a, b)]
        j, a = j - means[0][:, None], a - means[1][:, None]
        covariances = [np.vecdot(chance * x, y) for x, y in ((j, j), (j, a), (a, a))]
        result[:, block] = [peak + np.log(sums * stride), *means, *covariances]
    return result


def _window(z: Floats, alpha: float) -> tuple[Floats, Floats]:
    """The terms that matter, one row for each z, and the stride between them.

    A wide peak is close to a normal curve, and every stride-th term times the stride then gives
    the sum to rounding error (the trapezoid rule).
    """
    mode = np.exp(np.minimum((z - alpha * np.log(alpha)) / (1 + alpha), 36))
    width = np.sqrt(mode / (1 + alpha))
    stride = np.maximum(np.floor(width / 2.5), 1)
    first = np.maximum(np.floor(mode - 8.5 * width - 2), 1)
    last = mode + 8.5 * width + 2 + 14 / (1 + alpha)
    length = int(np.max((last - first) / stride)) + 2
    return first[:, None] + stride[:, None] * np.arange(length), stride


def _tabulate(j: Floats) -> Callable[[Callable[[Floats], Floats]], Floats]:
    """Apply functions to whole numbers, through a table where the numbers repeat."""
    least, most = j[:, 0].min(), j[:, -1].max()
    if most - least > j.size:
        return lambda function: function(j)
    table, positions = np.arange(least, most + 1), (j - least).astype(np.intp)
    return lambda function: function(table)[positions]


def _condense(z: Floats, u: Floats) -> tuple[Floats, Floats]:
    """Nodes and masses with sum_i f(z_i) u_i^r = sum_k f(node_k) masses[r, k], r = 0, 1, 2."""
    least = z.min()
    count = (z.max() - least) / _SPACING + _POINTS + 1
    if not count < len(z):
        return z, np.array([np.ones_like(u), u, u * u])
    masses = np.zeros((3, int(count)))
    _spread((z - least) / _SPACING, u, masses)
    return least + _SPACING * (np.arange(int(count)) - (_POINTS // 2 - 1)), masses


@compiled
def _spread(position: Floats, u: Floats, masses: Floats) -> None:
    """Share each row among its eight nearest nodes, by their Lagrange weights."""
    for i in range(len(position)):
        cell = np.uint64(position[i])
        # Kept off the node itself, where the barycentric form is 0 / 0.
        x = min(max(position[i] - cell, 1e-15), 1 - 1e-15) + (_POINTS // 2 - 1)
        product = 1.0
        for k in range(_POINTS):
            product *= x - k
        for k in range(_POINTS):
            weight = _LAGRANGE[k] * product / (x - k)
            node = cell + np.uint64(k)
            masses[0, node] += weight
            masses[1, node] += weight * u[i]
            masses[2, node] += weight * u[i] * u[i]
