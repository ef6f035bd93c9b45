"""The zero-inflated Poisson distribution. The linear predictor is the log of the Poisson rate."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats
from .family import CountFamily, Family, check_parameter, known
from .loss import Excess, Loss, Normaliser, Rows, ShapeDerivatives
from .poisson import Poisson, log_factorials, poisson_cdf, poisson_deviance, saturated_poisson
from .traits import CountTraits


@dataclass(frozen=True)
class ZeroInflatedPoisson(CountFamily):
    """Zero with a constant probability, and otherwise Poisson.

    The mean is ``(1 - zero_probability) * exp(eta)``.

    Parameters
    ----------
    zero_probability
        That constant probability, from 0 to below 1. Left out, it is estimated.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> model = fs.fit_gam("claim_count ~ area", cars, fs.ZeroInflatedPoisson())
    >>> 0 < model.family.zero_probability < 1
    True
    """

    zero_probability: float | None = None

    name = "zip"

    def __post_init__(self) -> None:
        if self.zero_probability != 0:
            check_parameter("zero_probability", self.zero_probability, 0, 1, "from 0 to below 1")

    @property
    def _pi(self) -> float:
        return known("zero_probability", self.zero_probability)

    def mean(self, eta: Floats) -> Floats:
        return (1 - self._pi) * np.exp(eta)

    def variance(self, mean: Floats) -> Floats:
        return mean + mean**2 * self._pi / (1 - self._pi)

    def unit_deviance(self, y: Floats, mean: Floats) -> Floats:
        at_zero = -2 * self.log_density(np.zeros(1), mean)
        return np.where(y == 0, at_zero, poisson_deviance(y, mean / (1 - self._pi)))

    def log_density(
        self, y: Floats, mean: Floats, scale: float = 1.0, weights: Floats | float = 1.0
    ) -> Floats:
        counted = np.log1p(-self._pi) + Poisson().log_density(y, mean / (1 - self._pi))
        structural = np.log(self._pi) if self._pi else -np.inf
        return weights * np.where(y == 0, np.logaddexp(structural, counted), counted)

    def cdf(
        self, y: Floats, mean: Floats, scale: float = 1.0, weights: Floats | float = 1.0
    ) -> Floats:
        return self._pi * (y >= 0) + (1 - self._pi) * poisson_cdf(y, mean / (1 - self._pi))

    def sample(
        self,
        rng: np.random.Generator,
        mean: Floats,
        scale: float = 1.0,
        weights: Floats | float = 1.0,
    ) -> Floats:
        self._refuse_weights(weights)
        counts = rng.poisson(mean / (1 - self._pi))
        return np.where(rng.random(np.shape(mean)) < self._pi, 0.0, counts)

    def mgf_derivatives(self, mean: Floats, t: float) -> tuple[Floats, Floats]:
        first, second = Poisson().mgf_derivatives(mean / (1 - self._pi), t)
        return (1 - self._pi) * first, (1 - self._pi) * second

    @property
    def _traits(self) -> "ZeroInflatedPoissonTraits":
        return ZeroInflatedPoissonTraits(self)


class ZeroInflatedPoissonTraits(CountTraits[ZeroInflatedPoisson]):
    shape_range = Excess.range(start=0.1, most=1e5)
    orthogonal_parameter = False

    def loss(self, y: Floats, w: Floats) -> Loss:
        return ZeroInflatedLoss(y, w)

    def link(self, mean: Floats) -> Floats:
        return np.log(mean / (1 - self.parameter))

    @property
    def shape(self) -> float | None:
        pi = self.family.zero_probability
        return None if pi is None else Excess.coordinate(pi / (1 - pi))

    def with_shape(self, shape: float) -> ZeroInflatedPoisson:
        odds = Excess.value(shape)
        return ZeroInflatedPoisson(odds / (1 + odds))

    @property
    def parameter_slope(self) -> float:
        pi = self.parameter
        return (1 - pi) ** 2 * (pi / (1 - pi) + Excess.SHIFT)

    @property
    def log_mean_slope(self) -> float:
        return -1 / (1 - self.parameter)

    def limit_note(self, upper: bool) -> str:
        if upper:
            return super().limit_note(upper)
        return (
            "The counts show no excess zeros: the zero probability is at the Poisson limit, and "
            "the fit is the Poisson fit. Use the poisson family."
        )

    def contains(self, other: Family) -> bool:
        return super().contains(other) or (self.shape is None and other == Poisson())


class ZeroInflatedLoss(Loss):
    """The kernel is -w log(odds + exp(-rate)) at a zero, and Poisson's elsewhere.

    ``odds`` are those of a structural zero, and r is the chance that a row is not one.
    """

    convex = False  # at a zero the kernel levels off as the rate grows

    def __init__(self, y: Floats, w: Floats) -> None:
        super().__init__(y, w)
        self._zero = y == 0
        self._log_factorials = log_factorials(y, w)

    def _parts(self, eta: Floats, shape: float) -> tuple[Floats, Floats, Floats]:
        """The rate, odds + exp(-rate), and r."""
        rate = np.exp(eta)
        none = np.exp(-rate)
        total = Excess.value(shape) + none
        return rate, total, np.where(self._zero, none / total, 1.0)

    def at(self, eta: Floats, shape: float) -> Rows:
        rate, total, r = self._parts(eta, shape)
        kernel = np.where(self._zero, -np.log(total), rate - self.y * eta)
        curvature = r * rate * (1 - rate * (1 - r))
        return Rows(eta, shape, self.w * kernel, self.w * (self.y - r * rate), self.w * curvature)

    def curvature_slope(self, rows: Rows) -> Floats:
        rate, _, r = self._parts(rows.eta, rows.shape)
        return self.w * r * rate * (1 - rate * (1 - r) * (3 - rate * (1 - 2 * r)))

    def fisher(self, rows: Rows) -> Floats:
        rate, total, _ = self._parts(rows.eta, rows.shape)
        odds = Excess.value(rows.shape)
        return self.w / (1 + odds) * rate * (1 - rate * np.exp(-rate) * odds / total)

    def fisher_slope(self, rows: Rows) -> Floats:
        rate, total, _ = self._parts(rows.eta, rows.shape)
        odds = Excess.value(rows.shape)
        lost = rate * np.exp(-rate) * odds / total
        return self.w / (1 + odds) * rate * (1 - lost * (2 - rate * odds / total))

    def saturated(self, shape: float) -> float:
        zeros = self.w @ self._zero
        return saturated_poisson(self.y, self.w) - float(zeros * np.log1p(Excess.value(shape)))

    def shape_derivatives(self, rows: Rows) -> ShapeDerivatives:
        rate, total, r = self._parts(rows.eta, rows.shape)
        q = self._zero / total
        score = np.exp(rows.shape) * self.w * rate * r * q
        return ShapeDerivatives(
            *Excess.chain(rows.shape, -float(self.w @ q), float(self.w @ q**2)),
            score,
            score * (rate * (1 - 2 * r) - 1),
        )

    def normaliser(self, log_scale: float, shape: float) -> Normaliser:
        odds, total = Excess.value(shape), float(self.w.sum())
        return Normaliser.in_shape(
            -total * np.log1p(odds) - self._log_factorials,
            *Excess.chain(shape, -total / (1 + odds), total / (1 + odds) ** 2),
        )
