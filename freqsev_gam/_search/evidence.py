"""How much the data favour a term, on the quadratic expansion of the likelihood at a fit.

With score u and information C for some new coefficients, which are N(0, t^2) a priori, the log of
the Bayes factor is (u'(C + 1/t^2)^-1 u - log|I + t^2 C|) / 2. Each basis is scaled so that t is the
spread of the term's log relativities over the book, and the factor is averaged over t.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import Floats

_SPREADS = 0.0125 * 2.0 ** np.arange(7)  # from a relativity of 1% to one of 2


def prior_cost(taken: int, left: int) -> float:
    """The log odds against one more term. They rise with the candidates that have failed."""
    return max(1 + float(np.log((max(left, 0) + 1) / (taken + 1))), 0.5)


@dataclass(frozen=True, eq=False)
class Evidence:
    """Of a term whose prior variance is a multiple of the identity."""

    gain: float  # the log of the Bayes factor
    variance: float  # the likeliest multiple
    coefficients: Floats  # the posterior mean at that


@dataclass(frozen=True, eq=False)
class Trial:
    """A term's information, which can be weighed against any score."""

    information: Floats

    @cached_property
    def _spectrum(self) -> tuple[Floats, Floats]:
        values, axes = np.linalg.eigh(self.information)
        return np.maximum(values, 0), axes

    def weigh(self, score: Floats) -> Evidence:
        values, axes = self._spectrum
        z = score @ axes
        gains = log_factors(z, values).sum(axis=1)
        variance = float(_SPREADS[gains.argmax()] ** 2)
        return Evidence(averaged(gains), variance, axes @ (z / (values + 1 / variance)))


def log_factors(scores: Floats, informations: Floats) -> Floats:
    """Of single coefficients, with a row for each spread."""
    variance = _SPREADS[:, None] ** 2
    ratio = variance * informations
    return (scores**2 * variance / (1 + ratio) - np.log1p(ratio)) / 2


def averaged(gains: Floats) -> float:
    return float(gains.max() + np.log(np.mean(np.exp(gains - gains.max()))))
