"""What a user should be told about a finished fit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._columns import describe_rows
from .._design.terms import Design
from .._errors import ConvergenceWarning, Note, counted, listing
from .._families import traits
from .._solver.likelihood import SHAPE, VARIANCE
from .estimation import Estimation
from .predictor import reporting_map

_NO_VARIANCE = np.log(1e4)  # above the lower bound of the log variance
_FEW_CLUSTERS = 30
_NO_INFORMATION = 1e4  # the variance of a row's linear predictor


def alarms(estimation: Estimation, design: Design, index: pd.Index) -> Iterator[Note]:
    solution, free = estimation.solution, estimation.problem.free_psi
    psi, (lower, upper, _) = solution.point.psi, solution.bounds
    if not solution.converged:
        yield Note(
            f"The fit has not converged after {counted(solution.rounds, 'round')}, so do not rely "
            "on it. Look for extreme values, lower k, drop a term, or try another method.",
            ConvergenceWarning,
        )
    if free[SHAPE] and not lower[SHAPE] < psi[SHAPE] < upper[SHAPE]:
        yield Note(traits(estimation.family).limit_note(bool(psi[SHAPE] >= upper[SHAPE])))
    if design.group is not None and psi[VARIANCE] < lower[VARIANCE] + _NO_VARIANCE:
        yield Note(
            f"The variance of re({design.group.label}) is about zero: the groups do not differ "
            "beyond chance. The fit is the one without that term, which can be dropped.",
        )
    if design.group is not None and psi[VARIANCE] >= upper[VARIANCE]:
        yield Note(
            f"The variance of re({design.group.label}) stopped at its upper limit, so do not rely "
            "on it. The response may hardly vary within a group.",
            ConvergenceWarning,
        )
    clusters = estimation.problem.clusters
    if clusters is not None and clusters.max() + 1 < _FEW_CLUSTERS:
        yield Note(
            f"The standard errors rest on {clusters.max() + 1} clusters, and with so few they tend "
            "to be too small. Cluster on smaller groups, or make the column a factor."
        )
    if message := _separation(estimation, design, index):
        yield Note(message)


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
        way_out = "merge the level with another, or use re()"
    else:
        cause = ", or for the far end of a smooth"
        way_out = "lower k, or limit the variable, as in s(minimum(x, 10))"
    return (
        f"The fitted mean has gone to the edge of its range in {describe_rows(index, rows)}, as "
        "it does for a level with no claims"
        f"{cause}. Do not price those rows from this fit: {way_out}."
    )
