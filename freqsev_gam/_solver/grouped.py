"""The likelihood with a normal random intercept for each group integrated out.

Each group's integral is one-dimensional, and is done by Gauss-Hermite quadrature about its mode.
So the cost is linear in the groups, and the coefficients maximise the marginal likelihood itself.
The joint mode, or Laplace's approximation, is biased when a group has only a claim or two.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import ClassVar

import numpy as np

from .._arrays import Floats, Ints, Mask
from .likelihood import SCALE, SHAPE, VARIANCE, Expansion, Likelihood, PsiDerivatives

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(21)
_LOG_WEIGHTS = np.log(_WEIGHTS) + _NODES**2 / 2 - np.log(2 * np.pi) / 2
_STEP = 2e-4  # of the finite differences in psi


@dataclass(frozen=True, eq=False)
class GroupedLikelihood(Likelihood):
    groups: Ints
    n_groups: int

    # The determinant in the criterion is differentiated as if it did not move with beta.
    slack: ClassVar[float] = 0.5

    def expand(self, beta: Floats, psi: Floats, near: Expansion | None = None) -> Expansion:
        eta = self.matrix.dot(beta, self.offset)
        start = near.modes if isinstance(near, GroupedExpansion) else np.zeros(self.n_groups)
        return GroupedExpansion(self, beta, psi, eta, *self._modes(eta, psi, start))

    def totals(self, rows: Floats) -> Floats:
        return np.bincount(self.groups, rows, self.n_groups).astype(float, copy=False)

    def _modes(self, eta: Floats, psi: Floats, u: Floats) -> tuple[Floats, Floats]:
        """Each group's most likely effect, and the width of the peak there."""
        scale, precision = np.exp(psi[SCALE]), np.exp(-psi[VARIANCE])
        longest = np.full(self.n_groups, max(1.0, precision**-0.5))
        step = np.zeros(self.n_groups)
        for _ in range(100):
            rows = self.loss.at(eta + u[self.groups], float(psi[SHAPE]))
            curvature = np.maximum(self.totals(rows.curvature), 0) / scale + precision
            newton = (self.totals(rows.score) / scale - precision * u) / curvature
            longest[newton * step < 0] /= 2  # so that a group cannot swing to and fro for ever
            step = np.clip(newton, -longest, longest)
            u = u + step
            if not np.max(newton**2 * curvature) > 1e-8:
                break
        return u, curvature**-0.5


class GroupedExpansion(Expansion):
    """The kernel is scale times the negative log of the integrals."""

    def __init__(
        self,
        likelihood: GroupedLikelihood,
        beta: Floats,
        psi: Floats,
        eta: Floats,
        modes: Floats,
        widths: Floats,
    ) -> None:
        self.beta, self.psi, self.loss = beta, psi, likelihood.loss
        self.modes, self._widths, self._eta, self._likelihood = modes, widths, eta, likelihood

        self._effects = modes + widths * _NODES[:, None]  # (nodes, groups)
        self._scores, self._curvatures = np.empty((2, len(_NODES), len(eta)))
        log_mass = _LOG_WEIGHTS[:, None] - self._effects**2 * (np.exp(-psi[VARIANCE]) / 2)
        for q, effects in enumerate(self._effects):
            rows = self.loss.at(eta + effects[likelihood.groups], float(psi[SHAPE]))
            log_mass[q] -= likelihood.totals(rows.kernel) / self.scale
            self._scores[q], self._curvatures[q] = rows.score, rows.curvature
        peak = log_mass.max(axis=0)
        self._posterior = np.exp(log_mass - peak)
        mass = self._posterior.sum(axis=0)
        self._posterior /= mass
        log_integrals = peak + np.log(mass * widths) - psi[VARIANCE] / 2
        self.kernel = -self.scale * float(log_integrals.sum())

    def _mixed(self, rows: Floats, weights: Floats) -> Floats:
        """The sum over nodes of (nodes, n) values times (nodes, groups) weights."""
        total = np.zeros(rows.shape[1])
        for values, weight in zip(rows, weights, strict=True):
            total += values * weight[self._likelihood.groups]
        return total

    @cached_property
    def gradient(self) -> Floats:
        return -self._likelihood.matrix.transposed_dot(self._mixed(self._scores, self._posterior))

    @cached_property
    def hessian(self) -> Floats:
        """Louis's formula: the mean curvature, less each group's covariance of its score.

        The covariance is taken along two functions of the effect, the group's total score and
        total curvature. They span every row's score exactly when the variance is a power of the
        mean, and closely otherwise.
        """
        own, posterior = self._likelihood, self._posterior
        result = own.matrix.gram(self._mixed(self._curvatures, posterior))
        done = [np.ones_like(posterior)]
        for rows in (self._scores, self._curvatures):
            function = np.array([own.totals(values) for values in rows])
            size = (posterior * function**2).sum(axis=0)
            for other in done:
                function -= other * (posterior * function * other).sum(axis=0)
            left = (posterior * function**2).sum(axis=0)
            if not (left > 1e-18 * size).any():
                continue
            function /= np.sqrt(np.where(left > 1e-18 * size, left, np.inf))
            done.append(function)
            along = self._mixed(self._scores, posterior * function)
            sums = own.matrix.group_sums(along, own.groups, own.n_groups)
            result -= sums.T @ sums / self.scale
        return result

    @cached_property
    def fisher(self) -> Floats:
        """The Hessian with each group's effect eliminated by a Schur complement, at the modes."""
        own = self._likelihood
        rows = self.loss.at(self._eta + self.modes[own.groups], float(self.psi[SHAPE]))
        weights = self.loss.fisher(rows)
        sums = own.matrix.group_sums(weights, own.groups, own.n_groups)
        precision = own.totals(weights) + np.exp(self.psi[SCALE] - self.psi[VARIANCE])
        approximate = own.matrix.gram(weights) - sums.T @ (sums / precision[:, None])
        # The observed information is exact, so it serves wherever it can.
        roots = np.sqrt(np.maximum(approximate.diagonal(), 1e-300))
        least = np.linalg.eigvalsh(self.hessian / np.outer(roots, roots))[0]
        return self.hessian if least > -1e-8 else approximate

    def _moved(self, *moves: int) -> "GroupedExpansion":
        """One small step along each of some elements of psi, on the same nodes."""
        psi = self.psi + _STEP * np.bincount(moves, minlength=3)
        return GroupedExpansion(
            self._likelihood, self.beta, psi, self._eta, self.modes, self._widths
        )

    def psi_derivatives(self, free: Mask) -> PsiDerivatives:
        """By forward differences, since the shape may sit on its lower bound.

        The kernel and the normaliser can be huge and nearly cancel. So it is their difference that
        is differenced, and the normaliser's exact derivatives are then added back.
        """
        gradient, hessian, cross = np.zeros(3), np.zeros((3, 3)), np.zeros((len(self.beta), 3))
        rise = np.zeros(3)

        def change(other: Expansion) -> float:
            kernels = other.kernel / other.scale - self.kernel / self.scale
            return kernels - (other.normaliser.value - self.normaliser.value)

        for j in np.flatnonzero(free).tolist():
            twice = change(self._moved(j, j))
            once = self._moved(j)
            rise[j] = change(once)
            gradient[j], hessian[j, j] = (4 * rise[j] - twice) / 2, twice - 2 * rise[j]
            cross[:, j] = once.gradient - self.gradient
        for j, k in combinations(np.flatnonzero(free).tolist(), 2):
            hessian[j, k] = hessian[k, j] = change(self._moved(j, k)) - rise[j] - rise[k]
        gradient, hessian = gradient / _STEP, hessian / _STEP**2
        gradient[:2] += self.normaliser.gradient
        hessian[:2, :2] += self.normaliser.hessian
        return PsiDerivatives(gradient, hessian, cross / _STEP)

    def hessian_drift(self, c: Floats, free: Mask) -> tuple[Floats, Floats]:
        by_psi = np.zeros(3)
        for j in np.flatnonzero(free).tolist():
            by_psi[j] = np.vdot(c, self._moved(j).hessian - self.hessian) / _STEP
        return np.zeros(len(c)), by_psi

    def fisher_drift(self, c: Floats) -> Floats:
        return np.zeros(len(c))

    def effects(self, log_link: bool) -> tuple[Floats, Floats]:
        """The mean and variance of a normal law for each group's effect, given its rows.

        Under a log link it is the one with the posterior's E exp(u) and E exp(2u), so that
        experience-rated means and variances are exact.
        """
        away = self._effects - self.modes
        first, second = ((self._posterior * away**r).sum(axis=0) for r in (1, 2))
        if not log_link:
            return self.modes + first, second - first**2
        first, second = (np.log((self._posterior * np.exp(r * away)).sum(axis=0)) for r in (1, 2))
        return self.modes + 2 * first - second / 2, np.maximum(second - 2 * first, 0)
