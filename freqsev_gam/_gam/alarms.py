"""What a user should be told about a finished fit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._columns import describe_rows
from .._design.terms import Design
from .._errors import ConvergenceWarning, Note, counted, listing
from .._families import traits
from .._solver.likelihood import SHAPE, VARIANCE
from .._solver.single import FAR_ABOVE
from .estimation import Estimation
from .identification import rests_on_tail
from .predictor import reporting_map

_NO_VARIANCE = np.log(1e4)  # above the lower bound of the log variance
_FEW_CLUSTERS = 30
_FAR_ABOVE_TOTAL = 1.5  # times the response's, for the sum of the means
_NO_INFORMATION = 1e4  # the variance of a row's linear predictor


def alarms(estimation: Estimation, design: Design, index: pd.Index) -> Iterator[Note]:
    solution, free = estimation.solution, estimation.problem.free_psi
    psi, (lower, upper) = solution.point.psi, estimation.of_shape.solution.bounds[:2]
    if not solution.converged:
        yield Note(
            f"The fit has not converged after {counted(solution.rounds, 'round')}, so do not rely "
            "on it. Look for extreme values, lower k, drop a term, or try another method.",
            ConvergenceWarning,
        )
    if estimation.of_shape.problem.free_psi[SHAPE] and not lower[SHAPE] < psi[SHAPE] < upper[SHAPE]:
        yield Note(traits(estimation.family).limit_note(bool(psi[SHAPE] >= upper[SHAPE])))
    if design.group is not None and free[VARIANCE]:
        yield from _variance_alarms(estimation, f"re({design.group.label})")
    clusters = estimation.problem.clusters
    if clusters is not None and clusters.max() + 1 < _FEW_CLUSTERS:
        yield Note(
            f"The standard errors rest on {clusters.max() + 1} clusters, and with so few they tend "
            "to be too small. Cluster on smaller groups, or make the column a factor."
        )
    if estimation.problem.robust and estimation.may_be_tallies:
        yield Note(
            "A robust fit takes each row as one observation, whatever its weight. If the weights "
            "count repeated rows, its intervals are too wide: repeat the rows instead, as with "
            "data.loc[data.index.repeat(weights)]."
        )
    messages = _separation(estimation, design, index), _runaway(estimation), _trials(estimation)
    yield from map(Note, filter(None, messages))


def _variance_alarms(estimation: Estimation, label: str) -> Iterator[Note]:
    problem, solution = estimation.problem, estimation.solution
    variance, (lower, upper) = solution.point.psi[VARIANCE], solution.bounds[:2]
    if variance < lower[VARIANCE] + _NO_VARIANCE:
        yield Note(
            f"The variance of {label} is about zero: the groups do not differ "
            "beyond chance. The fit is the one without that term, which can be dropped.",
        )
    elif variance >= upper[VARIANCE]:
        yield Note(
            f"The variance of {label} stopped at its upper limit, so do not rely "
            "on it. The response may hardly vary within a group.",
            ConvergenceWarning,
        )
    elif rests_on_tail(problem):
        yield Note(
            f"{label} has one row in each group, so only the shape of the tail tells its variance "
            f"from the {estimation.family.name} family's own dispersion. Do not rely on it, or on "
            "the experience rating. Drop the term, or use groups of several rows."
        )


def _runaway(estimation: Estimation) -> str | None:
    """Where a loss levels off as the mean grows, its true optimum can have absurd means."""
    loss, mean = estimation.solution.mode.expansion.loss, estimation.mean
    if loss.convex:
        return None
    total, largest = (loss.w @ mean) / (loss.w @ loss.y), loss.y.max()
    if total < _FAR_ABOVE_TOTAL and mean.max() < FAR_ABOVE * largest:
        return None
    return (
        f"Some fitted means are far too high, which the {estimation.family.name} likelihood hardly "
        f"minds: they reach {mean.max():.3g} where the response reaches {largest:.3g}, and sum to "
        f"{total:.3g} times its total. Do not price from this fit. Use another family, such as "
        "gamma for amounts or negbin for counts; or lower k, and take the log of a skewed variable."
    )


def _trials(estimation: Estimation) -> str | None:
    """An exposure that bounds every count, and not every mean, was meant as the trials."""
    if estimation.family.link != "logit" or not np.ptp(estimation.problem.offset):
        return None
    exposure, y = np.exp(estimation.problem.offset), estimation.solution.mode.expansion.loss.y
    trials = np.round(exposure)
    if not (
        np.allclose(exposure, trials) and (y <= trials).all() and (estimation.mean > trials).any()
    ):
        return None
    return (
        "The exposure looks like each row's number of trials, but it multiplies the odds, and some "
        "means exceed it. For trials, give successes / trials as the response, with weights=."
    )


def _separation(estimation: Estimation, design: Design, index: pd.Index) -> str | None:
    """Rows, such as a level with no claims, whose best linear predictor is infinite."""
    family, mean, matrix = estimation.family, estimation.mean, estimation.problem.matrix
    spread = family.variance(mean) if family.link == "logit" else mean
    if family.link == "identity" or spread.min() > 1e-6 * spread.mean():
        return None
    inverse = estimation.solution.mode.factor.inverse * estimation.solution.mode.expansion.scale
    rows = matrix.restored(matrix.quadratic_forms(inverse)) > _NO_INFORMATION
    if not rows.any():
        return None
    names, reported = reporting_map(design)
    loose = np.array(names, object)[(reported @ inverse * reported).sum(axis=1) > _NO_INFORMATION]
    if len(loose):
        cause = f", and there is no finite estimate for {listing(loose)}"
        way_out = (
            "merge the level with another, as in C(f, merge=[['A', 'B']]), or use credibility(f)"
        )
    else:
        cause = ", or for the far end of a smooth"
        way_out = "lower k, or limit the variable, as in s(minimum(x, 10))"
    return (
        f"The fitted mean has gone to the edge of its range in {describe_rows(index, rows)}, as "
        "it does for a level with no claims"
        f"{cause}. Do not price those rows from this fit: {way_out}."
    )
