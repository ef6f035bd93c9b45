"""The Poisson distribution, and its quasi-likelihood relative with a free dispersion."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from .._arrays import Floats
from . import row_loops
from .family import CountFamily, Family
from .loss import Loss, Normaliser, Rows
from .traits import CountTraits, Fault, Traits, nonnegative_response


def poisson_deviance(y: Floats, mean: Floats) -> Floats:
    return 2 * special.kl_div(y, mean)


def poisson_cdf(y: Floats, mean: Floats) -> Floats:
    # The nudge keeps a whole count whole after it has been scaled and scaled back.
    return np.where(y < 0, 0.0, special.pdtr(np.floor(np.maximum(y, 0) + 1e-9), mean))


def log_factorials(y: Floats, w: Floats) -> float:
    """sum w log(y!), from a table of the counts when they are small."""
    if y.max() < len(y):
        totals = np.bincount(y.astype(np.intp), w)
        return float(totals @ special.gammaln(np.arange(len(totals)) + 1))
    return float(w @ special.gammaln(y + 1))


def saturated_poisson(y: Floats, w: Floats) -> float:
    """sum w (y - y log y): the Poisson kernel where each mean equals its count."""
    return float((w * y) @ (1 - row_loops.logs(np.maximum(y, 1e-300))))


@dataclass(frozen=True)
class Poisson(CountFamily):
    """Counts whose variance equals their mean.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> fs.fit_gam("claim_count ~ area", cars, fs.Poisson(), exposure="exposure").scale
    1.0
    """

    name = "poisson"

    def variance(self, mean: Floats) -> Floats:
        return mean

    def unit_deviance(self, y: Floats, mean: Floats) -> Floats:
        return poisson_deviance(y, mean)

    def log_density(
        self, y: Floats, mean: Floats, scale: float = 1.0, weights: Floats | float = 1.0
    ) -> Floats:
        return weights * (special.xlogy(y, mean) - mean - special.gammaln(y + 1))

    def cdf(
        self, y: Floats, mean: Floats, scale: float = 1.0, weights: Floats | float = 1.0
    ) -> Floats:
        return poisson_cdf(y, mean)

    def sample(
        self,
        rng: np.random.Generator,
        mean: Floats,
        scale: float = 1.0,
        weights: Floats | float = 1.0,
    ) -> Floats:
        self._refuse_weights(weights)
        return rng.poisson(mean).astype(float)

    def mgf_derivatives(self, mean: Floats, t: float) -> tuple[Floats, Floats]:
        tilted = mean * np.exp(t)
        with np.errstate(over="ignore"):
            first = tilted * np.exp(mean * np.expm1(t))
            return first, first * (1 + tilted)

    @property
    def _traits(self) -> "PoissonTraits":
        return PoissonTraits(self)


class PoissonTraits(CountTraits[Poisson]):
    def loss(self, y: Floats, w: Floats) -> Loss:
        return PoissonLoss(y, w)

    def pools_rows(self, weights: Floats) -> bool:
        return True

    def draw(self, rng: np.random.Generator, mean: Floats, scale: float, weights: Floats) -> Floats:
        """A row of weight w is the mean of w counts: a quasi-Poisson draw at a scale of 1."""
        return QuasiPoisson().sample(rng, mean, 1.0, weights)


@dataclass(frozen=True)
class QuasiPoisson(Family):
    """Variance proportional to the mean. It has no likelihood, and so no AIC.

    Draws and the cdf are those of ``scale`` times a Poisson count, which has that variance.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> model = fs.fit_gam("claim_count ~ area", cars, fs.QuasiPoisson(), exposure="exposure")
    >>> round(model.scale)
    1
    """

    name = "quasipoisson"

    def variance(self, mean: Floats) -> Floats:
        return mean

    def unit_deviance(self, y: Floats, mean: Floats) -> Floats:
        return poisson_deviance(y, mean)

    def log_density(
        self, y: Floats, mean: Floats, scale: float = 1.0, weights: Floats | float = 1.0
    ) -> Floats:
        return np.full(np.broadcast(y, mean).shape, np.nan)

    def cdf(
        self, y: Floats, mean: Floats, scale: float = 1.0, weights: Floats | float = 1.0
    ) -> Floats:
        return poisson_cdf(y * weights / scale, mean * weights / scale)

    def sample(
        self,
        rng: np.random.Generator,
        mean: Floats,
        scale: float = 1.0,
        weights: Floats | float = 1.0,
    ) -> Floats:
        unit = scale / weights
        return unit * rng.poisson(mean / unit).astype(float)

    @property
    def _traits(self) -> "QuasiPoissonTraits":
        return QuasiPoissonTraits(self)


class QuasiPoissonTraits(Traits[QuasiPoisson]):
    has_likelihood = False
    describes_counts = True

    def loss(self, y: Floats, w: Floats) -> Loss:
        return QuasiPoissonLoss(y, w)

    def faults(self, y: Floats, weights: Floats) -> Iterator[Fault]:
        return nonnegative_response(y)

    def cdf_below(self, y: Floats, mean: Floats, scale: float, weights: Floats) -> Floats:
        return self.family.cdf(y - scale / weights, mean, scale, weights)

    def variance_slope(self, mean: Floats) -> Floats:
        return 1 / mean


class PoissonLoss(Loss):
    canonical = True

    def at(self, eta: Floats, shape: float) -> Rows:
        return self._by_loop(row_loops.poisson, eta, self.y, shape)

    def curvature_slope(self, rows: Rows) -> Floats:
        return rows.curvature

    def saturated(self, shape: float) -> float:
        return self._saturated

    def normaliser(self, log_scale: float, shape: float) -> Normaliser:
        return self._normaliser

    @cached_property
    def _saturated(self) -> float:
        return saturated_poisson(self.y, self.w)

    @cached_property
    def _normaliser(self) -> Normaliser:
        return Normaliser.in_scale(-log_factorials(self.y, self.w))


class QuasiPoissonLoss(PoissonLoss):
    """The extended quasi-likelihood, which lets REML and ML estimate the dispersion."""

    def normaliser(self, log_scale: float, shape: float) -> Normaliser:
        n, least = len(self.y), self._saturated * np.exp(-log_scale)
        value = (np.log(self.w).sum() - n * log_scale) / 2
        return Normaliser.in_scale(value + least, -n / 2 - least, least)
