"""The gamma distribution, with a log link."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from .._arrays import Floats
from . import row_loops
from .family import ClaimFamily
from .loss import Loss, Normaliser, Rows
from .traits import ClaimTraits


@dataclass(frozen=True)
class Gamma(ClaimFamily):
    """Positive amounts whose squared coefficient of variation is ``scale / weight``.

    Examples
    --------
    >>> claims = fs.datasets.synthetic_motor(3000).query("claim_count == 1")
    >>> fs.fit_gam("claim_total ~ gender", claims, fs.Gamma()).family.link
    'log'
    """

    name = "gamma"

    def variance(self, mean: Floats) -> Floats:
        return mean**2

    def unit_deviance(self, y: Floats, mean: Floats) -> Floats:
        ratio = y / mean
        return 2 * (ratio - 1 - np.log(ratio))

    def log_density(
        self, y: Floats, mean: Floats, scale: float = 1.0, weights: Floats | float = 1.0
    ) -> Floats:
        a = weights / scale
        return (
            a * (np.log(a) - 1 - self.unit_deviance(y, mean) / 2) - special.gammaln(a) - np.log(y)
        )

    def cdf(
        self, y: Floats, mean: Floats, scale: float = 1.0, weights: Floats | float = 1.0
    ) -> Floats:
        a = weights / scale
        return special.gammainc(a, a * np.maximum(y, 0) / mean)

    def sample(
        self,
        rng: np.random.Generator,
        mean: Floats,
        scale: float = 1.0,
        weights: Floats | float = 1.0,
    ) -> Floats:
        a = weights / scale
        # With a very small shape a draw can underflow to zero, which is outside the support.
        return mean * np.maximum(rng.standard_gamma(a, np.shape(mean)), 1e-250) / a

    @property
    def _traits(self) -> "GammaTraits":
        return GammaTraits(self)


class GammaTraits(ClaimTraits):
    variance_power = 2

    def loss(self, y: Floats, w: Floats) -> Loss:
        return GammaLoss(y, w)

    def characteristic(
        self, t: float, mean: Floats, scale: float, n: Floats
    ) -> tuple[Floats, Floats]:
        shape, x = n / scale, t * scale * mean
        return -shape / 2 * np.log1p(x * x), shape * np.arctan(x)

    def average_below(self, y: Floats, mean: Floats, scale: float, n: Floats) -> Floats:
        return mean * special.gammainc(n / scale + 1, n / scale * y / mean)


class GammaLoss(Loss):
    """The kernel is half the deviance, w (r - 1 - log r) with r = y / mu."""

    constant_weights = True

    def __init__(self, y: Floats, w: Floats) -> None:
        super().__init__(y, w)
        self._log_y = np.log(y)

    def at(self, eta: Floats, shape: float) -> Rows:
        return self._by_loop(row_loops.gamma, eta, shape, self._log_y, self.w)

    def curvature_slope(self, rows: Rows) -> Floats:
        return -rows.curvature

    def fisher(self, rows: Rows) -> Floats:
        return self.w

    def fisher_slope(self, rows: Rows) -> Floats:
        return np.zeros_like(self.w)

    def normaliser(self, log_scale: float, shape: float) -> Normaliser:
        weights, repeats, log_y = self._summary
        a = weights * np.exp(-log_scale)
        log_a = np.log(a)
        slope = a * (log_a - special.digamma(a))
        return Normaliser.in_scale(
            repeats @ (a * (log_a - 1) - special.gammaln(a)) - log_y,
            -repeats @ slope,
            repeats @ (slope + a - a * a * special.zeta(2, a)),
        )

    @cached_property
    def _summary(self) -> tuple[Floats, Floats, float]:
        """The distinct weights, their frequencies, and sum log y. Weights are mostly counts."""
        weights, repeats = np.unique(self.w, return_counts=True)
        return weights, repeats.astype(float), float(self._log_y.sum())
