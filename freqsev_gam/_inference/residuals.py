"""New responses with a fitted model's means and the data's own tails.

Under a log link a row holds t = w mean^(2 - p) units of risk, where p is 2 for claim sizes, 1 for
counts and the power for Tweedie totals. Rows with the same t have like ratios y / mean.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._arrays import Floats, Ints
from .._errors import FreqSevError
from .._families import Family, traits

_MOST_STRATA = 20
_LEAST_POSITIVE = 10  # rows in a stratum


class Resampler(Protocol):
    def draw(self, rng: np.random.Generator) -> Floats: ...


def can_resample(family: Family) -> bool:
    return family.link == "identity" or traits(family).residual_power is not None


def resampler(family: Family, y: Floats, mean: Floats, weights: Floats) -> Resampler:
    if family.link == "identity":
        return _Errors(mean, np.sqrt(weights), np.sqrt(weights) * (y - mean))
    if (power := traits(family).residual_power) is None:
        raise FreqSevError(
            f"resample='residual' cannot keep a {family.name} response within its range. "
            "Use resample='parametric', or score_test."
        )
    mean = np.maximum(mean, 1e-100)
    risk = weights * mean ** (2 - power)
    if np.mean(y == 0) > 0.5:
        return _Claims((risk * y / mean)[y > 0], np.cumsum(risk), mean / risk)
    # The likelihoods of these families sum over the whole counts.
    whole = traits(family).known_scale and traits(family).shape_range is not None
    return _Ratios.of(y / mean, mean, risk, whole)


@dataclass(frozen=True, eq=False)
class _Errors:
    """Additive errors, shuffled among the rows."""

    mean: Floats
    root_weights: Floats
    errors: Floats

    def draw(self, rng: np.random.Generator) -> Floats:
        return self.mean + rng.permutation(self.errors) / self.root_weights


@dataclass(frozen=True, eq=False)
class _Claims:
    """Where most rows have no claim, each claim keeps its size and falls on a row at random.

    Given its claims, that is how a compound Poisson process places them: in proportion to the risk.
    """

    sizes: Floats  # in units of risk
    edges: Floats  # the cumulative risk
    unit: Floats  # the response that one such unit is in each row

    def draw(self, rng: np.random.Generator) -> Floats:
        rows = np.searchsorted(self.edges, rng.random(len(self.sizes)) * self.edges[-1])
        y = np.bincount(rows, self.sizes, len(self.edges)) * self.unit
        # A whole count must come back whole from its trip through the units.
        return np.where(np.abs(y - np.round(y)) < 1e-12 * y, np.round(y), y)


@dataclass(frozen=True, eq=False)
class _Ratios:
    """The ratios y / mean, shuffled within strata of about equal risk, such as equal claim counts.

    A shuffle would keep each stratum's own level, and with it any effect of the count or the mean
    that is being tested. So that level is divided out, and drawn anew with the book's variance.
    """

    mean: Floats
    strata: list[Ints]
    ratios: list[Floats]  # of each stratum, with a mean of 1
    precisions: Floats  # of each stratum's level
    whole: bool

    @classmethod
    def of(cls, ratio: Floats, mean: Floats, risk: Floats, whole: bool) -> "_Ratios":
        strata = _strata(risk, ratio > 0)
        ratios: list[Floats] = [
            ratio[rows] / np.average(ratio[rows], weights=risk[rows]) for rows in strata
        ]
        dispersion = max(float(np.square(risk * (ratio - 1)).sum() / risk.sum()), 1e-30)
        precisions = np.array([risk[rows].sum() for rows in strata]) / dispersion
        return cls(mean, strata, ratios, precisions, whole)

    def draw(self, rng: np.random.Generator) -> Floats:
        y, levels = self.mean.copy(), rng.gamma(self.precisions) / self.precisions
        for rows, ratios, level in zip(self.strata, self.ratios, levels, strict=True):
            y[rows] *= max(level, 1e-100) * rng.permutation(ratios)
        return np.floor(y + rng.random(len(y))) if self.whole else y


def _strata(risk: Floats, positive: np.ndarray) -> list[Ints]:
    """Rows in order of risk, cut at its quantiles and where it has doubled, but never in a tie."""
    order = np.argsort(risk, kind="stable")
    ordered, before = risk[order], np.append(0, np.cumsum(positive[order]))
    quantiles = ordered[np.arange(1, _MOST_STRATA) * len(risk) // _MOST_STRATA]
    doublings = ordered[0] * 2.0 ** np.arange(np.log2(ordered[-1] / ordered[0]))
    cuts = [0]
    for cut in np.unique(np.searchsorted(ordered, np.append(quantiles, doublings), "right")):
        if min(before[cut] - before[cuts[-1]], before[-1] - before[cut]) >= _LEAST_POSITIVE:
            cuts.append(int(cut))
    return np.split(order, cuts[1:])
