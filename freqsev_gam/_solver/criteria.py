"""The smoothness criteria near one penalized fit.

A criterion is replaced by a local model: the likelihood is quadratic in the coefficients, and the
weights' effect on the determinant or the edf is linear in them. That model has the criterion's
exact value and gradient, and searching it touches no rows. ``value`` is in units of log likelihood.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import Floats, Ints, Mask
from .bounds import Bounds, bounded_step
from .likelihood import SCALE
from .linalg import Cholesky, quadratic, weighted_squares
from .line import Curve, Spectrum, laplace_curve, quadratic_curve
from .pirls import Breakdown, Mode

_SHORT = 2.0  # move of a log smoothing parameter


@dataclass(frozen=True, eq=False)
class Penalties:
    """S = diag(exp(rho) @ diagonals)."""

    diagonals: Floats

    @cached_property
    def supports(self) -> list[Ints]:
        return [np.flatnonzero(diagonal) for diagonal in self.diagonals]

    @cached_property
    def penalized(self) -> Mask:
        return self.diagonals.sum(axis=0) > 0

    def total(self, rho: Floats) -> Floats:
        return np.exp(rho) @ self.diagonals

    def one(self, rho: Floats, j: int) -> Floats:
        """Penalty j, on its support."""
        return np.exp(rho[j]) * self.diagonals[j, self.supports[j]]


class LocalModel(ABC):
    """The search moves ``rho``, ``psi`` and ``beta`` on from the fit that it was built at."""

    value: float

    def __init__(self, mode: Mode, penalties: Penalties, rho: Floats) -> None:
        self.mode, self.penalties = mode, penalties
        self.rho, self.psi, self.beta = rho.copy(), mode.expansion.psi, mode.beta
        self.start_rho, self._penalty = rho, mode.penalty
        self._factor: Cholesky | None = mode.factor
        self._updated: Floats | None = None

    @property
    def _inverse(self) -> Floats:
        if self._updated is not None:
            return self._updated
        self._factor = self._factor or _factorise(self.mode.hessian, self._penalty)
        return self._factor.inverse

    def line(self, j: int) -> tuple[Spectrum, Curve]:
        """The criterion as penalty j is multiplied by 1 + delta."""
        own = self.penalties.one(self.rho, j)
        spectrum = Spectrum(self._inverse, self.penalties.supports[j], np.sqrt(own))
        return spectrum, self._curve(j, own, spectrum, spectrum.coordinates(self.beta))

    def move(self, j: int, spectrum: Spectrum, s: float) -> None:
        c = spectrum.shrinkage(math.expm1(s))
        self.beta = self.beta - spectrum.p @ (c * spectrum.coordinates(self.beta))
        # Woodbury's update is far quicker than a new inverse, but a long move costs it digits.
        is_safe = abs(s) < _SHORT and spectrum.a[-1] < 1 + 1e-9
        self._updated = self._inverse - (spectrum.p * c) @ spectrum.p.T if is_safe else None
        self.rho[j] += s
        self._penalty, self._factor = self.penalties.total(self.rho), None

    @abstractmethod
    def _curve(self, j: int, own: Floats, spectrum: Spectrum, z: Floats) -> Curve: ...

    @property
    @abstractmethod
    def reported(self) -> float:
        """The criterion as it is usually quoted."""


class Laplace(LocalModel):
    """Minus the log marginal likelihood (Wood 2011), by Laplace's approximation:

        (kernel + b'Sb / 2) / scale - normaliser + (log|H + S| - log|S|) / 2 - m log(2 pi scale) / 2

    REML integrates out every coefficient, and m is the number of unpenalized ones. ML integrates
    out the penalized ones alone: H + S is their block, and m is 0.

    H = X'WX moves with the coefficients, since the weights W do. With C = (H + S)^-1,

        d log|H + S| = tr(C dH) = sum_i (x_i'C x_i) dw_i = drift'd beta + psi_drift'd psi,

    where drift = X'(x_i'C x_i dw_i / d eta_i). The local model holds both drifts constant.

    Where the loss is not convex, H + S can become singular as the penalty falls. The criterion then
    sinks without bound, and has no minimum. ``expected`` puts Fisher's information in place of H.
    """

    def __init__(
        self,
        mode: Mode,
        penalties: Penalties,
        rho: Floats,
        free: Mask,
        restricted: bool,
        expected: bool,
    ) -> None:
        super().__init__(mode, penalties, rho)
        self._free, self._restricted, self._expected = free, restricted, expected
        here, penalized = mode.expansion, penalties.penalized
        self._m = int((~penalized).sum()) if restricted else 0

        self._drift: Floats = np.zeros(len(self.beta))
        self._psi_drift: Floats = np.zeros(3)
        determinants = -float(np.log(mode.penalty[penalized]).sum())
        if restricted or penalized.any():
            log_determinant, inverse = self._integrated()
            if expected:
                self._drift = here.fisher_drift(inverse)
            else:
                self._drift, self._psi_drift = here.hessian_drift(inverse, free)
            determinants += log_determinant + float(self._drift @ mode.step)
        self._roughness = weighted_squares(mode.penalty, self.beta) / 2
        self.value = (
            (mode.kernel + self._roughness) / here.scale
            - here.normaliser.value
            + (determinants - self._m * np.log(2 * np.pi * here.scale)) / 2
        )

    @property
    def reported(self) -> float:
        return self.value

    def _integrated(self) -> tuple[float, Floats]:
        """The log determinant of the integrated block, and its inverse padded with zeros."""
        if self._restricted and not self._expected:
            return self.mode.factor.log_determinant, self.mode.factor.inverse
        information = self.mode.expansion.fisher if self._expected else self.mode.hessian
        integrated = self.penalties.penalized | self._restricted
        block = np.ix_(integrated, integrated)
        factor = _factorise(information[block], self._penalty[integrated])
        inverse = np.zeros_like(self.mode.hessian)
        inverse[block] = factor.inverse
        return factor.log_determinant, inverse

    def _curve(self, j: int, own: Floats, spectrum: Spectrum, z: Floats) -> Curve:
        """In the terms of ``line``, beta moves by -P (c z), and twice the criterion changes by

        sum c z^2 / scale            the least value of the quadratic kernel plus the penalty
        - sum c z (drift'P)          log|H + S|, through the weights
        + sum log(1 + delta a)       log|H + S|, through the penalty
        - sum log(1 + delta share)   log|S|, where share is this penalty's part of S.
        """
        support = self.penalties.supports[j]
        a = spectrum.a
        if self._expected or not self._restricted:
            a = Spectrum(self._integrated()[1], support, np.sqrt(own)).a
        share = own / self._penalty[support]
        weights = z * (z * np.exp(-self.psi[SCALE]) - self._drift @ spectrum.p)
        return lambda s: laplace_curve(s, spectrum.a, weights, a, share)

    @cached_property
    def psi_model(self) -> tuple[Floats, Floats, Floats]:
        """The criterion's gradient and Hessian in psi, and d beta / d psi.

        At the mode the penalized gradient is zero. So d beta / d psi = -(H + S)^-1 cross, where
        ``cross`` is the slope of the kernel's gradient in psi, and the gradient in psi is the
        partial one plus the drifts' half. ``rest`` is what the last Newton step and the penalty
        add to kernel / scale. The Hessian is the partial one less cross'(H + S)^-1 cross / scale.
        It leaves out the determinant's curvature, which is small beside the likelihood's.
        """
        here, step = self.mode.expansion, self.mode.step
        gradient, hessian, cross = here.psi_derivatives(self._free)
        slopes = -self.mode.factor.solve(cross)
        rest = (self.mode.kernel - here.kernel + self._roughness) / here.scale

        gradient = (
            gradient + step @ cross / here.scale + (self._psi_drift + self._drift @ slopes) / 2
        )
        gradient[:2] -= here.normaliser.gradient
        gradient[SCALE] -= rest + self._m / 2
        hessian = hessian + cross.T @ slopes / here.scale
        hessian[:2, :2] -= here.normaliser.hessian
        hessian[SCALE, SCALE] += rest
        return gradient, hessian, slopes

    def improve_psi(self, bounds: Bounds) -> float:
        """Take a Newton step in psi within its bounds. Returns the gain that it promises."""
        gradient, hessian, slopes = self.psi_model
        target = bounded_step(self.psi, gradient, hessian, self._free, bounds)
        step, self.psi = target - self.psi, target
        self.beta = self.beta + slopes @ step
        return abs(float(gradient @ step)) / 2


class PredictionError(LocalModel):
    """GCV, n D / (n - edf)^2; or, given the scale, UBRE, D / n + 2 scale edf / n - scale.

    With Fisher's information F and A = (F + S)^-1, edf = p - tr(A S). F moves with the
    coefficients, so at fixed smoothing

        d edf = tr(A S A dF) = drift'd beta,    drift = X'(x_i'A S A x_i dw_i / d eta_i).

    The local model holds that drift constant, and takes the deviance to be quadratic.
    """

    def __init__(
        self, mode: Mode, penalties: Penalties, rho: Floats, n: int, scale: float | None
    ) -> None:
        super().__init__(mode, penalties, rho)
        self._n, self._known_scale = n, scale
        self._fisher_factor: Cholesky | None = None
        here = mode.expansion
        inverse = self._fisher_inverse()
        self._drift = here.fisher_drift((inverse * mode.penalty) @ inverse)
        self.deviance, self.edf = self._deviance_and_edf(inverse)
        self.value = float(self._score(self.deviance, self.edf))

    def _fisher_inverse(self) -> Floats:
        if self.mode.expansion.fisher is self.mode.hessian:
            return self._inverse
        if self._fisher_factor is None:
            self._fisher_factor = _factorise(self.mode.expansion.fisher, self._penalty)
        return self._fisher_factor.inverse

    def move(self, j: int, spectrum: Spectrum, s: float) -> None:
        super().move(j, spectrum, s)
        self._fisher_factor = None

    def _deviance_and_edf(self, fisher_inverse: Floats) -> tuple[float, float]:
        here = self.mode.expansion
        away = self.beta - here.beta
        kernel = here.kernel + quadratic(here.gradient, self.mode.hessian, away)
        edf = len(away) - fisher_inverse.diagonal() @ self._penalty + self._drift @ away
        return 2 * float(kernel - here.saturated), float(edf)

    def _score(self, deviance: Floats | float, edf: Floats | float) -> Floats | float:
        if self._known_scale is not None:
            return deviance / (2 * self._known_scale) + edf
        floor = 1e-6 * self.mode.expansion.scale  # an exact fit has no log
        left = np.maximum(self._n - edf, 1e-9)
        return self._n * np.log(np.maximum(deviance, floor) / left**2) / 2

    @property
    def reported(self) -> float:
        if self._known_scale is None:
            return self._n * self.deviance / (self._n - self.edf) ** 2
        return (self.deviance + 2 * self._known_scale * self.edf) / self._n - self._known_scale

    def _curve(self, j: int, own: Floats, spectrum: Spectrum, z: Floats) -> Curve:
        """In the terms of ``line``, beta moves by -M c with M = P diag(z).

        At the mode the kernel's gradient is -S beta, so D changes by 2 beta'S M c + c'M'H M c.
        The edf is tr(A F). A falls by P diag(c) P' in the spectrum of F + S, which costs
        sum c diag(P'F P), and the move of beta costs drift'M c.
        """
        fisher, inverse = self.mode.expansion.fisher, self._fisher_inverse()
        expected = spectrum
        if fisher is not self.mode.hessian:
            expected = Spectrum(inverse, self.penalties.supports[j], np.sqrt(own))
        deviance, edf = self.deviance, self.edf
        if self.beta is not self.mode.beta:
            deviance, edf = self._deviance_and_edf(inverse)
        start = self._score(deviance, edf)

        moves = spectrum.p * z  # beta moves by -moves @ c
        slope, curvature = (
            2 * (self._penalty * self.beta) @ moves,
            moves.T @ self.mode.hessian @ moves,
        )
        lost, drift = (expected.p * (fisher @ expected.p)).sum(axis=0), self._drift @ moves

        def curve(s: Floats) -> Floats:
            deviances = deviance + quadratic_curve(s, spectrum.a, slope, curvature)
            fall = quadratic_curve(s, expected.a, lost, curvature[:0])
            fall += quadratic_curve(s, spectrum.a, drift, curvature[:0])
            return np.subtract(self._score(deviances, edf - fall), start)

        return curve


def _factorise(matrix: Floats, penalty: Floats) -> Cholesky:
    factor = Cholesky(matrix, penalty)
    if not factor.definite:
        raise Breakdown
    return factor
