"""The negative log likelihood as a function of the coefficients, to second order.

It is ``kernel / scale - normaliser``. The other parameters are gathered in one vector,
psi = (log scale, the family's shape, log variance of the random intercepts).
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from .._arrays import Floats, Mask
from .._families.loss import Loss, Normaliser, ShapeDerivatives
from .._matrix.matrix import ModelMatrix

SCALE, SHAPE, VARIANCE = range(3)


class PsiDerivatives(NamedTuple):
    """How an expansion changes with psi, at fixed coefficients."""

    gradient: Floats  # (3,), of kernel / scale
    hessian: Floats  # (3, 3)
    cross: Floats  # (p, 3), of the kernel's gradient


class Expansion(ABC):
    """The kernel at one point. All but its value are computed when first asked for."""

    beta: Floats
    psi: Floats
    kernel: float
    loss: Loss

    @cached_property
    def scale(self) -> float:
        return float(np.exp(self.psi[SCALE]))

    @cached_property
    def normaliser(self) -> Normaliser:
        return self.loss.normaliser(float(self.psi[SCALE]), float(self.psi[SHAPE]))

    @cached_property
    def saturated(self) -> float:
        return self.loss.saturated(float(self.psi[SHAPE]))

    @cached_property
    @abstractmethod
    def gradient(self) -> Floats: ...

    @cached_property
    @abstractmethod
    def hessian(self) -> Floats: ...

    @cached_property
    @abstractmethod
    def fisher(self) -> Floats:
        """The expected Hessian."""

    @abstractmethod
    def psi_derivatives(self, free: Mask) -> PsiDerivatives: ...

    @abstractmethod
    def hessian_drift(self, c: Floats, free: Mask) -> tuple[Floats, Floats]:
        """The gradients of tr(C hessian) in the coefficients and in psi, with C held fixed.

        ``criteria`` derives these as the drift of a log determinant.
        """

    @abstractmethod
    def fisher_drift(self, c: Floats) -> Floats:
        """The gradient of tr(C fisher) in the coefficients."""


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Independent rows. Every vector is in the matrix's row order."""

    matrix: ModelMatrix
    loss: Loss
    offset: Floats
    prior_gram: Floats  # X'WX with the prior weights

    # How far a good step may raise the criterion because its gradient is approximate.
    slack: ClassVar[float] = 0.0

    def expand(self, beta: Floats, psi: Floats, near: Expansion | None = None) -> Expansion:
        """``near`` is an expansion at a nearby point, for anything that can start from one."""
        return RowExpansion(self, beta, psi)


class RowExpansion(Expansion):
    def __init__(self, likelihood: Likelihood, beta: Floats, psi: Floats) -> None:
        self.beta, self.psi, self.loss = beta, psi, likelihood.loss
        self._matrix, self._prior_gram = likelihood.matrix, likelihood.prior_gram
        rows = self.loss.at(self._matrix.dot(beta, likelihood.offset), float(psi[SHAPE]))
        self.kernel = float(rows.kernel.sum())
        self.rows = rows._replace(kernel=np.empty(0))  # only its sum is needed

    @cached_property
    def gradient(self) -> Floats:
        return -self._matrix.transposed_dot(self.rows.score)

    @cached_property
    def hessian(self) -> Floats:
        if self.loss.constant_weights and self.loss.canonical:
            return self._prior_gram
        return self._matrix.gram(self.rows.curvature)

    @cached_property
    def fisher(self) -> Floats:
        if self.loss.constant_weights:
            return self._prior_gram
        if self.loss.canonical:
            return self.hessian
        return self._matrix.gram(self.loss.fisher(self.rows))

    @cached_property
    def _by_shape(self) -> ShapeDerivatives:
        return self.loss.shape_derivatives(self.rows)

    def psi_derivatives(self, free: Mask) -> PsiDerivatives:
        first = second = 0.0
        cross = np.zeros((len(self.beta), 3))
        if free[SHAPE]:
            first, second, score, _ = self._by_shape
            cross[:, SHAPE] = -self._matrix.transposed_dot(score)
        gradient = np.array([-self.kernel, first, 0])
        hessian = np.array([[self.kernel, -first, 0], [-first, second, 0], [0, 0, 0]])
        return PsiDerivatives(gradient / self.scale, hessian / self.scale, cross)

    def hessian_drift(self, c: Floats, free: Mask) -> tuple[Floats, Floats]:
        by_psi = np.zeros(3)
        if self.loss.constant_weights and self.loss.canonical:
            return np.zeros(len(c)), by_psi
        leverage = self._matrix.quadratic_forms(c)
        if free[SHAPE]:
            by_psi[SHAPE] = leverage @ self._by_shape.curvature
        leverage *= self.loss.curvature_slope(self.rows)
        return self._matrix.transposed_dot(leverage), by_psi

    def fisher_drift(self, c: Floats) -> Floats:
        if self.loss.constant_weights:
            return np.zeros(len(c))
        slopes = self._matrix.quadratic_forms(c) * self.loss.fisher_slope(self.rows)
        return self._matrix.transposed_dot(slopes)
