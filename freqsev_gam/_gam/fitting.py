"""Fitting a regression, and fitting its rows again. Nothing here warns: a fit has ``notes``."""

from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._columns import (
    free_name,
    has_column,
    numbers,
    positive_numbers,
    refuse_missing_together,
    snapshot,
)
from .._design.terms import formula_offset, learn_design, shape_constraints, undone_relativities
from .._design.variables import Pooled, Values, unknown_merged
from .._errors import FreqSevError, Note, choice, counted, flag, listing, prefixed
from .._families import Family, traits
from .._formula.expression import expression
from .._formula.formula import Formula
from .._formula.settling import with_day_order
from .._solver.cone import Cone
from .._solver.criteria import Penalties
from .._solver.problem import Problem
from .._solver.solve import solve
from .._threads import on_threads
from . import prepare
from .alarms import alarms
from .aliasing import without_aliased
from .covariance import covariance
from .dispersion import dispersion_problem, refuse_unsupported, working_rows
from .identification import without_unidentified
from .prepare import PerRow, Smoothing
from .regression import Regression
from .state import Recipe
from .training import Training

_WIDE = 500  # coefficients


def fit_formula(
    formula: Formula,
    frame: pd.DataFrame,
    family: Family,
    *,
    method: str = "REML",
    exposure: PerRow | None = None,
    weights: PerRow | None = None,
    offset: PerRow | None = None,
    sp: Smoothing | None = None,
    robust: bool = False,
    cluster: PerRow | None = None,
    select: bool = False,
    dispersion: Formula | None = None,
    pooled: Pooled | None = None,
    parent: Regression | None = None,
) -> Regression:
    """``fit_gam`` on a parsed formula.

    ``dispersion`` has the terms of the log dispersion.

    ``pooled`` maps, by factor, a level to its stand-in, or to itself if it is to have a
    coefficient whether or not a row has it. ``parent`` is a fit of other terms to the
    same rows. The terms that both have keep its fixed smoothing and its coding.
    """
    method = choice("method", method, ("REML", "GCV", "ML"))
    _refuse_mismatch(formula, frame, family, exposure)
    robust, select = flag("robust", robust), flag("select", select)
    refuse_two_allowances(formula, robust, cluster)
    frame, formula = snapshot(frame), with_day_order(formula, frame)
    assert formula.response is not None
    named = [name for name in (exposure, weights, offset) if isinstance(name, str)]
    if dispersion is not None:
        refuse_unsupported(formula, dispersion, family)
        dispersion = with_day_order(dispersion, frame)
        named += dispersion.required_columns
    refuse_missing_together(
        frame, [*expression(formula.response).columns, *formula.required_columns, *named]
    )
    values = Values(frame)
    prior = np.ones(len(frame))
    if weights is not None:
        prior *= positive_numbers(prepare.per_row(frame, weights, "weights"), "weight")
    y, family = prepare.checked_response(values.series(formula.response), family, prior)
    total_offset = prepare.log_exposure(frame, exposure) + formula_offset(formula, values)
    if offset is not None:
        total_offset += numbers(prepare.per_row(frame, offset, "offset"))

    # A caller that pools levels knows of more rows than these.
    notes = list(unknown_merged(formula, values)) if pooled is None else []
    notes += undone_relativities(formula)
    inherited = parent.design if parent else None
    with on_threads(len(y)):
        design, matrix = learn_design(formula, values, pooled or {}, inherited, select)
        arranged_weights = matrix.arranged(prior)
        design, matrix, gram = without_aliased(design, matrix, arranged_weights, values)
    unpenalized = int((~design.penalties.any(axis=0)).sum())
    if len(y) < unpenalized + (not traits(family).known_scale):
        raise FreqSevError(
            f"The model has {counted(unpenalized, 'unpenalized coefficient')} and only "
            f"{counted(len(y), 'row')}, which leaves none to estimate the scale. Drop some terms."
        )
    notes += [note for factor in design.factors for note in factor.twins()]
    if aliased := prepare.aliased_names(design):
        message = (
            "Left out as aliased, since other columns span them to within rounding: "
            f"{listing(aliased, 10)}. Remove or merge them to silence this. For high powers of a "
            "large number, such as a year, use poly()."
        )
        notes.append(Note(message))

    if parent is not None:
        sp = list(map(_held_sp(parent).get, design.penalty_labels))
    groups = None if design.group is None else design.group.codes(values).astype(np.intp)
    clusters = None if cluster is None else prepare.cluster_codes(frame, cluster)
    constraints = shape_constraints(formula, design)
    problem = Problem(
        matrix=matrix,
        penalties=Penalties(design.penalties),
        family=family,
        method=method,
        weights=arranged_weights,
        offset=matrix.arranged(total_offset),
        prior_gram=gram,
        fixed_rho=prepare.fixed_log_sp(sp, design.penalty_labels),
        intercept=formula.intercept,
        groups=None if groups is None else matrix.arranged(groups),
        robust=robust,
        clusters=None if clusters is None else matrix.arranged(clusters),
        cone=None if constraints is None else Cone(constraints),
    )
    problem, unidentified = without_unidentified(problem, design, values)
    recipe = Recipe(
        formula,
        method,
        design,
        prepare.source(exposure),
        prepare.source(offset),
        robust,
        prepare.source(cluster),
        select,
    )
    of_dispersion = None
    if dispersion is not None:
        with prefixed("In dispersion_formula"):
            second, of_dispersion, more = dispersion_problem(
                dispersion, values, y, pooled or {}, problem, recipe
            )
        problem, notes = replace(problem, dispersion=second), notes + more
    arguments = {"exposure": exposure, "weights": weights, "offset": offset, "cluster": cluster}
    rows = frame, y, prior, total_offset, arguments, pooled or {}, unidentified
    with _threads_for(problem):
        training = Training(*rows, problem, solve(problem, matrix.arranged(y)))
        return _finished(recipe, of_dispersion, training, notes)


def _threads_for(problem: Problem) -> AbstractContextManager[None]:
    """In a wide model the dense algebra takes the time, so BLAS keeps the threads."""
    matrix = problem.matrix
    return on_threads(matrix.n_rows) if matrix.n_columns <= _WIDE else nullcontext()


def with_formula(fit: Regression, formula: Formula) -> Regression:
    """Other terms, fitted to the same rows in the same way."""
    rows, own = fit.rows, fit.formula.response
    assert own is not None
    frame, formula = rows.frame, replace(formula, response=own)
    if not np.array_equal(Values(frame).numbers(own), rows.y):  # after with_response
        response = free_name(frame, "response")
        frame, formula = frame.assign(**{response: rows.y}), formula.with_response(response)
    options = {
        "method": fit.recipe.method,
        "robust": fit.recipe.robust,
        "select": fit.recipe.select,
        "dispersion": fit.dispersion_terms,
        "pooled": rows.pooled,
        **rows.arguments,
    }
    return fit_formula(formula, frame, rows.problem.family, parent=fit, **options)


def _held_sp(fit: Regression) -> dict[str, float]:
    """The smoothing parameters that the user fixed."""
    rows = fit.rows
    smoothing = zip(
        fit.design.penalty_labels, fit.estimates.sp, rows.problem.fixed_rho, strict=True
    )
    return {
        label: float(sp)
        for label, sp, fixed in smoothing
        if not (np.isnan(fixed) or label in rows.unidentified)
    }


def with_response(fit: Regression, y: ArrayLike) -> Regression:
    """The same design fitted to another response, starting from this fit."""
    rows, problem = fit.rows, fit.rows.problem
    given = prepare.per_row(rows.frame, y, "y")
    response, _ = prepare.checked_response(given, problem.family, rows.weights)
    of_dispersion = None if fit.dispersion_model is None else fit.dispersion_model.recipe
    with _threads_for(problem):
        solution = solve(problem, problem.matrix.arranged(response), rows.solution.start)
        return _finished(fit.recipe, of_dispersion, replace(rows, y=response, solution=solution))


def with_family(fit: Regression, family: Family, name: str) -> Regression:
    """The same means under another family. ``name`` is what an error calls the response."""
    rows = fit.rows
    response = pd.Series(rows.y, rows.frame.index, name=name)
    _, family = prepare.checked_response(response, family, rows.weights)
    if family == rows.problem.family:
        return fit
    problem = replace(rows.problem, family=family, dispersion=None)
    with _threads_for(problem):
        solution = solve(problem, problem.matrix.arranged(rows.y))
        return _finished(fit.recipe, None, replace(rows, problem=problem, solution=solution))


def _finished(
    recipe: Recipe, of_dispersion: Recipe | None, training: Training, notes: Iterable[Note] = ()
) -> Regression:
    """The alarms are kept with the statistics too, so that the summary repeats them."""
    estimation, second = training.estimation, None
    with np.errstate(all="ignore"):
        raised = list(training.unidentified.values())
        raised += alarms(estimation, recipe.design, training.frame.index)
        statistics = estimation.statistics(tuple(note.message for note in raised))
        estimates = estimation.estimates(covariance(estimation))
        if of_dispersion is not None:
            second = _dispersion_model(of_dispersion, training)
            # Its intercept is the scale, which is counted already.
            count = statistics.n_parameters + second.estimates.edf.sum() - 1
            statistics = replace(statistics, n_parameters=float(count))
    return Regression(recipe, estimates, statistics, training, (*notes, *raised), second)


def _dispersion_model(recipe: Recipe, training: Training) -> Regression:
    """Its covariance is the sandwich, plus what the doubt in a Tweedie power does to it."""
    rows = working_rows(recipe, training)
    working, (variance, slopes) = rows.estimation, training.estimation.of_shape.shape_uncertainty
    excess = 1.0 if training.problem.robust else max(working.noise_scale, 1)
    through_shape = variance * excess * np.outer(slopes, slopes)
    estimates = working.estimates(covariance(working) + through_shape)
    return Regression(recipe, estimates, working.statistics(()), rows)


def _refuse_mismatch(
    formula: Formula, frame: pd.DataFrame, family: Family, exposure: PerRow | None
) -> None:
    if formula.response is None:
        raise FreqSevError(f"The formula has no response. Write it as 'y ~ {formula}'.")
    if not len(frame):
        raise FreqSevError("The data have no rows. Check any filter on them.")
    response = expression(formula.response).column
    if response in formula.columns and has_column(frame, response):
        raise FreqSevError(f"The response {response!r} is also among the terms. Remove it there.")
    if exposure is not None and family.link == "identity":
        raise FreqSevError(
            "exposure= needs a log link, and the gaussian family has none. "
            "Name the family, such as family='poisson', or use weights=."
        )
    if family.link == "identity" and any(factor.relativities for factor in formula.calls):
        raise FreqSevError(
            "fixed() multiplies the mean, which needs a log link. Name the family, such as "
            "family='poisson', or add with offset()."
        )
    if not traits(family).has_likelihood and any(term.kind == "random" for term in formula.terms):
        raise FreqSevError(
            f"re() needs a likelihood, and {family.name} has none. Use 'poisson' or 'negbin'."
        )


def refuse_two_allowances(formula: Formula, robust: bool, cluster: PerRow | None) -> None:
    for term in formula.terms:
        if term.kind == "random" and (robust or cluster is not None):
            raise FreqSevError(
                f"{'robust=True' if robust else 'cluster='} cannot go with {term}, whose variance "
                f"comes from the family's likelihood. Keep one: without {term}, "
                f"cluster={term.columns[0]!r} allows for the same groups."
            )
