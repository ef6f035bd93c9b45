"""Fitting one regression."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .._columns import as_frame, has_column, numbers, positive_numbers
from .._design.terms import formula_offset, learn_design
from .._design.variables import Pooled, Values
from .._errors import FreqSevError, choice, counted, listing, warn
from .._families import Family, QuasiPoisson, as_family
from .._formula.expression import expression
from .._formula.formula import Formula, parse_formula
from .._solver.criteria import Penalties
from .._solver.problem import Problem
from .._solver.solve import solve
from . import prepare
from .model import GAM
from .prepare import PerRow, Smoothing
from .state import Recipe
from .training import Training


def fit_gam(
    formula: str,
    data: object,
    family: str | Family = "gaussian",
    *,
    method: str = "REML",
    exposure: PerRow | None = None,
    weights: PerRow | None = None,
    offset: PerRow | None = None,
    sp: Smoothing | None = None,
) -> GAM:
    """Fit a generalized additive model. With no smooth term it is a GLM.

    Parameters
    ----------
    formula
        Such as ``"claims ~ area + s(age, k=20)"``.
    data
        A pandas or polars data frame. No row is dropped: a missing value is an error.
    family
        ``gaussian``, ``poisson``, ``quasipoisson``, ``negbin``, ``zip``, ``binomial``, ``gamma``,
        ``inverse_gaussian`` or ``tweedie``; or an object, such as ``Tweedie(power=1.5)``.
    method
        The criterion that chooses the smoothing: ``"REML"``, ``"GCV"`` or ``"ML"``.
    exposure, weights, offset
        Each a column's name or an array. The log of the exposure is added to the linear
        predictor, and so is the offset. Weights divide the dispersion.
    sp
        Smoothing parameters to hold fixed: one for all, a list in the order of ``GAM.sp`` with
        ``None`` for those to choose, or a mapping such as ``{"s(age)": 100}``.
    """
    return fit_formula(
        parse_formula(formula),
        as_frame(data),
        as_family(family),
        method=method,
        exposure=exposure,
        weights=weights,
        offset=offset,
        sp=sp,
    )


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
    pooled: Pooled | None = None,
    inherited_sp: Mapping[str, float] | None = None,
) -> GAM:
    """``fit_gam`` on a parsed formula.

    ``pooled`` maps, by factor, a level to its stand-in. ``inherited_sp`` is ``sp`` from another
    formula, and may name penalties that this one lacks.
    """
    method = choice("method", method, ("REML", "GCV", "ML"))
    _refuse_mismatch(formula, frame, family, exposure)
    assert formula.response is not None
    # Under copy-on-write a shallow copy is safe from the caller's later edits, and costs nothing.
    frame = frame.copy(deep=int(pd.__version__.split(".")[0]) < 3)
    values = Values(frame)
    y, family = prepare.checked_response(values.series(formula.response), family)

    prior = np.ones(len(y))
    if weights is not None:
        prior *= positive_numbers(prepare.per_row(frame, weights, "weights"), "weight")
    total_offset = prepare.log_exposure(frame, exposure) + formula_offset(formula, values)
    if offset is not None:
        total_offset += numbers(prepare.per_row(frame, offset, "offset"))

    design, matrix = learn_design(formula, values, pooled or {})
    arranged_weights = matrix.arranged(prior)
    gram = matrix.gram(arranged_weights)
    design = prepare.without_aliased(design, gram)
    unpenalized = int((~design.penalties.any(axis=0)).sum())
    if len(y) < unpenalized + (not family._known_scale):
        raise FreqSevError(
            f"The model has {counted(unpenalized, 'unpenalized coefficient')} and only "
            f"{counted(len(y), 'row')}, which leaves none to estimate the scale. Drop some terms."
        )
    if aliased := prepare.aliased_names(design):
        warn(
            f"Left out as aliased, since other columns already span them: {listing(aliased, 10)}. "
            "The fit is the same without them. Remove or merge them to silence this."
        )

    if inherited_sp:
        sp = [inherited_sp.get(label) for label in design.penalty_labels]
    groups = None if design.group is None else design.group.codes(values).astype(np.intp)
    problem = Problem(
        matrix=matrix.keeping(design.kept),
        penalties=Penalties(design.penalties),
        family=family,
        method=method,
        weights=arranged_weights,
        offset=matrix.arranged(total_offset),
        prior_gram=gram[np.ix_(design.kept, design.kept)],
        fixed_rho=prepare.fixed_log_sp(sp, design.penalty_labels),
        groups=None if groups is None else matrix.arranged(groups),
    )
    solution = solve(problem, matrix.arranged(y))
    recipe = Recipe(str(formula), method, design, prepare.source(exposure), prepare.source(offset))
    arguments = {"exposure": exposure, "weights": weights, "offset": offset}
    training = Training(frame, y, prior, total_offset, arguments, pooled or {}, problem, solution)
    return GAM._from_training(recipe, training)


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
    if isinstance(family, QuasiPoisson) and any(term.kind == "random" for term in formula.terms):
        raise FreqSevError(
            "re() needs a likelihood, and quasipoisson has none. Use 'poisson' or 'negbin'."
        )
