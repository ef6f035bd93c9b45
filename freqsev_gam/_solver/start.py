"""Where the search starts when no earlier fit is at hand."""

from dataclasses import replace

import numpy as np

from .._arrays import Floats
from .._families import traits
from .bounds import Bounds
from .likelihood import SCALE, SHAPE, VARIANCE, Likelihood
from .linalg import Cholesky
from .null import flat_predictor, null_fit
from .pirls import Breakdown, penalized_fit
from .problem import Problem
from .search import Point, Start

_ROUGH = 100.0  # the decrement of a fit good enough to guess the scale from
_LEAST_LOG_VARIANCE, _MOST_LOG_VARIANCE = np.log(1e-8), np.log(100)


def cold_start(problem: Problem, likelihood: Likelihood) -> Start:
    """A rough fit with half of each smooth shrunk away, and a guess at psi from it."""
    matrix, loss, free = problem.matrix, likelihood.loss, problem.free_psi
    limits, shape = traits(problem.family).shape_range, traits(problem.family).shape
    psi = np.array([0.0, limits.start if limits and shape is None else shape, 0.0])
    family, y, w = problem.family_at(psi), loss.y, loss.w

    def pearson(eta: Floats) -> float:
        mean = family.mean(eta)
        return float(np.mean(w * (y - mean) ** 2 / family.variance(mean)))

    if loss.convex:
        flat, trust = flat_predictor(family, y, w, problem.offset), traits(family).trust_in_rows(y)
        eta = traits(family).link(trust * y + (1 - trust) * family.mean(flat))
    else:
        # Where the loss levels off, a step that nothing checks can land where none leads back.
        # So the start is the best constant, and every step from there is checked.
        null = null_fit(replace(problem, intercept=True), likelihood, psi)
        eta = flat = problem.offset + null.intercept
    rows = loss.at(eta, float(psi[SHAPE]))
    weights = loss.fisher(rows)
    gram = problem.prior_gram if loss.constant_weights else matrix.gram(weights)

    rho = _half_shrunk(problem, gram, weights)
    penalty = problem.penalties.total(rho)
    factor = Cholesky(gram, penalty)
    if not factor.definite:
        raise Breakdown
    working = weights * (eta - problem.offset) + (rows.score if loss.convex else 0.0)
    beta = factor.solve(matrix.transposed_dot(working))

    least = 0.0
    if free[SCALE]:
        # The floor lets a response that the model fits exactly converge.
        spread = np.log(max(min(pearson(flat), 2 * _mean_kernel(likelihood, flat, psi)), 1e-300))
        least, psi[SCALE] = spread - 30, spread
        plain = replace(problem, groups=None).likelihood(y) if free[VARIANCE] else likelihood
        beta = penalized_fit(plain, plain.expand(beta, psi), penalty, _ROUGH).beta
        eta = matrix.dot(beta, problem.offset)
        mean_deviance = 2 * _mean_kernel(likelihood, eta, psi)
        guess = traits(family).first_scale(y, family.mean(eta), w, mean_deviance)
        psi = np.array([max(np.log(max(guess, 1e-300)), least), psi[SHAPE], 0.0])
    unit = psi[SCALE] if family.link == "identity" else 0.0
    psi[VARIANCE] = unit + np.log(0.25)
    bounds = Bounds(
        np.array([least, limits.lower if limits else 0.0, unit + _LEAST_LOG_VARIANCE]),
        np.array([np.inf, limits.upper if limits else 0.0, unit + _MOST_LOG_VARIANCE]),
        np.array([2.0, limits.stride if limits else 1.0, 1.5]),
    )
    return Start(Point(beta, rho, psi), bounds)


def constant_dispersion(problem: Problem, likelihood: Likelihood, plain: Start) -> Start:
    """Where a dispersion starts: at the scale and the family's parameter of a fit without one."""
    log_scale, shape, _ = plain.point.psi
    beta = np.zeros(problem.matrix.n_columns)
    beta[0] = log_scale - problem.offset.mean()
    rows = likelihood.loss.at(problem.offset + beta[0], float(shape))
    weights = np.full_like(rows.eta, np.abs(rows.curvature).mean())
    rho = _half_shrunk(problem, problem.prior_gram * weights[0], weights)
    # As the Tweedie power nears 1, the likelihood turns into a comb of peaks.
    return Start(Point(beta, rho, np.array([0.0, shape, 0.0])), plain.bounds._replace(wary=True))


def _half_shrunk(problem: Problem, gram: Floats, weights: Floats) -> Floats:
    rho = problem.fixed_rho.copy()
    for j in np.flatnonzero(np.isnan(rho)):
        support = problem.penalties.supports[j]
        information = gram.diagonal()[support] + 1e-8 * weights.sum()
        rho[j] = np.median(np.log(information / problem.penalties.diagonals[j, support]))
    return rho


def _mean_kernel(likelihood: Likelihood, eta: Floats, psi: Floats) -> float:
    """Half the mean deviance."""
    shape = float(psi[SHAPE])
    return float(
        likelihood.loss.at(eta, shape).kernel.sum() - likelihood.loss.saturated(shape)
    ) / len(eta)
