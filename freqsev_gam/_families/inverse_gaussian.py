"""The inverse Gaussian distribution, with a log link."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._arrays import Floats
from .dispersion import NormalDispersionLoss
from .family import ClaimFamily
from .loss import Loss, Normaliser, PowerLoss, Rows, normal_normaliser
from .traits import ClaimTraits


@dataclass(frozen=True)
class InverseGaussian(ClaimFamily):
    """Positive amounts with variance ``scale * mean**3 / weight``: a longer tail than gamma.

    Examples
    --------
    >>> claims = fs.datasets.synthetic_motor(3000).query("claim_count == 1")
    >>> fs.fit_gam("claim_total ~ gender", claims, fs.InverseGaussian()).family.link
    'log'
    """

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

    @property
    def _traits(self) -> "InverseGaussianTraits":
        return InverseGaussianTraits(self)


class InverseGaussianTraits(ClaimTraits):
    variance_power = 3
    dispersion_loss = NormalDispersionLoss

    def loss(self, y: Floats, w: Floats) -> Loss:
        return InverseGaussianLoss(y, w)

    def characteristic(
        self, t: float, mean: Floats, scale: Floats, n: Floats
    ) -> tuple[Floats, Floats]:
        log = 2j * t * n * mean / (1 + np.sqrt(1 - 2j * t * scale * mean**2))
        return log.real, log.imag

    def average_below(self, y: Floats, mean: Floats, scale: Floats, n: Floats) -> Floats:
        below = (y / mean - 1) / np.sqrt(scale / n * y)
        above = (y / mean + 1) / np.sqrt(scale / n * y)
        reflected = np.exp(-(below**2) / 2) * special.erfcx(above / np.sqrt(2)) / 2
        # Where the mean dwarfs y the difference is all rounding error, but it cannot exceed y.
        return np.clip(mean * (special.ndtr(below) - reflected), 0, y)


class InverseGaussianLoss(PowerLoss):
    """The curvature is negative where y < mu / 2, and the kernel levels off as mu grows."""

    convex = False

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
