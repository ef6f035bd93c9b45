"""The distribution of a portfolio's total loss."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats, Ints
from .._errors import FreqSevError
from .arguments import amounts, probabilities
from .laws import CompoundLaw, LossLaw
from .quadrature import normal_nodes, step_for

_GRID = 2**17
_MOST_FREQUENCIES = 2048
_DRAWS_AT_ONCE = 1_000_000
_FEWEST_IN_TAIL = 4  # simulated totals


@dataclass(frozen=True, eq=False, repr=False)
class TotalLoss:
    """The sum of the rows' losses, at the fitted parameters.

    Attributes
    ----------
    mean, variance, std
        These are exact.
    n_sim
        None if the quantiles are exact too. Otherwise they are those of so many simulated totals.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> model = fs.fit_frequency_severity(book, "s(driver_age)", "gender")
    >>> total = model.distribution(cars).total()
    >>> print(total.mean < total.quantile(0.995) < total.tvar(0.995))
    True
    """

    mean: float
    variance: float
    n_sim: int | None
    _amounts: Floats  # ascending
    _cumulative: Floats  # P(total <= amount)

    @property
    def std(self) -> float:
        """The standard deviation."""
        return float(np.sqrt(self.variance))

    def cdf(self, x: ArrayLike) -> Floats:
        """P(total <= x).

        Parameters
        ----------
        x
            An amount, or an array of them.

        Returns
        -------
        float or numpy.ndarray
            In the shape of ``x``.
        """
        reached = np.searchsorted(self._amounts, amounts(x), side="right")
        return np.append(0.0, self._cumulative)[reached]

    def quantile(self, q: ArrayLike) -> Floats:
        """The value at risk (VaR): the least x with P(total <= x) >= q.

        Parameters
        ----------
        q
            A probability such as 0.995, or an array of them.

        Returns
        -------
        float or numpy.ndarray
            In the shape of ``q``.
        """
        return self._amounts[np.searchsorted(self._cumulative, self._levels(q))]

    def tvar(self, q: ArrayLike) -> Floats:
        """The tail value at risk: the mean of the quantiles above q.

        Parameters
        ----------
        q
            A probability such as 0.995, or an array of them.

        Returns
        -------
        float or numpy.ndarray
            In the shape of ``q``.
        """
        levels = self._levels(q)
        place = np.searchsorted(self._cumulative, levels)
        # The area above the cdf, from each amount on, is the mean excess over that amount.
        strips = np.diff(self._amounts, append=self._amounts[-1]) * (1 - self._cumulative)
        return self._amounts[place] + np.cumsum(strips[::-1])[::-1][place] / (1 - levels)

    def __repr__(self) -> str:
        method = "exact" if self.n_sim is None else f"from {self.n_sim:,} simulations"
        return (
            f"TotalLoss(mean {self.mean:,.7g}, standard deviation {self.std:,.7g}; at 99.5%, "
            f"VaR {self.quantile(0.995):,.7g} and TVaR {self.tvar(0.995):,.7g}, {method})"
        )

    def _levels(self, q: ArrayLike) -> Floats:
        levels = probabilities(q)
        if self.n_sim is not None and (levels > 1 - _FEWEST_IN_TAIL / self.n_sim).any():
            raise FreqSevError(
                f"q={levels.max():.8g} is too far out for {self.n_sim:,} simulated totals. Ask for "
                f"total(n_sim={100 / (1 - levels.max()):_.0f}), which puts 100 beyond it."
            )
        return levels


def total_loss(
    law: LossLaw,
    means: Floats,
    variances: Floats,
    groups: Ints | None,
    n_sim: int | None,
    seed: int,
) -> TotalLoss:
    """The total of rows that are independent, but for the effects that ``groups`` share."""
    mean, variance = float(means.sum()), float(variances.sum())
    if groups is not None:
        variance += _covariances(law, means, groups)
    invertible = groups is None and not law.effect_variances[1].any()
    invertible &= isinstance(law, CompoundLaw) or not law.effect_variances[0].any()
    # An atom at zero keeps the characteristic function from dying out.
    if n_sim is None and invertible and law.log_no_loss().sum() < -25:
        characteristic = law.compound().total_characteristic()
        for deviations in (16, 64, 256):
            if exact := _invert(characteristic, mean, np.sqrt(variance), deviations):
                return TotalLoss(mean, variance, None, *exact)
    n_sim = n_sim or int(np.clip(50_000_000 // len(means), 10_000, 1_000_000))
    totals = np.concatenate([block.sum(axis=1) for block in draw_losses(law, groups, n_sim, seed)])
    return TotalLoss(mean, variance, n_sim, np.sort(totals), np.arange(1, n_sim + 1) / n_sim)


def draw_losses(law: LossLaw, groups: Ints | None, n: int, seed: int) -> Iterator[Floats]:
    """n draws of every row's loss, in blocks of shape (some draws, rows)."""
    rng, size = np.random.default_rng(seed), len(law.effect_variances[0])
    random = any(variance.any() for variance in law.effect_variances)
    step = max(_DRAWS_AT_ONCE // max(size, 1), 1)
    for start in range(0, n, step):
        shape = 2, min(step, n - start), size
        z = rng.standard_normal(shape) if random else np.zeros(shape)
        yield law.sample(rng, z if groups is None else z[..., groups])


def _covariances(law: LossLaw, means: Floats, groups: Ints) -> float:
    """The sum of Cov(S_i, S_j) over the pairs of different rows in a group."""

    def pairs(values: Floats) -> float:
        return float((np.bincount(groups, values) ** 2).sum() - values @ values)

    first, second = law.effect_variances
    sd = np.sqrt(first.max())
    nodes = normal_nodes(float(step_for(sd, 0.3)), 2 * sd + 2)
    # The second effect is lognormal, and raises each product of means by exp(its variance).
    products = sum(
        weight * pairs(law.given(z).mean() * np.exp(second / 2))
        for z, weight in zip(*nodes, strict=True)
    )
    return products - pairs(means)


def _invert(
    characteristic: Callable[[float], complex], mean: float, sd: float, deviations: int
) -> tuple[Floats, Floats] | None:
    """Amounts and their cdf, up to so many standard deviations above the mean.

    None if the Fourier series does not settle, or if the window is too short. Chance beyond the
    window wraps round to its start, and so shows as a shortfall in the mean.
    """
    start = max(mean - 8 * sd, 0.0)
    length = mean + deviations * sd - start
    coefficients = [1 + 0j]
    while max(map(abs, coefficients[-3:])) > 1e-8:
        if len(coefficients) > _MOST_FREQUENCIES:
            return None
        t = 2 * np.pi * len(coefficients) / length
        coefficients.append(characteristic(t) * np.exp(-1j * t * start))
    chances = np.fft.irfft(np.conj(coefficients), _GRID)
    grid = start + length * np.arange(_GRID) / _GRID
    if abs(grid @ chances - mean) > 1e-6 * length:
        return None
    cumulative = np.maximum.accumulate(np.clip(np.cumsum(chances), 0, 1))
    return grid, cumulative / cumulative[-1]
