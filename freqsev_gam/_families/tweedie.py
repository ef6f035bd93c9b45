"""The Tweedie distribution with a power between 1 and 2, and a log link."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from .._arrays import Floats
from . import row_loops
from .family import Family, check_parameter, known
from .loss import Loss, Normaliser, PowerLoss, Range, Rows, ShapeDerivatives
from .traits import Fault, Traits, nonnegative_response
from .tweedie_dispersion import TweedieDispersionLoss
from .tweedie_series import Series, log_sums


@dataclass(frozen=True)
class Tweedie(Family):
    """A Poisson number of gamma claims, with variance ``scale * mean**power / weight``.

    Parameters
    ----------
    power
        Between 1 and 2. Left out, it is estimated, and then lies from 1.01 to 1.99.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> 1 < fs.fit_gam("claim_total ~ area", cars, fs.Tweedie()).family.power < 2
    True
    """

    power: float | None = None

    name = "tweedie"

    def __post_init__(self) -> None:
        check_parameter("power", self.power, 1, 2, "between 1 (poisson) and 2 (gamma)")

    @property
    def _p(self) -> float:
        return known("power", self.power)

    def compound(
        self, mean: Floats, scale: float = 1.0, weights: Floats | float = 1.0
    ) -> tuple[Floats, float, Floats]:
        """The Poisson rate of claims, and the gamma shape and gamma scale of each.

        Parameters
        ----------
        mean
            Means of the response.
        scale, weights
            The dispersion and the weights, as described in ``Family``.

        Returns
        -------
        rate, shape, gamma_scale
            The shape is one number. The others have a value for each mean.
        """
        p, phi = self._p, scale / weights
        growth = mean ** (p - 1)
        rate = mean / np.maximum(growth, 1e-308) / (phi * (2 - p))
        return rate, (2 - p) / (p - 1), phi * (p - 1) * growth

    def variance(self, mean: Floats) -> Floats:
        return mean**self._p

    def unit_deviance(self, y: Floats, mean: Floats) -> Floats:
        p = self._p
        return 2 * (_kernel(y, mean, p) - y ** (2 - p) / ((p - 1) * (2 - p)))

    def log_density(
        self, y: Floats, mean: Floats, scale: float = 1.0, weights: Floats | float = 1.0
    ) -> Floats:
        y, mean, phi = np.broadcast_arrays(y, mean, scale / weights)
        result = np.array(-_kernel(y, mean, self._p) / phi)
        positive = y > 0
        log_y = np.log(y[positive])
        result[positive] += log_sums(log_y, np.log(phi[positive]), self._p) - log_y
        return np.where(y < 0, -np.inf, result)

    def cdf(
        self, y: Floats, mean: Floats, scale: float = 1.0, weights: Floats | float = 1.0
    ) -> Floats:
        rate, alpha, size = self.compound(mean, scale, weights)
        x, rate = np.broadcast_arrays(np.maximum(y, 0) / size, rate)
        result = np.array(np.exp(-rate))
        positive = x > 0
        x, rate = x[positive], rate[positive]
        spread = 9 * np.sqrt(rate) + 12
        first, below = np.maximum(np.floor(rate - spread), 1), np.zeros_like(x)
        for step in range(int(2 * spread.max(initial=0)) + 1):
            live = step <= 2 * spread
            n, v = first[live] + step, rate[live]
            chance = np.exp(n * np.log(v) - v - special.gammaln(n + 1))
            below[live] += chance * special.gammainc(n * alpha, x[live])
        result[positive] += below
        return np.where(y < 0, 0.0, np.minimum(result, 1))

    def sample(
        self,
        rng: np.random.Generator,
        mean: Floats,
        scale: float = 1.0,
        weights: Floats | float = 1.0,
    ) -> Floats:
        rate, alpha, size = self.compound(mean, scale, weights)
        return rng.standard_gamma(alpha * rng.poisson(rate)) * size

    @property
    def _traits(self) -> "TweedieTraits":
        return TweedieTraits(self)


class TweedieTraits(Traits[Tweedie]):
    shape_range = Range(start=1.5, lower=1.01, upper=1.99, stride=0.2)
    dispersion_loss = TweedieDispersionLoss

    def loss(self, y: Floats, w: Floats) -> Loss:
        return TweedieLoss(y, w)

    def faults(self, y: Floats, weights: Floats) -> Iterator[Fault]:
        return nonnegative_response(y)

    def cdf_below(self, y: Floats, mean: Floats, scale: float, weights: Floats) -> Floats:
        return np.where(y == 0, 0.0, self.family.cdf(y, mean, scale, weights))

    @property
    def residual_power(self) -> float:
        return self.parameter

    def variance_slope(self, mean: Floats) -> Floats:
        return self.parameter / mean

    def variance_curvature(self, mean: Floats) -> Floats:
        p = self.parameter
        return p * (p - 1) * row_loops.exps((p - 2) * row_loops.logs(mean))

    def first_scale(self, y: Floats, mean: Floats, weights: Floats, mean_deviance: float) -> float:
        """Where most rows are zero, the scale that gives so many: P(0) = exp(-rate / scale)."""
        zeros = float(np.mean(y == 0))
        if zeros <= 0.5:
            return mean_deviance
        return float(self.family.compound(mean, 1.0, weights)[0].mean() / -np.log(zeros))

    @property
    def shape(self) -> float | None:
        return self.family.power

    def with_shape(self, shape: float) -> Tweedie:
        return Tweedie(shape)

    def limit_note(self, upper: bool) -> str:
        return (
            f"The Tweedie power stopped at {self.parameter:.2f}, the end of its range. "
            f"Consider the {'gamma' if upper else 'quasipoisson'} family."
        )


def _kernel(y: Floats, mean: Floats, p: float) -> Floats:
    return mean ** (1 - p) * (y / (p - 1) + mean / (2 - p))


class TweedieLoss(PowerLoss):
    """The kernel is A / (p - 1) + B / (2 - p). The series is all in the normaliser."""

    def __init__(self, y: Floats, w: Floats) -> None:
        super().__init__(y, w)
        positive = y > 0
        self._log_y, self._w = row_loops.logs(y[positive]), w[positive]
        self._saturated = np.nan, np.nan  # the last power asked for, and the value there

    @cached_property
    def _series(self) -> Series:
        return Series(self._log_y, self._w)

    def power(self, shape: float) -> float:
        return shape

    def at(self, eta: Floats, shape: float) -> Rows:
        return self._by_loop(row_loops.tweedie, eta, self.y, float(shape))

    def saturated(self, shape: float) -> float:
        if self._saturated[0] != shape:
            total = float(self._w @ row_loops.exps((2 - shape) * self._log_y))
            self._saturated = shape, total / ((shape - 1) * (2 - shape))
        return self._saturated[1]

    def shape_derivatives(self, rows: Rows) -> ShapeDerivatives:
        out = np.empty((2, len(rows.eta)))
        sums = row_loops.tweedie_by_power(rows.eta, rows.score, rows.curvature, rows.shape, out)
        return ShapeDerivatives(*sums, out[0], out[1])

    def normaliser(self, log_scale: float, shape: float) -> Normaliser:
        value, gradient, hessian = self._series.total(log_scale, shape)
        return Normaliser(value - float(self._log_y.sum()), gradient, hessian)
