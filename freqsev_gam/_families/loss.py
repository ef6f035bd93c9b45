"""A family as the solver sees it: a loss bound to one response.

For every family the negative log likelihood splits as

    sum_i kernel_i(eta_i, shape) / scale - normaliser(scale, shape)

``shape`` is the family's own parameter, if it has one, in a coordinate that suits Newton's method.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from .._arrays import Floats
from .._threads import each, row_parts
from .row_loops import exps


class Rows(NamedTuple):
    """The kernel of each row at ``eta``, with prior weights applied."""

    eta: Floats
    shape: float
    kernel: Floats
    score: Floats  # -d kernel / d eta
    curvature: Floats  # d2 kernel / d eta2: the observed weights


class ShapeDerivatives(NamedTuple):
    """How the rows change with the shape."""

    first: float  # of the summed kernel
    second: float
    score: Floats
    curvature: Floats


class Normaliser(NamedTuple):
    """The part of the log likelihood that is free of eta, to second order in (log scale, shape)."""

    value: float
    gradient: Floats
    hessian: Floats

    @classmethod
    def in_scale(cls, value: float, first: float = 0.0, second: float = 0.0) -> "Normaliser":
        return cls(value, np.array([first, 0.0]), np.array([[second, 0.0], [0.0, 0.0]]))

    @classmethod
    def in_shape(cls, value: float, first: float, second: float) -> "Normaliser":
        return cls(value, np.array([0.0, first]), np.array([[0.0, 0.0], [0.0, second]]))


@dataclass(frozen=True)
class Range:
    """Where the search for a parameter starts, where it may go, and its longest step."""

    start: float
    lower: float
    upper: float
    stride: float


class Loss(ABC):
    """The negative log likelihood of responses ``y`` with prior weights ``w``."""

    canonical: ClassVar[bool] = False  # the Fisher weights are the observed weights
    constant_weights: ClassVar[bool] = False  # the Fisher weights are the prior weights
    convex: ClassVar[bool] = True  # in eta, so that a penalized fit has one minimum

    def __init__(self, y: Floats, w: Floats) -> None:
        self.y, self.w, self._row_parts = y, w, row_parts(len(y))

    @abstractmethod
    def at(self, eta: Floats, shape: float) -> Rows:
        """The kernel and its first two derivatives."""

    @abstractmethod
    def curvature_slope(self, rows: Rows) -> Floats:
        """d curvature / d eta."""

    @abstractmethod
    def normaliser(self, log_scale: float, shape: float) -> Normaliser:
        """The rest of the log likelihood."""

    def _by_loop(self, loop: Callable[..., None], eta: Floats, y: Floats, shape: float) -> Rows:
        """The rows from one of ``row_loops``, which check no bounds."""
        assert eta.shape == self.y.shape
        kernel, score, curvature = np.empty(len(eta)), np.empty(len(eta)), np.empty(len(eta))

        def fill(at: slice) -> None:
            loop(eta[at], y[at], self.w[at], float(shape), (kernel[at], score[at], curvature[at]))

        each(fill, self._row_parts)
        return Rows(eta, shape, kernel, score, curvature)

    def saturated(self, shape: float) -> float:
        """The least summed kernel, so that deviance = 2 (sum of kernels - saturated)."""
        return 0.0

    def fisher(self, rows: Rows) -> Floats:
        """The expected curvature."""
        return rows.curvature

    def fisher_slope(self, rows: Rows) -> Floats:
        """d fisher / d eta."""
        return self.curvature_slope(rows)

    def shape_derivatives(self, rows: Rows) -> ShapeDerivatives:
        raise TypeError(f"{type(self).__name__} has no shape.")


class PowerLoss(Loss):
    """Variance mu^p with a log link.

    With A = w y mu^(1-p) and B = w mu^(2-p), the score is A - B, the curvature is
    (p-1) A + (2-p) B and the Fisher weight is B. So the last two follow from the first two.
    """

    @abstractmethod
    def power(self, shape: float) -> float: ...

    def curvature_slope(self, rows: Rows) -> Floats:
        p = self.power(rows.shape)
        return (3 - 2 * p) * rows.curvature - (p - 1) * (2 - p) * rows.score

    def fisher(self, rows: Rows) -> Floats:
        return self.w * exps((2 - self.power(rows.shape)) * rows.eta)

    def fisher_slope(self, rows: Rows) -> Floats:
        return (2 - self.power(rows.shape)) * self.fisher(rows)


def normal_normaliser(log_scale: float, n: int, log_variances: float) -> Normaliser:
    """-1/2 sum log(2 pi scale v_i), given the sum of log v_i."""
    return Normaliser.in_scale(-(n * (np.log(2 * np.pi) + log_scale) + log_variances) / 2, -n / 2)


class Excess:
    """The coordinate t = log(x + 0.01) of a parameter x >= 0 whose zero is the Poisson limit.

    On a plain log scale Newton's method would creep towards the limit for ever. This one gets
    there in a few steps, and is still logarithmic for large x.
    """

    SHIFT = 0.01
    LEAST = 1e-8

    @classmethod
    def coordinate(cls, x: float) -> float:
        return float(np.log(x + cls.SHIFT))

    @classmethod
    def value(cls, t: float) -> float:
        return max(float(np.exp(t)) - cls.SHIFT, 1e-100)

    @classmethod
    def range(cls, start: float, most: float) -> Range:
        return Range(cls.coordinate(start), cls.coordinate(cls.LEAST), cls.coordinate(most), 1.5)

    @staticmethod
    def chain(t: float, first: float, second: float) -> tuple[float, float]:
        """Derivatives in t from derivatives in x."""
        slope = float(np.exp(t))
        return first * slope, second * slope**2 + first * slope
