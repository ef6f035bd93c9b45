"""The variance of a fit's score, as the data show it and not as the family assumes it.

A row's score s is the slope of its log likelihood, times the scale, in its linear predictor. The
family says that Var s = scale * t, where t is the row's Fisher weight. Vectors of rows are in the
matrix's order.
"""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, Ints
from .._families import Family, traits
from .._matrix.matrix import ModelMatrix
from .._solver.robust import score_scale

# How far the dispersion of a group of rows is expected to differ from the book's: 50%, squared.
_TRUE_SPREAD = 0.25
_LARGE = 0.005  # a score with this share of the sum of squares is too large for the normal law,
_FAR_OUT = 25  # if it is also this many times its row's variance


@dataclass(frozen=True, eq=False)
class ScoreVariance:
    """Var(sum of a_i s_i) = sum own_i a_i^2 + the squares of each cluster's sum of shared_i a_i.

    ``shared`` has a row for each source of correlation, and none without clusters.
    """

    own: Floats
    shared: tuple[Floats, ...] = ()
    clusters: Ints | None = None

    @classmethod
    def raw(cls, score: Floats, clusters: Ints | None, edf: float) -> "ScoreVariance":
        """The sum of the squared scores, with the usual allowance for what was fitted."""
        if clusters is None:
            return cls(score**2 * len(score) / max(len(score) - edf, 1))
        count = int(clusters.max()) + 1
        return cls(np.zeros_like(score), (score * np.sqrt(count / (count - 1)),), clusters)

    @classmethod
    def steadied(
        cls,
        score: Floats,
        information: Floats,
        forms: Floats,
        clusters: Ints | None,
        alike: bool = False,
    ) -> "ScoreVariance":
        """Each squared score, shrunk to the book's own average as far as it is noise.

        With long tails the raw sum runs small exactly when the estimate does, for want of a large
        claim; and a level with one row has a residual of zero. ``forms`` holds each row's
        x'(X'WX + S)^-1 x, so that the rows which decide its fit have information 1 / forms. Their
        dispersion is known to a relative variance of kurtosis * forms, and gets a credibility
        of spread / (spread + that). As the rows grow in number, this becomes the raw sum.
        Rows that are known to be ``alike`` get no credibility.
        """
        pooled = max(score_scale(score, information), 1e-300)
        kurtosis = np.square(score**2 / pooled - information).sum() / information.sum()
        leverage = np.clip(information * forms, 0, 1 - 1e-9)
        credibility = np.minimum(_TRUE_SPREAD / (_TRUE_SPREAD + kurtosis * forms), 1 - leverage)
        credibility *= not alike
        seen = score * np.sqrt(credibility / (1 - leverage))
        unseen = (1 - credibility) * pooled * information
        if clusters is None:
            return cls(seen**2 + unseen)
        # The book's average has Cov(s_i, s_j) = within * t_i t_j for two rows of a cluster.
        within = max(_pairs(score, clusters), 0) / max(_pairs(information, clusters), 1e-300)
        common = np.minimum((1 - credibility) * within * information**2, unseen)
        count = int(clusters.max()) + 1
        return cls(
            unseen - common, (seen * np.sqrt(count / (count - 1)), np.sqrt(common)), clusters
        )

    def along(self, a: Floats) -> float:
        """Var(a's)."""
        total = float(self.own @ a**2)
        for part in self.shared:
            assert self.clusters is not None
            total += float(np.square(np.bincount(self.clusters, part * a)).sum())
        return total

    def of_columns(self, matrix: ModelMatrix) -> Floats:
        """Var(X's), the meat of the sandwich."""
        total = matrix.gram(self.own)
        for part in self.shared:
            assert self.clusters is not None
            sums = matrix.group_sums(part, self.clusters, int(self.clusters.max()) + 1)
            total += sums.T @ sums
        return total


def largest_ordinary(score: Floats, information: Floats) -> Floats:
    """For each row, the size past which its score is that of a huge claim."""
    return np.sqrt(score @ score * np.maximum(_LARGE, _FAR_OUT * information / information.sum()))


def _pairs(values: Floats, clusters: Ints) -> float:
    """The sum of the products over the pairs of different rows in a cluster."""
    return float(np.square(np.bincount(clusters, values)).sum() - values @ values)


def square_noise(family: Family, mean: Floats, weights: Floats, scale: float) -> Floats:
    """Var(s^2) / Var(s)^2 for each row if the family is right, less the part that s explains.

    That part goes into the fitted mean. In an exponential family the rest is 2 + scale V'' / w.
    """
    return np.maximum(2 + scale * traits(family).variance_curvature(mean) / weights, 0)
