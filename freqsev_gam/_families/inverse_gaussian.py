"""The inverse Gaussian distribution, with a log link."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._arrays import Floats
from .family import Family, Fault, positive_response
from .loss import Loss, Normaliser, PowerLoss, Rows, normal_normaliser


@dataclass(frozen=True)
class InverseGaussian(Family):
    """Positive amounts with variance ``scale * mean**3 / weight``: a longer tail than gamma."""

    name = "inverse_gaussian"

    def variance(self, mean: Floats) -> Floats:
        return mean**3

    def unit_deviance(self, y: Floats, mean: Floats) -> Floats:
        return (y / mean - 1) ** 2 / y

    def log_density(
        self, y: Floats, mean: Floats, scale: float = 1.0, weights: Floats | float = 1.0
    ) -> Floats:
        phi = scale / weights
        return -(self.unit_deviance(y, mean) / phi + np.log(2 * np.pi * phi) + 3 * np.log(y)) / 2

    def cdf(
        self, y: Floats, mean: Floats, scale: float = 1.0, weights: Floats | float = 1.0
    ) -> Floats:
        phi = scale / weights
        root = np.sqrt(phi * np.maximum(y, 1e-250))
        below, above = (y / mean - 1) / root, (y / mean + 1) / root
        # exp(2 / (phi mean)) Phi(-above), in a form whose factors cannot overflow.
        reflected = np.exp(-(below**2) / 2) * special.erfcx(np.abs(above) / np.sqrt(2)) / 2
        return special.ndtr(below) + reflected

    def sample(
        self,
        rng: np.random.Generator,
        mean: Floats,
        scale: float = 1.0,
        weights: Floats | float = 1.0,
    ) -> Floats:
        return rng.wald(mean, weights / scale)

    def _faults(self, y: Floats) -> Iterator[Fault]:
        return positive_response(y)

    def _variance_slope(self, mean: Floats) -> Floats:
        return 3 / mean

    def _loss(self, y: Floats, w: Floats) -> Loss:
        return InverseGaussianLoss(y, w)


class InverseGaussianLoss(PowerLoss):
    """The curvature is negative where y < mu / 2."""

    def __init__(self, y: Floats, w: Floats) -> None:
        super().__init__(y, w)
        self._log_variances = float((3 * np.log(y) - np.log(w)).sum())

    def power(self, shape: float) -> float:
        return 3.0

    def at(self, eta: Floats, shape: float) -> Rows:
        inverse = np.exp(-eta)
        excess = self.y * inverse - 1
        fisher = self.w * inverse
        kernel = self.w * excess**2 / (2 * self.y)
        return Rows(eta, shape, kernel, fisher * excess, fisher * (2 * excess + 1))

    def normaliser(self, log_scale: float, shape: float) -> Normaliser:
        return normal_normaliser(log_scale, len(self.y), self._log_variances)
