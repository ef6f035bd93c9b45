"""The quadratic expansion of the likelihood at a fit, on which terms are tried with no refits."""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, Ints
from .._families import traits
from .._gam.regression import Regression
from .._gam.scores import largest_ordinary
from .._solver.robust import score_scale
from .columns import Column

_CAPS = (0.9, 0.95, 0.99, 1.0)  # quantiles of claim / mean
_MOST_SHARPENING = 3.0


@dataclass(frozen=True, eq=False)
class Working:
    """A fit's rows, in the frame's order and in units of the variance that its scores show."""

    information: Floats
    score: Floats
    link: Floats  # without the offset
    sharpening: float  # how many times the fit's own information this is

    @classmethod
    def at(cls, fit: Regression) -> "Working":
        """A huge claim cannot make a term by itself.

        Capped claim sizes show an effect far more clearly than the uncapped ones that must then
        estimate it. So they count for at most a few times as much, and a term that passes is
        larger than the noise that it brings.
        """
        rows, noise = fit.rows, fit.rows.estimation.noise_scale
        score, weights = rows.estimation.scores
        bound = largest_ordinary(score, weights)
        score = np.clip(score, -bound, bound)
        options = [(score - weights * score.sum() / weights.sum(), weights)]
        sharpening, scale = 1.0, noise
        if not traits(fit.estimates.family).describes_counts:
            options = [_capped(*options[0], share) for share in _CAPS]
            options.sort(key=lambda option: -option[1].sum() / score_scale(*option))
            slope = options[0][1].sum() / weights.sum()
            own = score_scale(*options[0], rows.problem.clusters) * len(score)
            own /= max(len(score) - fit.estimates.edf.sum(), 1)
            scale = max(own, slope * noise / _MOST_SHARPENING)
            sharpening = slope * noise / scale
        score, information = map(rows.problem.matrix.restored, options[0])
        return cls(information / scale, score / scale, rows.fixed_link - rows.offset, sharpening)


def _capped(score: Floats, counts: Floats, share: float) -> tuple[Floats, Floats]:
    """The scores of capped claims, and their slopes in the log mean.

    An average of more claims loses less to a cap, so the excess is spread among like counts.
    """
    ratio = np.maximum(1 + score / counts, 0)
    cap, like = np.quantile(ratio, share), np.round(2 * np.log2(counts)).astype(int)

    def by_count(values: Floats) -> Floats:
        return counts * summed(like, counts * values)[like] / summed(like, counts)[like]

    excess = np.maximum(ratio - cap, 0)
    slopes = np.maximum(counts - by_count(ratio * (ratio > cap)), 0.1 * counts)
    return score - counts * excess + by_count(excess), slopes


def summed(codes: Ints, values: Floats, size: int = 0) -> Floats:
    return np.asarray(np.bincount(codes, values, size), float)


def crossed(first: Column, second: Column, values: Floats) -> Floats:
    """The sum of the values in each pair of codes."""
    cells = first.codes * second.size + second.codes
    return summed(cells, values, first.size * second.size).reshape(first.size, second.size)
