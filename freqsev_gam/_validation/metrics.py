"""Measures of how well predictions match what happened, each with its rows' influence.

A measure's error is, to first order, the sum of its influences. So the difference between two
models on the same rows has a paired standard error, with no resampling.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints


class Measure(NamedTuple):
    value: float
    influence: Floats


def ratio(numerator: Floats, denominator: Floats) -> Measure:
    """sum(numerator) / sum(denominator): a mean, a weighted mean or a balance."""
    total = denominator.sum()
    value = numerator.sum() / total
    return Measure(float(value), (numerator - value * denominator) / total)


def mean(values: Floats) -> Measure:
    return ratio(values, np.ones_like(values))


def rmse(actual: Floats, expected: Floats) -> Measure:
    square, influence = mean((actual - expected) ** 2)
    return Measure(square**0.5, influence / (2 * square**0.5 or 1))


def mape(actual: Floats, expected: Floats) -> Measure:
    """Over the rows with a loss: a percentage of zero has no meaning."""
    positive = actual > 0
    errors = np.abs(actual - expected) / np.where(positive, actual, np.inf)
    return ratio(errors, positive.astype(float))


def ranks(score: Floats) -> Ints:
    """0 for the lowest score, 1 for the next, and so on. Scores equal but for rounding tie."""
    order = np.argsort(score)
    ordered = score[order]
    result = np.zeros(len(score), np.intp)
    result[order[1:]] = np.cumsum(np.diff(ordered) > 1e-12 * np.abs(ordered[1:]))
    return result


def cumulative_share(rank: Ints, values: Floats) -> Floats:
    """From 0 to 1: the share of the values below each rank, and then of them all."""
    running = np.append(0.0, np.cumsum(np.bincount(rank, values)))
    return running / running[-1]


def _mid_share(rank: Ints, values: Floats) -> Floats:
    """For each row, the share of the values ranked below it, with half of its own rank's."""
    share = cumulative_share(rank, values)
    return (share[rank] + share[rank + 1]) / 2


def gini(actual: Floats, rate: Floats, exposure: Floats) -> Measure:
    """Twice the area between the diagonal and the Lorenz curve of losses against exposure.

    Rows are ordered by predicted rate. The curve runs straight across a tie, so that the order of
    the rows cannot matter.
    """
    rank = ranks(rate)
    area, by_exposure = ratio(exposure * _mid_share(rank, actual), exposure)
    _, by_loss = ratio(actual * (1 - _mid_share(rank, exposure)), actual)
    return Measure(1 - 2 * area, -2 * (by_exposure + by_loss))


def equal_bins(score: Floats, exposure: Floats, bins: int) -> Ints:
    """Each row's bin by score, from 1, with equal exposure in each as far as ties allow."""
    return np.minimum(_mid_share(ranks(score), exposure) * bins, bins - 1).astype(np.intp) + 1


def standard_error(influence: Floats, groups: Ints | None) -> float:
    """Of a sum of influences, where only the rows of one group may be correlated."""
    sums = influence if groups is None else np.bincount(groups, influence)
    return float(np.sqrt(sums @ sums * len(sums) / max(len(sums) - 1, 1)))
