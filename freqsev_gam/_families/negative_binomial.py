"""The negative binomial distribution, with a log link.

The formulas use alpha = 1 / theta, in which the Poisson limit is the ordinary point alpha = 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._arrays import Floats
from .family import CountFamily, Family, check_parameter, known
from .loss import Excess, Loss, Normaliser, Rows, ShapeDerivatives
from .poisson import Poisson, log_factorials
from .traits import CountTraits, Fault

_LARGEST_COUNT = 10_000_000  # the likelihood sums over 0, 1, ..., the largest count


@dataclass(frozen=True)
class NegativeBinomial(CountFamily):
    """Overdispersed counts, with variance ``mean + mean**2 / theta``.

    Parameters
    ----------
    theta
        A positive number: the smaller, the more overdispersion. Left out, it is estimated.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> fs.fit_gam("claim_count ~ area", cars, fs.NegativeBinomial()).family.theta > 0
    True
    """

    theta: float | None = None

    name = "negbin"

    def __post_init__(self) -> None:
        check_parameter("theta", self.theta, 0, np.inf, "a positive, finite number")

    @property
    def _theta(self) -> float:
        return known("theta", self.theta)

    def variance(self, mean: Floats) -> Floats:
        return mean + mean**2 / self._theta

    def unit_deviance(self, y: Floats, mean: Floats) -> Floats:
        theta = self._theta
        return 2 * (special.rel_entr(y, mean) - (y + theta) * np.log1p((y - mean) / (mean + theta)))

    def log_density(
        self, y: Floats, mean: Floats, scale: float = 1.0, weights: Floats | float = 1.0
    ) -> Floats:
        theta = self._theta
        # betaln keeps its accuracy for a huge theta, where a difference of gammaln would not.
        ways = -special.betaln(y + 1, theta) - np.log(y + theta)
        odds = special.xlogy(y, mean / theta) - (y + theta) * np.log1p(mean / theta)
        return weights * (ways + odds)

    def cdf(
        self, y: Floats, mean: Floats, scale: float = 1.0, weights: Floats | float = 1.0
    ) -> Floats:
        count = np.floor(np.maximum(y, 0))
        below = special.betaincc(count + 1, self._theta, mean / (mean + self._theta))
        return np.where(y < 0, 0.0, below)

    def sample(
        self,
        rng: np.random.Generator,
        mean: Floats,
        scale: float = 1.0,
        weights: Floats | float = 1.0,
    ) -> Floats:
        self._refuse_weights(weights)
        return rng.poisson(rng.gamma(self._theta, mean / self._theta)).astype(float)

    def mgf_derivatives(self, mean: Floats, t: float) -> tuple[Floats, Floats]:
        theta, tilted = self._theta, mean * np.exp(t)
        reach = mean * np.expm1(t) / theta
        exists = reach < 1  # t < log(1 + theta / mean)
        reach = np.where(exists, reach, 0.0)
        with np.errstate(over="ignore"):
            first = np.where(exists, tilted * np.exp(-(theta + 1) * np.log1p(-reach)), np.inf)
            return first, first * (1 + tilted * (1 + 1 / theta) / (1 - reach))

    @property
    def _traits(self) -> "NegativeBinomialTraits":
        return NegativeBinomialTraits(self)


class NegativeBinomialTraits(CountTraits[NegativeBinomial]):
    shape_range = Excess.range(start=0.5, most=1e5)

    def loss(self, y: Floats, w: Floats) -> Loss:
        return NegativeBinomialLoss(y, w)

    def faults(self, y: Floats, weights: Floats) -> Iterator[Fault]:
        yield from super().faults(y, weights)
        yield y > _LARGEST_COUNT, f"is above {_LARGEST_COUNT:,}", "Use family='tweedie' or 'gamma'."

    @property
    def shape(self) -> float | None:
        return None if self.family.theta is None else Excess.coordinate(1 / self.family.theta)

    def with_shape(self, shape: float) -> NegativeBinomial:
        return NegativeBinomial(1 / Excess.value(shape))

    @property
    def parameter_slope(self) -> float:
        return -(self.parameter**2) * (1 / self.parameter + Excess.SHIFT)

    def limit_note(self, upper: bool) -> str:
        if upper:
            return super().limit_note(upper)
        return (
            "The counts show no overdispersion: theta is at the Poisson limit, and the fit is the "
            "Poisson fit. Use the poisson family."
        )

    def contains(self, other: Family) -> bool:
        return super().contains(other) or (self.shape is None and other == Poisson())

    def why_mgf_is_infinite(self, t: str) -> str:
        return (
            f"With negative binomial counts it exists only while {t} < "
            f"log(1 + theta / expected count), where theta = {self.parameter:.4g}"
        )


class NegativeBinomialLoss(Loss):
    """The kernel is w ((y + 1/alpha) log(1 + alpha mu) - y eta)."""

    def __init__(self, y: Floats, w: Floats) -> None:
        super().__init__(y, w)
        self._log_factorials = log_factorials(y, w)
        # The weight of the rows whose count is above j, for j = 0, 1, ...
        self._above = np.cumsum(np.bincount(y.astype(np.intp), w)[:0:-1])[::-1]

    def at(self, eta: Floats, shape: float) -> Rows:
        y, alpha, mu = self.y, Excess.value(shape), np.exp(eta)
        x = alpha * mu
        damped = self.w / (1 + x)
        kernel = self.w * ((y + 1 / alpha) * np.log1p(x) - y * eta)
        return Rows(eta, shape, kernel, damped * (y - mu), damped * mu * (1 + alpha * y) / (1 + x))

    def curvature_slope(self, rows: Rows) -> Floats:
        x = Excess.value(rows.shape) * np.exp(rows.eta)
        return rows.curvature * (1 - x) / (1 + x)

    def fisher(self, rows: Rows) -> Floats:
        mu = np.exp(rows.eta)
        return self.w * mu / (1 + Excess.value(rows.shape) * mu)

    def fisher_slope(self, rows: Rows) -> Floats:
        return self.fisher(rows) / (1 + Excess.value(rows.shape) * np.exp(rows.eta))

    def saturated(self, shape: float) -> float:
        y, alpha = self.y, Excess.value(shape)
        return float(self.w @ ((y + 1 / alpha) * np.log1p(alpha * y) - special.xlogy(y, y)))

    def shape_derivatives(self, rows: Rows) -> ShapeDerivatives:
        y, w, mu = self.y, self.w, np.exp(rows.eta)
        x = Excess.value(rows.shape) * mu
        damped = mu / (1 + x)
        slope, curvature = _log1p_ratio_derivatives(x)
        first = w @ (y * damped + mu * mu * slope)
        second = w @ (mu * mu * mu * curvature - y * damped**2)
        chain = np.exp(rows.shape)
        return ShapeDerivatives(
            *Excess.chain(rows.shape, float(first), float(second)),
            -chain * damped * rows.score,
            chain * damped * (w * y / (1 + x) - 2 * rows.curvature),
        )

    def normaliser(self, log_scale: float, shape: float) -> Normaliser:
        alpha, j = Excess.value(shape), np.arange(len(self._above))
        slope = j / (1 + alpha * j)
        return Normaliser.in_shape(
            self._above @ np.log1p(alpha * j) - self._log_factorials,
            *Excess.chain(shape, float(self._above @ slope), -float(self._above @ slope**2)),
        )


def _log1p_ratio_derivatives(x: Floats) -> tuple[Floats, Floats]:
    """Two derivatives of log(1 + x) / x. Near zero the closed forms cancel, so a series serves."""
    small = x < 1e-3
    safe = np.maximum(x, 1e-3)
    first = (safe / (1 + safe) - np.log1p(safe)) / safe**2
    second = -(1 / (1 + safe) ** 2 + 2 * first) / safe
    near = x[small]
    first[small] = -1 / 2 + near * (2 / 3 + near * (-3 / 4 + near * 4 / 5))
    second[small] = 2 / 3 + near * (-3 / 2 + near * 12 / 5)
    return first, second
