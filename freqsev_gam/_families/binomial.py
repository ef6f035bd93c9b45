"""The binomial distribution, with a logit link."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from .._arrays import Floats, Mask
from .._errors import whole_number
from .family import CountFamily, known
from .loss import Loss, Normaliser, Rows
from .traits import CountTraits, Fault

# How far trials times a stored proportion may be from a whole number: in all, and for each trial.
_SLACK, _SLACK_PER_TRIAL = 1e-3, 1e-6


def _log_choose(m: Floats | float, y: Floats) -> Floats:
    return special.gammaln(m + 1) - special.gammaln(y + 1) - special.gammaln(m - y + 1)


def _log_ways(m: float, y: Floats, w: Floats | float) -> Floats:
    """The part of a weighted row's log likelihood that is free of the mean.

    With one trial the row is w y successes in w trials, which for a y of 0 or 1 is w such rows.
    """
    return _log_choose(w, w * y) if m == 1 else w * _log_choose(m, y)


def _fractional(values: Floats, slack: Floats | float = 0.0) -> Mask:
    return np.abs(values - np.round(values)) > slack


@dataclass(frozen=True)
class Binomial(CountFamily):
    """Counts from 0 to ``trials``, with mean ``trials * p``.

    For trials that vary by row, give the proportion of successes as the response and the trials
    as ``weights``. Exposure multiplies the odds, and is no number of trials.

    Parameters
    ----------
    trials
        The largest count possible. Left out, it is the largest count seen.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> fs.fit_gam("claim_count ~ area", cars, fs.Binomial(trials=10)).family
    Binomial(trials=10)
    """

    trials: int | None = None

    name = "binomial"
    link = "logit"

    def __post_init__(self) -> None:
        if self.trials is not None:
            object.__setattr__(self, "trials", whole_number("trials", self.trials, 1))

    @property
    def _m(self) -> float:
        return known("trials", self.trials)

    def mean(self, eta: Floats) -> Floats:
        return self._m * special.expit(eta)

    def variance(self, mean: Floats) -> Floats:
        return mean * (1 - mean / self._m)

    def unit_deviance(self, y: Floats, mean: Floats) -> Floats:
        return 2 * (special.rel_entr(y, mean) + special.rel_entr(self._m - y, self._m - mean))

    def log_density(
        self, y: Floats, mean: Floats, scale: float = 1.0, weights: Floats | float = 1.0
    ) -> Floats:
        m = self._m
        count = np.minimum(y, m)
        odds = special.xlogy(count, mean / m) + special.xlog1py(m - count, -mean / m)
        return np.where(y > m, -np.inf, _log_ways(m, count, weights) + weights * odds)

    def cdf(
        self, y: Floats, mean: Floats, scale: float = 1.0, weights: Floats | float = 1.0
    ) -> Floats:
        count = np.clip(np.floor(y), 0, self._m)
        return np.where(y < 0, 0.0, special.bdtr(count, int(self._m), mean / self._m))

    def sample(
        self,
        rng: np.random.Generator,
        mean: Floats,
        scale: float = 1.0,
        weights: Floats | float = 1.0,
    ) -> Floats:
        self._refuse_weights(weights)
        return rng.binomial(int(self._m), mean / self._m).astype(float)

    def mgf_derivatives(self, mean: Floats, t: float) -> tuple[Floats, Floats]:
        m, tilted = self._m, mean * np.exp(t)
        base = 1 + mean / m * np.expm1(t)
        with np.errstate(over="ignore"):
            first = tilted * base ** (m - 1)
            return first, first * (1 + tilted * (1 - 1 / m) / base)

    @property
    def _traits(self) -> "BinomialTraits":
        return BinomialTraits(self)


class BinomialTraits(CountTraits[Binomial]):
    def loss(self, y: Floats, w: Floats) -> Loss:
        return BinomialLoss(y, w, self.family._m)

    @property
    def largest(self) -> int:
        return int(self.family._m)

    def faults(self, y: Floats, weights: Floats) -> Iterator[Fault]:
        slack = _SLACK + _SLACK_PER_TRIAL * weights
        is_share = ~(_fractional(weights * y, slack) | _fractional(weights, slack))
        yield y < 0, "is negative", "A count is 0, 1, 2, ...; correct those values."
        yield (
            _fractional(y) & ~(is_share & (y < 1) & (weights > 1) & (self.largest == 1)),
            "is neither a whole count nor a proportion of its weight",
            "Give successes / trials, unrounded, with the number of trials as weights= and "
            "family='binomial'.",
        )
        yield y > self.largest, f"is above trials={self.largest}", "Raise trials, or leave it out."

    def cdf(self, y: Floats, mean: Floats, scale: float, weights: Floats) -> Floats:
        return self._cdf_short_of(0, y, mean, weights)

    def cdf_below(self, y: Floats, mean: Floats, scale: float, weights: Floats) -> Floats:
        return self._cdf_short_of(1, y, mean, weights)

    def _cdf_short_of(self, short: int, y: Floats, mean: Floats, weights: Floats) -> Floats:
        """Weights are trials if the response has proportions, and otherwise repeat a row."""
        if not _fractional(y).any():
            return self.family.cdf(y - short, mean)
        trials, successes = np.round(weights), np.round(weights * y) - short
        below = special.bdtr(np.maximum(successes, 0), trials.astype(int), mean)
        return np.where(successes < 0, 0.0, below)

    def pools_rows(self, weights: Floats) -> bool:
        return self.largest == 1 and not _fractional(weights).any()

    def draw(self, rng: np.random.Generator, mean: Floats, scale: float, weights: Floats) -> Floats:
        if self.pools_rows(weights):
            return rng.binomial(weights.astype(int), mean) / weights
        return super().draw(rng, mean, scale, weights)

    def absorbs_row_effects(self, weights: Floats) -> bool:
        return self.largest == 1 and bool((weights == 1).all())

    def for_response(self, y: Floats) -> Binomial:
        return self.family if self.family.trials else Binomial(max(int(y.max()), 1))

    def link(self, mean: Floats) -> Floats:
        return special.logit(mean / self.family._m)

    def trust_in_rows(self, y: Floats) -> float:
        return min(super().trust_in_rows(y), 0.5)  # a count of 0 or of all has no finite logit


class BinomialLoss(Loss):
    canonical = True

    def __init__(self, y: Floats, w: Floats, trials: float) -> None:
        super().__init__(y, w)
        self._m = trials

    def at(self, eta: Floats, shape: float) -> Rows:
        y, w, m = self.y, self.w, self._m
        # Both probabilities come from exp(-|eta|), so that neither is lost to rounding.
        odds = np.exp(-np.abs(eta))
        rarer = odds / (1 + odds)
        kernel = m * (np.log1p(odds) + np.maximum(eta, 0)) - y * eta
        score = np.where(eta > 0, y - m + m * rarer, y - m * rarer)
        return Rows(eta, shape, w * kernel, w * score, w * m * rarer * (1 - rarer))

    def curvature_slope(self, rows: Rows) -> Floats:
        return -rows.curvature * np.tanh(rows.eta / 2)

    def saturated(self, shape: float) -> float:
        share = self.y / self._m
        return self._m * float(self.w @ (special.entr(share) + special.entr(1 - share)))

    def normaliser(self, log_scale: float, shape: float) -> Normaliser:
        return self._normaliser

    @cached_property
    def _normaliser(self) -> Normaliser:
        return Normaliser.in_scale(float(_log_ways(self._m, self.y, self.w).sum()))
