"""The normal distribution, with an identity link."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._arrays import Floats
from .dispersion import NormalDispersionLoss
from .family import Family
from .loss import Loss, Normaliser, Rows, normal_normaliser
from .traits import Traits


@dataclass(frozen=True)
class Gaussian(Family):
    """Normal errors with variance ``scale / weight``.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> fs.fit_gam("veh_value ~ s(veh_age)", cars, fs.Gaussian()).family.link
    'identity'
    """

    name = "gaussian"
    link = "identity"

    def mean(self, eta: Floats) -> Floats:
        return eta

    def variance(self, mean: Floats) -> Floats:
        return np.ones_like(mean)

    def unit_deviance(self, y: Floats, mean: Floats) -> Floats:
        return (y - mean) ** 2

    def log_density(
        self, y: Floats, mean: Floats, scale: float = 1.0, weights: Floats | float = 1.0
    ) -> Floats:
        variance = scale / weights
        return -((y - mean) ** 2 / variance + np.log(2 * np.pi * variance)) / 2

    def cdf(
        self, y: Floats, mean: Floats, scale: float = 1.0, weights: Floats | float = 1.0
    ) -> Floats:
        return special.ndtr((y - mean) / np.sqrt(scale / weights))

    def sample(
        self,
        rng: np.random.Generator,
        mean: Floats,
        scale: float = 1.0,
        weights: Floats | float = 1.0,
    ) -> Floats:
        return rng.normal(mean, np.sqrt(scale / weights))

    @property
    def _traits(self) -> "GaussianTraits":
        return GaussianTraits(self)


class GaussianTraits(Traits[Gaussian]):
    scales_agree = True
    dispersion_loss = NormalDispersionLoss

    def loss(self, y: Floats, w: Floats) -> Loss:
        return GaussianLoss(y, w)

    def absorbs_row_effects(self, weights: Floats) -> bool:
        return bool(np.ptp(weights) == 0)

    def link(self, mean: Floats) -> Floats:
        return mean

    def trust_in_rows(self, y: Floats) -> float:
        return 1.0


class GaussianLoss(Loss):
    canonical = constant_weights = True

    def __init__(self, y: Floats, w: Floats) -> None:
        super().__init__(y, w)
        self._log_variances = -float(np.log(w).sum())

    def at(self, eta: Floats, shape: float) -> Rows:
        residual = self.y - eta
        score = self.w * residual
        return Rows(eta, shape, score * residual / 2, score, self.w)

    def curvature_slope(self, rows: Rows) -> Floats:
        return np.zeros_like(rows.eta)

    def normaliser(self, log_scale: float, shape: float) -> Normaliser:
        return normal_normaliser(log_scale, len(self.y), self._log_variances)
