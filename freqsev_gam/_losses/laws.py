"""The law of each row's aggregate loss S, on arrays: an atom at zero and a mixture over N.

A moment that does not exist is ``inf`` here. The callers know the rows' labels, and refuse it.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from .._arrays import Floats, Ints, Mask
from .._families import Gamma, Poisson, Tweedie, traits
from .claim_counts import ClaimCounts
from .claim_sizes import ClaimSizes
from .quadrature import expect, marginal_log_density

_ROWS_AT_ONCE = 50_000


class LossLaw(ABC):
    """``rows`` are positions, which may repeat, each paired with an amount x > 0."""

    @abstractmethod
    def mean(self) -> Floats: ...

    @abstractmethod
    def variance(self) -> Floats: ...

    @abstractmethod
    def log_no_loss(self) -> Floats:
        """log P(S = 0)."""

    @abstractmethod
    def log_density(self, rows: Ints, x: Floats) -> Floats: ...

    @abstractmethod
    def cdf(self, rows: Ints, x: Floats) -> Floats: ...

    @abstractmethod
    def mean_below(self, rows: Ints, x: Floats) -> Floats:
        """E[S; S <= x]."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, z: Floats) -> Floats:
        """A (draws, rows) array, given the two effects in a (2, draws, rows) array of normals."""

    @property
    @abstractmethod
    def effect_variances(self) -> tuple[Floats, Floats]:
        """Of the effect that ``given`` fixes, and of a second one that only scales the mean."""

    @abstractmethod
    def given(self, z: float) -> Self:
        """The law once the first effect is known to be z standard deviations."""

    @abstractmethod
    def scaled(self, factor: float) -> Self:
        """The law of factor * S. A variance of scale * mean^p then has scale * factor^(2 - p)."""

    @abstractmethod
    def compound(self) -> "CompoundLaw":
        """The law as a number of claims and their sizes."""

    def why_infinite(self, order: int) -> str:
        """Why the mean (order 1) or the variance (order 2) is infinite, and the way on."""
        return "It overflows. Check those rows' rating values and exposure."


@dataclass(frozen=True, eq=False)
class CompoundLaw(LossLaw):
    """N claims, whose log mean is that of ``sizes`` plus ``beta_n * min(N, max_count)``."""

    counts: ClaimCounts
    sizes: ClaimSizes
    beta_n: float = 0.0
    max_count: int | None = None

    def tilted(self, order: int, k: int) -> Floats:
        """E[N^order exp(k beta_N N)]: M'(k beta_N) or M''(k beta_N) where there is no cap."""
        return self.counts.moment(order, k * self.beta_n, self.max_count)

    def sizes_at(self, rows: Ints, n: Floats) -> ClaimSizes:
        """The claims of some rows, given that they have n."""
        return self.sizes.take(rows, self.beta_n * np.minimum(n, self.max_count or np.inf))

    def mean(self) -> Floats:
        """E[S] = E[N mu exp(beta_N N)] = mu M'(beta_N), where mu is the mean claim at N = 0.

        M is the moment generating function of N. A random effect on claim size is independent of
        N, so mu^k is replaced by its mean, here and in the variance.
        """
        with np.errstate(over="ignore", invalid="ignore"):
            mu, m_prime = self.sizes.mean_power(1), self.tilted(order=1, k=1)
            return mu * m_prime

    def variance(self) -> Floats:
        """Given N, the claims are independent with mean m = mu exp(beta_N N) and variance phi m^p.

        E[S^2] = E Var(S | N) + E E(S | N)^2 = phi mu^p M'(p beta_N) + mu^2 M''(2 beta_N)
        Var[S] = E[S^2] - E[S]^2
        """
        sizes, p = self.sizes, self.sizes.variance_power
        with np.errstate(over="ignore", invalid="ignore"):
            within = sizes.scale * sizes.mean_power(p) * self.tilted(order=1, k=p)
            square = within + sizes.mean_power(2) * self.tilted(order=2, k=2)
            return np.where(np.isfinite(square), square - self.mean() ** 2, np.inf)

    def log_no_loss(self) -> Floats:
        return self._log_no_loss

    def log_density(self, rows: Ints, x: Floats) -> Floats:
        def given_count(some: Ints, n: Floats) -> Floats:
            return self.sizes_at(rows[some, None], n).log_density(x[some, None], n)

        def past(some: Ints, n: float) -> Mask:
            """The mean total, n mu exp(beta_N n), meets x once; or with beta_N < 0, twice."""
            if self.beta_n >= 0 or self.max_count is not None:
                return np.full(len(some), self.beta_n >= 0 or n >= (self.max_count or 0))
            total = n * self.sizes_at(rows[some], np.full(len(some), n)).mean_power(1)
            return (total < x[some]) & (n * self.beta_n < -1)

        return self.counts.take(rows).log_sum(given_count, past=past)

    def cdf(self, rows: Ints, x: Floats) -> Floats:
        return np.exp(self._log_no_loss[rows]) + self._mix(ClaimSizes.cdf, rows, x)

    def mean_below(self, rows: Ints, x: Floats) -> Floats:
        return self._mix(ClaimSizes.mean_below, rows, x)

    def total_characteristic(self) -> Callable[[float], complex]:
        """t -> E exp(i t sum of the rows), for independent rows with no effect on claim size."""
        terms = self._chances.tocoo()
        kept = terms.data > 1e-8 / terms.nnz  # the others have a chance of 1e-8 between them
        rows, n, chances = terms.row[kept], terms.col[kept].astype(float), terms.data[kept]
        sizes, claimed = self.sizes_at(rows, n), np.bincount(rows, chances)

        def at(t: float) -> complex:
            log_size, angle = sizes.characteristic(t, n)
            size = chances * np.exp(log_size)
            real, imaginary = (np.bincount(rows, size * f(angle)) for f in (np.cos, np.sin))
            return complex(np.prod(1 - claimed + real + 1j * imaginary))

        return at

    def sample(self, rng: np.random.Generator, z: Floats) -> Floats:
        family = self.counts.family
        n = family.sample(rng, family.mean(self.counts.given(z[0]).link))
        claimed = np.nonzero(n)
        result = np.zeros_like(n)
        result[claimed] = self.sizes_at(claimed[1], n[claimed]).sample(
            rng, n[claimed], z[1][claimed]
        )
        return result

    @property
    def effect_variances(self) -> tuple[Floats, Floats]:
        return self.counts.effect_variance, self.sizes.effect_variance

    def given(self, z: float) -> Self:
        return replace(self, counts=self.counts.given(z))

    def scaled(self, factor: float) -> Self:
        sizes = self.sizes
        scale = sizes.scale * factor ** (2 - sizes.variance_power)
        return replace(self, sizes=replace(sizes, link=sizes.link + np.log(factor), scale=scale))

    def compound(self) -> "CompoundLaw":
        return self

    def why_infinite(self, order: int) -> str:
        if self.beta_n <= 0 or self.max_count is not None:
            return super().why_infinite(order)
        multiple = "beta_N" if order == 1 else f"{self.sizes.variance_power} beta_N"
        if self.counts.effect_variance.any():
            cause = "With a normal random effect in the frequency it exists only for beta_N <= 0"
        else:
            cause = traits(self.counts.family).why_mgf_is_infinite(multiple)
        return (
            f"{cause}; here beta_N = {self.beta_n:.4g}. Fit with a cap such as max_count=5, "
            "beyond which claim size stops growing, or fit an independent model."
        )

    @cached_property
    def _log_no_loss(self) -> Floats:
        return np.minimum(self.counts.log_probability(np.zeros(1))[:, 0], 0)

    @cached_property
    def _chances(self) -> sparse.csr_array:
        return self.counts.probabilities()

    def _mix(
        self, function: Callable[[ClaimSizes, Floats, Floats], Floats], rows: Ints, x: Floats
    ) -> Floats:
        """The sum over n > 0 of P(N = n) function(the sizes at n, x, n)."""
        result = np.zeros(len(rows))
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            block = slice(start, start + _ROWS_AT_ONCE)
            terms = self._chances[rows[block]].tocoo()
            n = terms.col.astype(float)
            values = function(self.sizes_at(rows[block][terms.row], n), x[block][terms.row], n)
            result[block] = np.bincount(terms.row, terms.data * values, terms.shape[0])
        return result


@dataclass(frozen=True, eq=False)
class TweedieLaw(LossLaw):
    """Given the normal effect u, Tweedie with mean ``exp(link + u)`` and ``scale / weights``."""

    family: Tweedie
    link: Floats
    effect_variance: Floats
    scale: float
    weights: Floats

    @property
    def power(self) -> float:
        return traits(self.family).parameter

    def mean(self) -> Floats:
        """E[S] = E exp(link + u), a lognormal mean."""
        with np.errstate(over="ignore"):
            return np.exp(self.link + self.effect_variance / 2)

    def variance(self) -> Floats:
        """Var[S] = (scale / weights) E exp(p (link + u)) + Var exp(link + u)."""
        p, spread, mean = self.power, self.effect_variance, self.mean()
        with np.errstate(over="ignore", invalid="ignore"):
            within = self.scale / self.weights * mean**p * np.exp(p * (p - 1) * spread / 2)
            return within + mean**2 * np.expm1(spread)

    def log_no_loss(self) -> Floats:
        # The Poisson rate of claims goes as the mean to the power 2 - p.
        variance = (2 - self.power) ** 2 * self.effect_variance
        counts = replace(self.compound().counts, effect_variance=variance)
        return np.minimum(counts.log_probability(np.zeros(1))[:, 0], 0)

    def log_density(self, rows: Ints, x: Floats) -> Floats:
        law = self._take(rows)
        return marginal_log_density(
            self.family, x, law.link, law.effect_variance, self.scale, law.weights
        )

    def cdf(self, rows: Ints, x: Floats) -> Floats:
        return self._over_effect(CompoundLaw.cdf, rows, x)

    def mean_below(self, rows: Ints, x: Floats) -> Floats:
        return self._over_effect(CompoundLaw.mean_below, rows, x)

    def sample(self, rng: np.random.Generator, z: Floats) -> Floats:
        mean = np.exp(self.link + np.sqrt(self.effect_variance) * z[0])
        return self.family.sample(rng, mean, self.scale, self.weights)

    @property
    def effect_variances(self) -> tuple[Floats, Floats]:
        return self.effect_variance, np.zeros_like(self.link)

    def given(self, z: float) -> Self:
        link = self.link + np.sqrt(self.effect_variance) * z
        return replace(self, link=link, effect_variance=np.zeros_like(link))

    def scaled(self, factor: float) -> Self:
        scale = self.scale * factor ** (2 - self.power)
        return replace(self, link=self.link + np.log(factor), scale=scale)

    def compound(self) -> CompoundLaw:
        """Poisson counts and gamma claims, with the effect at zero."""
        rate, shape, size = self.family.compound(np.exp(self.link), self.scale, self.weights)
        none = np.zeros_like(rate)
        sizes = ClaimSizes(Gamma(), np.log(shape * size), none, 1 / shape)
        return CompoundLaw(ClaimCounts(Poisson(), np.log(rate), none), sizes)

    def _take(self, rows: Ints, shift: Floats | float = 0.0) -> Self:
        return replace(
            self,
            link=self.link[rows] + shift,
            effect_variance=self.effect_variance[rows],
            weights=self.weights[rows],
        )

    def _over_effect(
        self, function: Callable[[CompoundLaw, Ints, Floats], Floats], rows: Ints, x: Floats
    ) -> Floats:
        """The mean of function(compound law, rows, x), which turns where the mean passes x."""
        law = self._take(rows)

        def given_effect(some: Ints, effect: Floats) -> Floats:
            return function(law._take(some, effect).compound(), np.arange(len(some)), x[some])

        turn = np.minimum(x, np.exp(law.link + 5 * np.sqrt(law.effect_variance)))
        width = np.sqrt(self.scale / law.weights * turn ** (self.power - 2))
        return expect(given_effect, law.effect_variance, width)
