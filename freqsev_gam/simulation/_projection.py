"""A true linear predictor in the terms of a model that was fitted to one data set.

Each data set has its own knots, centring and thin levels. So the true coefficients and curves are
those of the nearest predictor that its GAM can hold, by least squares over the fitted rows.
"""

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._design.parametric import ParametricTerm, RidgeTerm
from .._gam.regression import Regression
from .._solver.linalg import Cholesky
from ._scenario import Curve, Truth, curve_matrix

_POINTS = 200  # policies, at which each curve is measured
_LIGHT = 1e-7  # of a penalty, which settles only what the rows leave open


def projected(
    link: Floats, fit: Regression, gam: Regression | None, policies: pd.DataFrame
) -> Truth:
    """A GLM has no curves, and no truth for a coefficient whose meaning a smooth would change."""
    if gam is None:
        return Truth({}, {})
    problem = gam.rows.problem
    matrix, gram = problem.matrix, problem.prior_gram
    penalty = _LIGHT * np.minimum(gam.design.penalties.sum(axis=0), gram.diagonal() + 1)
    target = matrix.transposed_dot(problem.weights * (matrix.arranged(link) - problem.offset))
    beta = Cholesky(gram, penalty).solve(target)
    labels, reported = gam.reporting_map
    coefficients = dict(zip(labels, (reported @ beta).tolist(), strict=True))
    if fit.formula != gam.formula:
        return Truth({label: coefficients[label] for label in _unchanged(gam, labels)}, {})

    points, curves = policies.iloc[:: -(-len(policies) // _POINTS)], {}
    for term in gam.design.terms:
        if term.penalties and not (isinstance(term, RidgeTerm) and term.random):
            rows = curve_matrix(gam, term.label, points)
            curves[term.label] = Curve(rows, rows @ beta)
    return Truth(coefficients, curves)


def _unchanged(gam: Regression, labels: list[str]) -> list[str]:
    """The coefficients that mean the same when each smooth is made a line."""
    smoothed = {x for term in gam.formula.terms if term.kind == "smooth" for x in term.columns}
    return [
        name
        for term in gam.design.terms
        if isinstance(term, ParametricTerm)
        and term.variables
        and smoothed.isdisjoint(x for variable in term.variables for x in variable.columns)
        for name in term.names
        if name in labels
    ]
