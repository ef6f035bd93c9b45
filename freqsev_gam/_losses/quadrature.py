"""Integrals over a normal random effect, for many rows at once."""

from collections.abc import Callable

import numpy as np
from scipy import special

from .._arrays import Floats, Ints
from .._families import Family, traits

_COARSEST = 0.75  # in standard deviations; the trapezoid rule is then exact for the normal curve
_REFINEMENT = 1.5
_HERMITE_POINTS = 32
_POINTS_AT_ONCE = 10_000  # so that a few rows are not one call to a node


def normal_nodes(step: float, reach: float = 0.0) -> tuple[Floats, Floats]:
    """Trapezoid nodes and weights for a standard normal, ``reach`` further out than usual."""
    step = min(step, _COARSEST)
    half = np.ceil((8 + reach) / step)
    z = step * np.arange(-half, half + 1)
    weights = np.exp(-z * z / 2)
    return z, weights / weights.sum()


def step_for(sd: Floats, width: Floats | float) -> Floats:
    """The step, in standard deviations, that resolves a feature ``width`` wide on the log scale.

    However wide the feature, exp(-exp(u)) is analytic only near the real line, which sets a limit.
    """
    return 0.7 * np.minimum(width, 0.55) / np.maximum(sd, 1e-300)


def expect(
    function: Callable[[Ints, Floats], Floats],
    variance: Floats,
    width: Floats | float = 1.0,
    reach: Floats | float = 0.0,
) -> Floats:
    """E function(rows, u) for each row, where u is normal with mean 0 and the row's variance.

    The integral must exist: a rule with finitely many nodes cannot tell when it does not. A
    function that grows like exp(k u) needs a ``reach`` of k standard deviations.
    """
    sd = np.sqrt(variance)
    result = np.zeros(len(sd))
    fixed, varied = np.flatnonzero(sd == 0), np.flatnonzero(sd > 0)
    result[fixed] = function(fixed, sd[fixed])
    if not len(varied):
        return result
    # Rows are graded by the step that they need, so that a few hard ones do not slow the rest.
    finer = np.maximum(_COARSEST / step_for(sd, width)[varied], 1)
    grades = np.ceil(np.log(finer) / np.log(_REFINEMENT))
    for grade in np.unique(grades):
        rows = varied[grades == grade]
        furthest = np.broadcast_to(reach, sd.shape)[rows].max()
        z, weights = normal_nodes(_COARSEST / _REFINEMENT**grade, furthest)
        step = max(_POINTS_AT_ONCE // len(rows), 1)
        for start in range(0, len(z), step):
            effects = np.outer(z[start : start + step], sd[rows])
            values = function(np.tile(rows, len(effects)), effects.ravel())
            result[rows] += weights[start : start + step] @ values.reshape(effects.shape)
    return result


def marginal_log_density(
    family: Family,
    y: Floats,
    link: Floats,
    variance: Floats,
    scale: float = 1.0,
    weights: Floats | float = 1.0,
) -> Floats:
    """The log density of y when the link has a normal effect. The arrays broadcast.

    The integrand can be far narrower than the effect, and far out in its tail, so the
    Gauss-Hermite rule is centred on each integrand's own mode and scaled by its curvature.
    """
    if not variance.any():
        return family.log_density(y, family.mean(link), scale, weights)
    arrays = np.broadcast_arrays(y, link, np.sqrt(variance), weights)
    y, link, sd, w = (np.ravel(array).astype(float) for array in arrays)
    loss, shape = traits(family).loss(y, w), traits(family).shape or 0.0

    mode = np.zeros_like(sd)  # of the effect, in standard deviations
    for _ in range(100):
        rows = loss.at(link + sd * mode, shape)
        curvature = 1 + sd**2 * np.maximum(rows.curvature, 0) / scale
        step = (sd * rows.score / scale - mode) / curvature
        if np.abs(step * np.sqrt(curvature)).max() < 1e-6:
            break
        mode += step / np.maximum(np.abs(step * sd), 1)  # the link moves by at most 1

    spread = 1 / np.sqrt(curvature)
    total = np.full_like(sd, -np.inf)
    for node, weight in zip(*special.roots_hermitenorm(_HERMITE_POINTS), strict=True):
        z = mode + spread * node
        fall = (loss.at(link + sd * z, shape).kernel - rows.kernel) / scale
        total = np.logaddexp(total, np.log(weight) + (node**2 - z**2) / 2 - fall)
    peak = family.log_density(y, family.mean(rows.eta), scale, w)
    return (peak + total + np.log(spread / np.sqrt(2 * np.pi))).reshape(arrays[0].shape)
