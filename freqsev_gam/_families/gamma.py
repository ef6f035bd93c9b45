"""The gamma distribution, with a log link."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from .._arrays import Floats
from . import row_loops
from .condense import condense, interpolated
from .dispersion import DispersionLoss
from .family import ClaimFamily
from .loss import Loss, Normaliser, Rows
from .traits import ClaimTraits

_SPACING = 1 / 8  # in the log shape, where the normaliser is interpolated to about 1e-13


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


def _normalisers(log_shape: Floats, count: int) -> Floats:
    """N = a (log a - 1) - lgamma(a) at the shape a = w / scale, then its slopes in log scale."""
    a = np.exp(log_shape)
    slope = a * (log_shape - special.digamma(a))
    information = a * a * special.zeta(2, a) - a
    rows = [a * (log_shape - 1) - special.gammaln(a), -slope, slope - information]
    if count > len(rows):
        rows.append(3 * information + a - slope - 2 * a**3 * special.zeta(3, a))
    return np.array(rows)


class GammaDispersionLoss(DispersionLoss):
    @cached_property
    def _log_weights(self) -> Floats:
        return np.log(self._of_means.w)

    def _normalisers(self, zeta: Floats, shape: float, orders: slice) -> Floats:
        return interpolated(
            lambda x: _normalisers(x, orders.stop)[orders], self._log_weights - zeta, _SPACING
        )

    def fisher(self, rows: Rows) -> Floats:
        """The score has mean zero, so k exp(-zeta) has the mean -N'."""
        return -self._normalisers(rows.eta, rows.shape, slice(1, 3)).sum(axis=0)


class GammaTraits(ClaimTraits):
    variance_power = 2
    dispersion_loss = GammaDispersionLoss

    def loss(self, y: Floats, w: Floats) -> Loss:
        return GammaLoss(y, w)

    def characteristic(
        self, t: float, mean: Floats, scale: Floats, n: Floats
    ) -> tuple[Floats, Floats]:
        shape, x = n / scale, t * scale * mean
        return -shape / 2 * np.log1p(x * x), shape * np.arctan(x)

    def average_below(self, y: Floats, mean: Floats, scale: Floats, n: Floats) -> Floats:
        return mean * special.gammainc(n / scale + 1, n / scale * y / mean)


class GammaLoss(Loss):
    """The kernel is half the deviance, w (r - 1 - log r) with r = y / mu."""

    constant_weights = True

    def __init__(self, y: Floats, w: Floats) -> None:
        super().__init__(y, w)
        self._log_y = row_loops.logs(y)

    def at(self, eta: Floats, shape: float) -> Rows:
        return self._by_loop(row_loops.gamma, eta, self._log_y, shape)

    def curvature_slope(self, rows: Rows) -> Floats:
        return -rows.curvature

    def fisher(self, rows: Rows) -> Floats:
        return self.w

    def fisher_slope(self, rows: Rows) -> Floats:
        return np.zeros_like(self.w)

    def normaliser(self, log_scale: float, shape: float) -> Normaliser:
        log_weights, repeats, log_y = self._summary
        value, first, second = _normalisers(log_weights - log_scale, 3) @ repeats
        return Normaliser.in_scale(value - log_y, first, second)

    @cached_property
    def _summary(self) -> tuple[Floats, Floats, float]:
        """A few log weights with masses that stand for the rows, and sum log y."""
        weights, repeats = np.unique(self.w, return_counts=True)  # they are mostly counts
        nodes, masses = condense(np.log(weights), repeats.astype(float)[None], _SPACING)
        return nodes, masses[0], float(self._log_y.sum())
