"""From the solver's optimum to the estimates and statistics that a user reads."""

from functools import cached_property

import numpy as np

from .._arrays import Floats
from .._families import traits
from .._solver.grouped import GroupedExpansion
from .._solver.likelihood import SCALE, SHAPE, VARIANCE
from .._solver.linalg import Cholesky
from .._solver.problem import Problem
from .._solver.solve import Solution
from .._solver.start import flat_predictor
from .predictor import mean_over_effect
from .state import Convergence, Estimates, Statistics


class Estimation:
    """Each quantity is computed when first asked for, so a bootstrap pays only for what it uses.

    Vectors of rows are in the matrix's order.
    """

    def __init__(self, problem: Problem, solution: Solution) -> None:
        self.problem, self.solution = problem, solution
        self._here = solution.mode.expansion
        self._loss, self._psi = self._here.loss, solution.point.psi
        self.family = problem.family_at(self._psi)

    @cached_property
    def _inverse(self) -> Floats:
        mode = self.solution.mode
        if self._here.fisher is mode.hessian:
            return mode.factor.inverse
        return Cholesky(self._here.fisher, mode.penalty).inverse

    @cached_property
    def _influence(self) -> Floats:
        """F = (X'WX + S)^-1 X'WX."""
        return np.eye(len(self._inverse)) - self._inverse * self.solution.mode.penalty

    @cached_property
    def edf(self) -> Floats:
        return self._influence.diagonal().copy()

    @cached_property
    def test_df(self) -> Floats:
        return 2 * self.edf - (self._influence * self._influence.T).sum(axis=1)

    @cached_property
    def _effects(self) -> tuple[Floats, Floats]:
        if isinstance(self._here, GroupedExpansion):
            return self._here.effects(self.family.link == "log")
        return np.zeros(0), np.zeros(0)

    @cached_property
    def mean(self) -> Floats:
        problem = self.problem
        eta = problem.matrix.dot(self.solution.point.beta, problem.offset)
        if problem.groups is None:
            return self.family.mean(eta)
        means, variances = (part[problem.groups] for part in self._effects)
        return mean_over_effect(self.family, eta + means, variances)

    @cached_property
    def deviance(self) -> float:
        if self.problem.groups is None:
            return max(2 * (self.solution.mode.kernel - self._here.saturated), 0.0)
        return float(self._loss.w @ self.family.unit_deviance(self._loss.y, self.mean))

    @cached_property
    def scale(self) -> float:
        """Pearson's estimate with Fletcher's (2012) correction, unless the likelihood gave one."""
        free = self.problem.free_psi
        if not free[SCALE] or free[VARIANCE] or (free[SHAPE] and self.problem.method != "GCV"):
            return self._here.scale
        # Where no row has a claim, the mean can underflow.
        mean = np.maximum(self.mean, 1e-100) if self.family.link == "log" else self.mean
        residual = self._loss.y - mean
        pearson = (self._loss.w * residual) @ (residual / self.family.variance(mean))
        skew = float(traits(self.family).variance_slope(mean) @ residual) / len(residual)
        return float(pearson / (len(residual) - self.edf.sum()) / (1 + max(skew, -0.9)))

    @property
    def loglik(self) -> float:
        return self._at_best_scale[0]

    @cached_property
    def _at_best_scale(self) -> tuple[float, float]:
        """The log likelihood and the scale that maximises it, by Newton's method in log scale.

        With re() the likelihood is marginal, and the search has already found its scale.
        """
        if not traits(self.family).has_likelihood:
            return np.nan, np.nan
        kernel, free = self.solution.mode.kernel, self.problem.free_psi
        log_scale, normaliser = float(self._psi[SCALE]), self._here.normaliser
        least = self.solution.bounds.lower[SCALE]
        for _ in range(100):
            misfit = kernel * np.exp(-log_scale)
            value = float(normaliser.value - misfit)
            if not free[SCALE] or free[VARIANCE]:
                break
            slope = misfit + normaliser.gradient[0]
            curvature = abs(misfit - normaliser.hessian[0, 0])
            step = max(min(slope / max(curvature, 1e-300), 2), -2, least - log_scale)
            log_scale += step
            if abs(slope * step**2) < 1e-6:  # the size of the cubic term
                value += float(slope * step) / 2
                break
            normaliser = self._loss.normaliser(log_scale, float(self._psi[SHAPE]))
        return value, float(np.exp(log_scale))

    @cached_property
    def n_parameters(self) -> float:
        return float(self.edf.sum() + self.problem.free_psi.sum())

    def _null_deviance(self) -> float:
        """Of the offset and a constant."""
        loss, shape = self._loss, float(self._psi[SHAPE])
        eta = flat_predictor(self.family, loss.y, loss.w, self.problem.offset)
        for _ in range(200):
            rows = loss.at(eta, shape)
            kernel, score = float(rows.kernel.sum()), float(rows.score.sum())
            curvature = float(rows.curvature.sum())
            step = score / (curvature if curvature > 0 else float(loss.fisher(rows).sum()))
            if abs(step) < 1e-5 or self.family.link == "identity":
                break
            eta = eta + min(max(step, -1), 1)
        return 2 * (kernel - self._here.saturated) - score * step

    def _r2_adjusted(self) -> float:
        y, w, n = self._loss.y, self._loss.w, len(self.mean)
        root = np.sqrt(w)
        total, left = np.var(root * (y - w @ y / w.sum())), n - self.edf.sum()
        if total == 0 or left < 1e-6:
            return np.nan
        return float(1 - np.var(root * (y - self.mean)) * (n - 1) / (total * left))

    def _shape_uncertainty(self) -> tuple[float, Floats]:
        """The variance of the estimated shape, and d beta / d shape."""
        laplace, bounds, free = self.solution.laplace, self.solution.bounds, self.problem.free_psi
        inside = free & (self._psi > bounds.lower) & (self._psi < bounds.upper)
        if laplace is None or not inside[SHAPE]:
            return 0.0, np.zeros(len(self.edf))
        _, hessian, slopes = laplace.psi_model
        covariance = np.linalg.pinv(hessian * np.outer(inside, inside), hermitian=True)
        return max(float(covariance[SHAPE, SHAPE]), 0.0), slopes[:, SHAPE]

    def estimates(self) -> Estimates:
        matrix, covariance = self.problem.matrix, self._inverse * self.scale
        shape_variance, slopes = self._shape_uncertainty()
        to_parameter = traits(self.family).parameter_slope
        if not traits(self.family).orthogonal_parameter:
            covariance = self.solution.mode.factor.inverse + shape_variance * np.outer(
                slopes, slopes
            )
        else:
            slopes = np.zeros_like(slopes)
        grouped = self.problem.groups is not None
        return Estimates(
            family=self.family,
            scale=self.scale,
            likelihood_scale=self._at_best_scale[1],
            coefficients=self.solution.point.beta,
            covariance=covariance,
            information=self._here.fisher,
            column_means=matrix.column_means,
            edf=self.edf,
            test_df=self.test_df,
            sp=np.exp(self.solution.point.rho),
            parameter_variance=shape_variance * to_parameter**2,
            parameter_covariance=shape_variance * slopes * to_parameter,
            group_variance=float(np.exp(self._psi[VARIANCE])) if grouped else 0.0,
            group_means=self._effects[0],
            group_variances=self._effects[1],
        )

    def statistics(self, notes: tuple[str, ...]) -> Statistics:
        solution = self.solution
        return Statistics(
            n_obs=len(self.mean),
            deviance=self.deviance,
            null_deviance=self._null_deviance(),
            loglik=self.loglik,
            n_parameters=self.n_parameters,
            r2_adjusted=self._r2_adjusted(),
            criterion=solution.criterion,
            convergence=Convergence(
                solution.converged, solution.rounds, solution.steps, solution.gain
            ),
            notes=notes,
        )
