"""The regression of the log dispersion: what the solver is given, and what a user is shown.

It is shown as the linear model that matches its likelihood at the optimum. A row's response there
is its log dispersion plus its score over its information, and its weight is that information. The
coefficients are the same, and the tables, bands and figures of any regression then serve.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._columns import free_name
from .._design.terms import factor_codes, formula_offset, learn_design, shape_constraints
from .._design.variables import Pooled, Values
from .._errors import FreqSevError, Note, listing
from .._families import Family, Gaussian, traits
from .._formula.expression import expression
from .._formula.formula import Formula, parse_formula
from .._solver.cone import Cone
from .._solver.criteria import Penalties
from .._solver.likelihood import SHAPE
from .._solver.null import flat_predictor
from .._solver.pirls import newton
from .._solver.problem import DispersionProblem, Problem
from .._solver.search import Point
from . import prepare
from .aliasing import without_aliased
from .state import Recipe
from .training import Training

_FEWEST = 5  # rows that a level needs. With fewer, its dispersion can fall to zero.


def dispersion_terms(text: str | None) -> Formula | None:
    """The argument ``dispersion_formula``, read."""
    if text is None:
        return None
    terms = parse_formula(text)
    if terms.response is not None or not terms.intercept:
        fault = "a response" if terms.intercept else "no intercept"
        raise FreqSevError(
            f"dispersion_formula={text!r} has {fault}. Give the terms alone, as in 'area + s(age)'."
        )
    return terms


def refuse_unsupported(formula: Formula, terms: Formula, family: Family) -> None:
    if traits(family).dispersion_loss is None:
        raise FreqSevError(
            f"dispersion_formula= needs a likelihood with a dispersion, and {family.name} has "
            "none. It goes with 'gamma', 'inverse_gaussian', 'tweedie' and 'gaussian'."
        )
    for term in (*formula.terms, *terms.terms):
        if term.kind == "random":
            raise FreqSevError(
                f"dispersion_formula= cannot go with {term}. Use credibility({term.columns[0]}) "
                f"for a rating factor, or cluster={term.columns[0]!r} for correlated rows."
            )
    if formula.response and (response := expression(formula.response).column) in terms.columns:
        raise FreqSevError(f"The response {response!r} is in dispersion_formula. Remove it there.")


def dispersion_problem(
    terms: Formula, values: Values, y: Floats, pooled: Pooled, of_means: Problem, means: Recipe
) -> tuple[DispersionProblem, Recipe, list[Note]]:
    """``y`` is in the frame's order. The smoothing is chosen by likelihood, even beside GCV."""
    own, notes = dict(pooled), []
    for factor, levels, note in _thin_levels(terms, values.frame, y, pooled):
        own[factor] = levels
        notes += note
    design, matrix = learn_design(terms, values, own, None, means.select)
    ones = np.ones(len(y))
    design, matrix, gram = without_aliased(design, matrix, ones, values)
    if aliased := prepare.aliased_names(design):
        notes.append(Note(f"Left out of the dispersion as aliased: {listing(aliased, 10)}."))
    places = matrix.arranged(of_means.matrix.restored(np.arange(len(y))))
    constraints = shape_constraints(terms, design)
    problem = DispersionProblem(
        matrix=matrix,
        penalties=Penalties(design.penalties),
        family=of_means.family,
        method="ML" if means.method == "ML" else "REML",
        weights=ones,
        offset=matrix.arranged(formula_offset(terms, values)),
        prior_gram=gram,
        fixed_rho=np.full(len(design.penalties), np.nan),
        intercept=True,
        robust=of_means.robust,
        clusters=None if of_means.clusters is None else of_means.clusters[places],
        cone=None if constraints is None else Cone(constraints),
        places=places,
    )
    formula = terms.with_response(free_name(values.frame, "log_dispersion"))
    recipe = Recipe(formula, problem.method, design, None, None, True, means.cluster, means.select)
    return problem, recipe, notes


def _thin_levels(
    terms: Formula, frame: pd.DataFrame, y: Floats, pooled: Pooled
) -> Iterator[tuple[str, dict[str, str], list[Note]]]:
    """For each factor, the stand-in of each level that has too few rows or is only ``pooled``."""
    for factor, (codes, labels) in factor_codes(terms, frame).items():
        counts = dict(zip(labels, np.bincount(codes, y != 0), strict=True))
        host = max(counts, key=counts.__getitem__)
        every = dict.fromkeys([*labels, *pooled.get(factor, ())])
        thin = [level for level in every if counts.get(level, 0) < _FEWEST and level != host]
        message = (
            f"In {factor!r}, {listing(thin)} cannot have a dispersion of its own from under "
            f"{_FEWEST} amounts, and takes that of {host!r}. To choose otherwise, use merge= in "
            "C(), or credibility(), in dispersion_formula."
        )
        yield factor, dict.fromkeys(thin, host), [Note(message)] * bool(thin)


def working_rows(recipe: Recipe, training: Training) -> Training:
    """Those of the linear model. Its intercept is moved to the scale that the fit reports."""
    second, fit = training.problem.dispersion, training.solution.dispersion
    assert second is not None
    assert fit is not None
    matrix, found = second.matrix, fit.solution
    beta, rho, psi = found.point
    loss = found.mode.expansion.loss
    rows = loss.at(matrix.dot(beta, second.offset), float(psi[SHAPE]))
    information = np.maximum(loss.fisher(rows), 1e-100)
    shift = np.log(training.estimation.scale / fit.level)
    response = rows.eta + shift + rows.score / information

    parts = second.penalties, Gaussian(), second.method, information, second.offset
    problem = Problem(matrix, *parts, matrix.gram(information), second.fixed_rho, intercept=True)
    problem = replace(problem, robust=True, clusters=second.clusters, cone=second.cone)
    point = Point(beta + shift * np.eye(1, len(beta))[0], rho, np.zeros(3))
    expansion = problem.likelihood(response).expand(point.beta, point.psi)
    flat = flat_predictor(problem.family, response, information, second.offset)
    solution = replace(
        found,
        point=point,
        mode=newton(expansion, found.mode.penalty, cone=second.cone),
        bounds=found.bounds._replace(lower=np.full(3, -30.0)),
        laplace=None,
        null_deviance=float(information @ (response - flat) ** 2),
    )
    y, weights, offset = map(matrix.restored, (response, information, second.offset))
    frame = training.frame.copy(deep=False)
    frame[recipe.formula.response] = y
    arguments = training.arguments | {"exposure": None, "weights": weights, "offset": None}
    pooled = {factor.label: dict(factor.pooled) for factor in recipe.design.factors}
    return Training(frame, y, weights, offset, arguments, pooled, {}, problem, solution)
