"""The law of the sum of n claims, with any random effect."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._arrays import Floats, Ints
from .._families import ClaimFamily, traits
from .quadrature import expect, marginal_log_density

_LARGEST_LINK = 150.0  # for counts so high that they have no chance; the mean's cube stays finite


@dataclass(frozen=True, eq=False)
class ClaimSizes:
    """Given the effect u, claims are independent with mean ``exp(link + u)``; u is normal.

    The average of n claims has the law of one claim with dispersion scale / n.
    """

    family: ClaimFamily
    link: Floats
    effect_variance: Floats
    scale: Floats | float

    @property
    def variance_power(self) -> int:
        """A claim's variance is ``scale * mean**variance_power``."""
        return traits(self.family).variance_power

    @property
    def _scales(self) -> Floats:
        return np.broadcast_to(self.scale, self.link.shape)

    def take(self, rows: Ints, shift: Floats | float = 0.0) -> Self:
        """Some rows, with their log mean moved."""
        link = np.clip(self.link[rows] + shift, -_LARGEST_LINK, _LARGEST_LINK)
        return type(self)(self.family, link, self.effect_variance[rows], self._scales[rows])

    def mean_power(self, k: int) -> Floats:
        """E[mean^k], a lognormal moment."""
        return np.exp(k * self.link + k * k * self.effect_variance / 2)

    def log_density(self, x: Floats, n: Floats) -> Floats:
        """Of the sum of n claims, at x > 0."""
        arguments = self.link, self.effect_variance, 1.0, n / self.scale
        return marginal_log_density(self.family, x / n, *arguments) - np.log(n)

    def cdf(self, x: Floats, n: Floats) -> Floats:
        """P(sum of n claims <= x)."""

        def average_cdf(y: Floats, mean: Floats, scale: Floats, n: Floats) -> Floats:
            return self.family.cdf(y, mean, 1.0, n / scale)

        return self._over_effect(average_cdf, x / n, n)

    def mean_below(self, x: Floats, n: Floats) -> Floats:
        """E[sum of n claims; sum <= x]."""
        return n * self._over_effect(traits(self.family).average_below, x / n, n)

    def characteristic(self, t: float, n: Floats) -> tuple[Floats, Floats]:
        """The log modulus and the angle of E exp(i t sum of n claims), with no random effect."""
        return traits(self.family).characteristic(t, np.exp(self.link), self._scales, n)

    def sample(self, rng: np.random.Generator, n: Floats, z: Floats) -> Floats:
        """The sum of n > 0 claims, when the effect is z standard deviations."""
        mean = np.exp(self.link + np.sqrt(self.effect_variance) * z)
        return n * self.family.sample(rng, mean, 1.0, n / self.scale)

    def _over_effect(
        self, function: Callable[[Floats, Floats, Floats, Floats], Floats], y: Floats, n: Floats
    ) -> Floats:
        """The mean of function(y, mean, scale, n), which turns where the mean passes y."""

        def given_effect(rows: Ints, effect: Floats) -> Floats:
            return function(y[rows], np.exp(self.link[rows] + effect), self._scales[rows], n[rows])

        turn = np.maximum(y, np.exp(self.link - 5 * np.sqrt(self.effect_variance)))
        width = np.sqrt(self.scale / n * turn ** (self.variance_power - 2))
        return expect(given_effect, self.effect_variance, width)
