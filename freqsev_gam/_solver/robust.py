"""Smoothing that is chosen against the true variance of the score.

REML and GCV weigh the penalty against a scale that comes from the deviance. The mean of a GLM needs
only the variance function to be right, and its noise is that of the score. With long tails the
score's variance is several times the deviance's scale, and a smooth then takes noise for signal.
So here the scale is held at the score's, which is found by iteration.
"""

from collections.abc import Callable

import numpy as np

from .._arrays import Floats, Ints
from .likelihood import SCALE, SHAPE, Likelihood
from .pirls import penalized_fit
from .problem import Problem
from .search import Optimum, Point, Start

_STRAIGHT = 1e4  # a penalty this many times the information leaves only a smooth's straight part
_ROUGH = 1e-3  # the decrement of the first fit, which only gives a scale
_MOST_SCALES = 50


def score_scale(score: Floats, information: Floats, clusters: Ints | None = None) -> float:
    """sum score^2 / sum information: Pearson's estimate, with each row weighed as the fit does.

    Unweighted, one claim on a day's exposure could be most of the sum. Correlation within clusters
    adds to it. It cannot take away, since a term for each cluster would leave nothing.
    """
    squares = float(score @ score)
    if clusters is not None:
        squares = max(squares, float(np.square(np.bincount(clusters, score)).sum()))
    return squares / float(information.sum())


def _relative_error(squares: Floats) -> float:
    """The standard error of a sum of squared scores, as a share of it.

    Where a few claims are most of the sum, it usually falls short of its mean, for want of a still
    larger one. So the scale is held one standard error up, which on gamma claims is a few percent.
    """
    return float(np.std(squares / max(squares.sum(), 1e-300)) * np.sqrt(len(squares)))


def straightened(problem: Problem, information: Floats, rho: Floats) -> Floats:
    """``rho`` with each smooth whose smoothing is free made straight."""
    rho, penalties = rho.copy(), problem.penalties
    for j in np.flatnonzero(np.isnan(problem.fixed_rho)).tolist():
        support = penalties.supports[j]
        own = np.abs(information.diagonal()[support]) + 1e-300
        rho[j] = np.log(_STRAIGHT * (own / penalties.diagonals[j, support]).sum())
    return rho


def at_score_scale(
    problem: Problem,
    likelihood: Likelihood,
    start: Start,
    search: Callable[[Point], Optimum],
    settled: float,
) -> Optimum:
    """The optimum of ``search`` with the scale held at that of its own scores.

    A wiggly fit can swallow a huge claim, and so lower the scale that would have forbidden it. The
    iteration therefore starts from straight lines, and stops at the largest scale that is settled.
    """
    (beta, rho, psi), loss = start.point, likelihood.loss
    # Counts may be more varied than their family. Fewer claims would not make them surer.
    least = start.bounds.lower[SCALE] if problem.free_psi[SCALE] else 0.0

    def log_scale(point: Point) -> float:
        rows = loss.at(problem.matrix.dot(point.beta, problem.offset), float(point.psi[SHAPE]))
        scale = score_scale(rows.score, loss.fisher(rows), problem.clusters)
        return max(np.log(scale * (1 + _relative_error(rows.score**2))), least)

    point = start.point
    if not start.robust:
        expansion = likelihood.expand(beta, psi)
        rho = straightened(problem, expansion.fisher, rho)
        beta = penalized_fit(likelihood, expansion, problem.penalties.total(rho), _ROUGH).beta
        point = Point(beta, rho, psi)
    held = log_scale(point)
    for _ in range(_MOST_SCALES):
        optimum = search(point._replace(psi=np.array([held, *point.psi[SCALE + 1 :]])))
        point, found = optimum.point, log_scale(optimum.point)
        if found > held - settled:
            return optimum
        held = found
    return optimum._replace(converged=False)
