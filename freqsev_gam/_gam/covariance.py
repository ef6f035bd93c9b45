"""The covariances of the coefficients. With A = (X'WX + S)^-1 and J the variance of the score:

    bayesian         A scale
    sandwich         A (J + S scale) A, which is the Bayesian one where J = X'WX scale
    unconditional    the Bayesian one, plus the effect of the doubt in the smoothing parameters

The term in S is the allowance for the bias of smoothing, which lets a band cover on average.
"""

import numpy as np

from .._arrays import Floats
from .._errors import FreqSevError, choice
from .._families import traits
from .._solver.line import Spectrum
from .estimation import Estimation

KINDS = ("bayesian", "sandwich", "unconditional")
_EXPECTED_EDF = 2.0  # beyond a straight line, before the data are seen
_POINTS = 80  # along each log smoothing parameter
_LOWEST = -35.0  # move along one, below which what is left of the penalty is lost in rounding


def covariance(fit: Estimation, kind: str | None = None) -> Floats:
    """A robust or clustered fit's own is the sandwich, and any other's the Bayesian one."""
    own = "sandwich" if fit.problem.sandwiched else "bayesian"
    kind = own if kind is None else choice("kind", kind, KINDS)
    inverse, of_parameter = fit.inverse, 0.0 * fit.inverse
    if not traits(fit.family).orthogonal_parameter:
        variance, slopes = fit.shape_uncertainty
        inverse, of_parameter = (
            fit.solution.mode.factor.inverse,
            variance * np.outer(slopes, slopes),
        )
    if kind == "sandwich":
        return _sandwich(fit, inverse) + of_parameter
    bayesian = inverse * fit.noise_scale + of_parameter
    return bayesian if kind == "bayesian" else bayesian + _through_smoothing(fit)


def _sandwich(fit: Estimation, inverse: Floats) -> Floats:
    if fit.problem.groups is not None:
        raise FreqSevError(
            "A model with re() has no sandwich covariance. Fit it without re(), and with cluster= "
            "naming the same column."
        )
    meat = fit.score_variance.of_columns(fit.problem.matrix)
    meat += np.diag(fit.solution.mode.penalty * fit.noise_scale)
    result = inverse @ meat @ inverse
    result = (result + result.T) / 2
    return result + _over_smoothing(fit) if fit.problem.robust else result


def _through_smoothing(fit: Estimation) -> Floats:
    """Kass and Steffey's (1989) term B Var(rho) B', where B = d beta / d rho = -A S_j beta.

    Var(rho) is the inverse Hessian of the criterion of ``criteria.Laplace``, at fixed weights.
    """
    problem, (beta, rho, _), mode = fit.problem, fit.solution.point, fit.solution.mode
    if problem.method == "GCV" and np.isnan(problem.fixed_rho).any():
        raise FreqSevError(
            "kind='unconditional' needs the likelihood of the smoothing, which GCV has not. "
            "Fit with method='REML'."
        )
    each = (np.exp(rho)[:, None] * problem.penalties.diagonals)[np.isnan(problem.fixed_rho)]
    inverse, scale = mode.factor.inverse, mode.expansion.scale
    pulls, shares = each * beta, each / np.maximum(mode.penalty, 1e-300)
    slopes = -inverse @ pulls.T
    first = pulls @ beta / scale + each @ inverse.diagonal() - shares.sum(axis=1)
    second = 2 * pulls @ slopes / scale - each @ inverse**2 @ each.T + shares @ shares.T
    values, axes = np.linalg.eigh((np.diag(first) + second) / 2)
    moves = slopes @ axes[:, values > 0] / np.sqrt(values[values > 0])
    return moves @ moves.T


def _over_smoothing(fit: Estimation) -> Floats:
    """What the coefficients' mean square error gains when each smoothing parameter is averaged out.

    Long tails often leave too little signal to bend a smooth. It then collapses to a line, whose
    band is far too narrow for the curves that the data also allow, and where the slopes of
    ``_through_smoothing`` are zero. So the whole line of ``_solver.line`` is weighed by its
    likelihood, under an exponential prior on the degrees of freedom that it adds.
    """
    problem, (beta, rho, _) = fit.problem, fit.solution.point
    scale, total = fit.noise_scale, np.zeros_like(fit.inverse)
    for j in np.flatnonzero(np.isnan(problem.fixed_rho)).tolist():
        own, support = problem.penalties.one(rho, j), problem.penalties.supports[j]
        line = Spectrum(fit.inverse, support, np.sqrt(own))
        lowest, highest = line.reach()
        delta = np.expm1(np.linspace(max(lowest, _LOWEST), highest, _POINTS))[:, None]
        a, share = np.clip(line.a, 0, 1), own / fit.solution.mode.penalty[support]
        c, z = delta / (1 + delta * a), line.coordinates(beta)
        criterion = (c * z**2 / scale + np.log1p(delta * a) - np.log1p(delta * share)).sum(
            axis=1
        ) / 2
        freedom = (1 - a) / (1 + delta * a)
        misfit = criterion + freedom.sum(axis=1) / _EXPECTED_EDF
        chance = np.exp(misfit.min() - misfit) * ((freedom * (1 - freedom)).sum(axis=1) + 1e-300)
        chance /= chance.sum()
        widening = np.diag(np.maximum(-scale * chance @ c, 0))
        total += line.p @ (widening + (c * z).T @ (chance[:, None] * c * z)) @ line.p.T
    return total
