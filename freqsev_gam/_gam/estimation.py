"""From the solver's optimum to the estimates and statistics that a user reads."""

from functools import cached_property

import numpy as np
from scipy import linalg, special

from .._arrays import Floats
from .._families import traits
from .._solver.grouped import GroupedExpansion
from .._solver.likelihood import SCALE, SHAPE, VARIANCE
from .._solver.linalg import Cholesky, symmetric_eigen
from .._solver.problem import Problem
from .._solver.robust import score_scale
from .._solver.solution import Solution
from .predictor import mean_over_effect
from .scores import ScoreVariance, square_noise
from .state import Convergence, Dispersion, Estimates, Statistics


class Estimation:
    """Each quantity is computed when first asked for, so a bootstrap pays only for what it uses.

    Vectors of rows are in the matrix's order. With a dispersion model, ``problem`` is that of the
    means, whose weights allow for each row's dispersion.
    """

    def __init__(self, problem: Problem, solution: Solution) -> None:
        self.problem = problem if solution.dispersion is None else solution.dispersion.weighted
        self.solution, self._second = solution, problem.dispersion
        self._here = solution.mode.expansion
        self._loss, self._psi = self._here.loss, solution.point.psi
        self.family = self.problem.family_at(self._psi)

    @property
    def of_shape(self) -> "Estimation":
        """The estimation that the family's parameter is part of: the dispersion's, if any."""
        if self._second is None or self.solution.dispersion is None:
            return self
        return Estimation(self._second, self.solution.dispersion.solution)

    @cached_property
    def inverse(self) -> Floats:
        """(X'WX + S)^-1, with Fisher weights."""
        mode = self.solution.mode
        if self._here.fisher is mode.hessian:
            return mode.factor.inverse
        return Cholesky(self._here.fisher, mode.penalty).inverse

    @cached_property
    def _influence(self) -> Floats:
        """F = (X'WX + S)^-1 X'WX, less the directions in which a shape holds the fit still."""
        free = np.eye(len(self.inverse)) - self.inverse * self.solution.mode.penalty
        if (binding := self.solution.mode.binding) is None or not len(binding):
            return free
        root = np.linalg.cholesky(self.inverse)
        held = np.linalg.qr(root.T @ binding.T)[0]
        return free - root @ held @ (held.T @ linalg.solve_triangular(root, free, lower=True))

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
        count = 0 if self.problem.groups is None else int(self.problem.groups.max()) + 1
        return np.zeros(count), np.zeros(count)

    @cached_property
    def mean(self) -> Floats:
        problem, eta = self.problem, self.link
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
        """Pearson's estimate with Fletcher's (2012) correction, unless the likelihood gave one.

        A robust fit's is that of its scores. So is a dispersion model's level, if the scores
        show far more than its likelihood does: real claims would otherwise lose most of their
        variance when a dispersion formula was added.
        """
        free = self.problem.free_psi
        if free[SCALE] and self.problem.robust:
            return self._score_scale
        if (modelled := self.solution.dispersion) is not None:
            return self._score_scale if self.dispersion.over(modelled.level) else modelled.level
        if not free[SCALE] or free[VARIANCE] or (free[SHAPE] and self.problem.method != "GCV"):
            return float(np.exp(self._psi[SCALE]))
        # Where no row has a claim, the mean can underflow.
        mean = np.maximum(self.mean, 1e-100) if self.family.link == "log" else self.mean
        residual = self._loss.y - mean
        pearson = (self._loss.w * residual) @ (residual / self.family.variance(mean))
        skew = float(traits(self.family).variance_slope(mean) @ residual) / len(residual)
        return float(pearson / (len(residual) - self.edf.sum()) / (1 + max(skew, -0.9)))

    @property
    def noise_scale(self) -> float:
        """``scale``; or in a robust fit, even of counts, that of the scores by cluster."""
        if not self.problem.robust:
            return self.scale
        return max(score_scale(*self.scores, self.problem.clusters), self.scale)

    @cached_property
    def link(self) -> Floats:
        return self.problem.matrix.dot(self.solution.point.beta, self.problem.offset)

    @cached_property
    def scores(self) -> tuple[Floats, Floats]:
        """Each row's score and Fisher weight."""
        rows = self._loss.at(self.link, float(self._psi[SHAPE]))
        return rows.score, self._loss.fisher(rows)

    def influence(self, gradient: Floats) -> Floats:
        """Each row's part in the error of gradient'beta: gradient' (X'WX + S)^-1 x s."""
        groups = self.problem.groups
        link = self.link if groups is None else self.link + self._effects[0][groups]
        score = self._loss.at(link, float(self._psi[SHAPE])).score
        return self.problem.matrix.dot(self.inverse @ gradient) * score

    @cached_property
    def _score_scale(self) -> float:
        n = self.problem.matrix.n_rows
        return score_scale(*self.scores) * n / max(n - float(self.edf.sum()), 1)

    @cached_property
    def score_variance(self) -> ScoreVariance:
        if self.problem.robust:
            return self.steadied_variance
        return ScoreVariance.raw(self.scores[0], self.problem.clusters, float(self.edf.sum()))

    @cached_property
    def steadied_variance(self) -> ScoreVariance:
        forms = self.problem.matrix.quadratic_forms(self.inverse)
        return ScoreVariance.steadied(*self.scores, forms, self.problem.clusters)

    def scale_along(self, change: Floats, variance: ScoreVariance) -> float:
        """The scale of the score in the direction of a change in the linear predictor."""
        information = float(self.scores[1] @ change**2)
        return variance.along(change) / information if information > 0 else self.noise_scale

    def deviance_at(self, link: Floats) -> float:
        """Of another linear predictor, at this fit's family parameter."""
        kernel = self._loss.at(link, float(self._psi[SHAPE])).kernel.sum()
        return 2 * float(kernel - self._here.saturated)

    @property
    def may_be_tallies(self) -> bool:
        """Whether whole weights may count repeated rows, whose scores would look too varied."""
        y, w = self._loss.y, self._loss.w
        return traits(self.family).known_scale and w.max() > 1 and not (y % 1 + w % 1).any()

    @cached_property
    def dispersion(self) -> Dispersion:
        n, information = self.problem.matrix.n_rows, self.scores[1]
        likely = self._at_best_scale[1] if traits(self.family).has_likelihood else self.deviance / n
        if self.problem.free_psi[SCALE]:
            likely *= n / max(n - float(self.edf.sum()), 1)
        noise = information**2 @ self._square_noise(likely)
        return Dispersion(self._score_scale, likely, float(np.sqrt(noise) / information.sum()))

    @property
    def uneven_dispersion_p_value(self) -> float:
        """Of the squared scores' regression on the model's columns, with the family's noise."""
        (score, information), matrix, scale = self.scores, self.problem.matrix, self._score_scale
        below, above = (
            self.family.variance(self.family.mean(self.link + h)) for h in (-0.01, 0.01)
        )
        with np.errstate(all="ignore"):  # the slope of s^2 / scale on s is d log V / d eta
            explained = np.nan_to_num(np.log(above / below) / 0.02) * score
        excess = matrix.transposed_dot(score**2 / scale - information - explained)
        noise = matrix.gram(information**2 * self._square_noise(scale))
        factor = Cholesky(noise, self.solution.mode.penalty + 1e-9 * noise.diagonal() + 1e-300)
        df = float(np.vdot(factor.inverse, noise))
        return float(special.chdtrc(df, excess @ factor.solve(excess)))

    def _square_noise(self, scale: float) -> Floats:
        mean = np.maximum(self.mean, 1e-50) if self.family.link == "log" else self.mean
        with np.errstate(all="ignore"):
            noise = square_noise(self.family, mean, self._loss.w, scale)
        return noise if np.isfinite(noise.sum()) else np.nan_to_num(noise, posinf=0)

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
        log_scale, normaliser = float(self._here.psi[SCALE]), self._here.normaliser
        if self.problem.robust:  # its last fit was at another scale
            log_scale = float(self._psi[SCALE])
            normaliser = self._loss.normaliser(log_scale, float(self._psi[SHAPE]))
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
        return float(
            self.edf.sum() + (self.problem.free_psi | self.of_shape.problem.free_psi).sum()
        )

    def _r2_adjusted(self) -> float:
        y, w, n = self._loss.y, self._loss.w, len(self.mean)
        root, left = np.sqrt(w), n - self.edf.sum()

        def spread(residual: Floats) -> float:
            residual *= root
            residual -= residual.sum() / n
            return float(residual @ residual)

        total = spread(y - w @ y / w.sum())
        if total == 0 or left < 1e-6:
            return np.nan
        return float(1 - spread(y - self.mean) * (n - 1) / (total * left))

    @cached_property
    def shape_uncertainty(self) -> tuple[float, Floats]:
        """The variance of the estimated shape, and d beta / d shape."""
        laplace, bounds, free = self.solution.laplace, self.solution.bounds, self.problem.free_psi
        inside = free & (self._psi > bounds.lower) & (self._psi < bounds.upper)
        if laplace is None or not inside[SHAPE]:
            return 0.0, np.zeros(self.problem.matrix.n_columns)
        _, hessian, slopes = laplace.psi_model
        values, axes = symmetric_eigen(hessian * np.outer(inside, inside))
        kept = np.abs(values) > 1e-15 * np.abs(values).max()
        return max(float(axes[SHAPE, kept] ** 2 @ (1 / values[kept])), 0.0), slopes[:, SHAPE]

    def estimates(self, covariance: Floats) -> Estimates:
        matrix, (shape_variance, slopes) = self.problem.matrix, self.of_shape.shape_uncertainty
        to_parameter = traits(self.family).parameter_slope
        if traits(self.family).orthogonal_parameter:
            slopes = np.zeros(matrix.n_columns)
        grouped = self.problem.free_psi[VARIANCE]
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
        solution, clusters = self.solution, self.problem.clusters
        judged = self.problem.groups is None and not self.may_be_tallies
        return Statistics(
            n_obs=len(self.mean),
            deviance=self.deviance,
            null_deviance=solution.null_deviance,
            loglik=self.loglik,
            n_parameters=self.n_parameters,
            r2_adjusted=self._r2_adjusted(),
            criterion=solution.criterion,
            convergence=Convergence(
                solution.converged, solution.rounds, solution.steps, solution.gain
            ),
            notes=notes,
            n_clusters=None if clusters is None else int(clusters.max()) + 1,
            dispersion=self.dispersion if judged else None,
        )
