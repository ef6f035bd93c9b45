"""Whether the parts of a stored model fit together.

The compiled loops do not check their indices, so no shape may be taken on trust.
"""

from dataclasses import astuple
from math import prod

import numpy as np

from .._design.credibility import CredibilityTerm
from .._design.parametric import ParametricTerm, RidgeTerm
from .._design.smooth import SmoothTerm
from .._design.splines import BSplines
from .._design.terms import Design
from .._design.variables import Factor, Quantity
from .._families import (
    as_claim_family,
    as_count_family,
    traits,
)
from .._formula import limits
from .._formula.expression import expression
from .._gam.model import GAM, regression_of
from .._gam.regression import Regression
from .._premium.formulas import count_term
from .._premium.frequency_severity import TwoPartPricer
from .._premium.tweedie import TweediePricer
from .schema import require

_MOST_CELLS = 1_000_000  # combinations of levels in one interaction


def check_quantity(quantity: Quantity) -> None:
    expression(quantity.expression)
    degree = len(quantity.centres)
    require(quantity.lower <= quantity.upper, "the range is reversed")
    require(degree <= limits.DEGREE, "the degree is too high")
    require(len(quantity.norms) == degree + bool(degree), "the polynomial's parts differ in length")


def check_factor(factor: Factor) -> None:
    expression(factor.expression)
    require(0 < len(factor.levels) == len(set(factor.levels)), "the levels are absent or repeated")
    require(all(len(pair) == 2 for pair in factor.pooled), "a pooled level needs one stand-in")


def check_splines(splines: BSplines) -> None:
    breaks = splines.breaks
    require(2 <= len(breaks) <= limits.BASIS + 1, "too few or too many breaks")
    require((breaks[:-1] < breaks[1:]).all(), "the breaks do not increase")


def check_parametric(term: ParametricTerm) -> None:
    require(
        len(term.variables) == len(term.variable_labels) == len(term.contrasts),
        "each variable needs a label and a contrast",
    )
    levels = [len(v.levels) if isinstance(v, Factor) else 0 for v in term.variables]
    require(prod(filter(None, levels)) <= _MOST_CELLS, "too many combinations of levels")
    require(
        all(count > 1 for count, contrast in zip(levels, term.contrasts, strict=True) if contrast),
        "only a factor with several levels has a contrast",
    )
    if term.centres:
        require(not any(levels) and len(term.centres) == term.size, "the centres do not fit")


def check_smooth(term: SmoothTerm) -> None:
    require(1 <= len(term.covariates) == len(term.splines) <= 3, "each covariate needs its splines")
    _require_no_polynomial(term)
    rows, size = term.transform.shape
    require(
        rows == prod(splines.size for splines in term.splines) and 0 < rows <= 16 * size,
        "the transform does not fit the splines",
    )
    shapes = [(len(term.covariates) + selected, size) for selected in (0, 1)]
    require(term.diagonals.shape in shapes, "the penalties do not fit")
    has_base = isinstance(term.by, Factor) and len(term.by.levels) > 1
    require(has_base or not term.differences, "differences need a factor with several levels")


def check_ridge(term: RidgeTerm) -> None:
    _require_no_polynomial(term)
    require(isinstance(term.variable, Factor) or not term.random, "a random term needs a factor")


def check_credibility(term: CredibilityTerm) -> None:
    known = [set(factor.levels) for factor in term.variables]
    require(1 <= len(known) <= 3, "a credibility term has one to three factors")
    require(0 < len(term.cells) == len(set(term.cells)), "the cells are absent or repeated")
    require(
        all(len(c) == len(known) and all(map(set.__contains__, known, c)) for c in term.cells),
        "a cell needs a level of each factor",
    )


def _require_no_polynomial(term: SmoothTerm | RidgeTerm) -> None:
    quantities = [variable for variable in term.variables if isinstance(variable, Quantity)]
    require(not any(quantity.centres for quantity in quantities), "a polynomial is out of place")


def check_design(design: Design) -> None:
    size = sum(term.size for term in design.terms)
    require(0 < size <= limits.COEFFICIENTS, f"a model has 1 to {limits.COEFFICIENTS:,} columns")
    require(len(design.kept) == size and design.kept.any(), "the kept columns do not fit the terms")
    require(len(design.remainders) <= size, "too many remainders")
    for remainder in design.remainders:
        later = remainder.combination[remainder.position :].tolist()
        require(
            len(remainder.combination) == design.kept.sum()
            and later[:1] == [1]
            and not any(later[1:]),
            "a remainder must be a column less those before it",
        )


def check_regression(fit: Regression) -> None:
    design, estimates = fit.design, fit.estimates
    require(fit.formula.response, "the formula has no response")
    require(None not in astuple(estimates.family), "the family lacks its parameter")
    p, groups = int(design.kept.sum()), 0 if design.group is None else len(design.group.levels)
    shapes = {
        (p, p): [estimates.covariance, estimates.information],
        (p,): [estimates.coefficients, estimates.column_means, estimates.edf, estimates.test_df],
    }
    require(
        all(array.shape == shape for shape, arrays in shapes.items() for array in arrays)
        and len(estimates.parameter_covariance) == p
        and len(estimates.sp) == len(design.penalty_labels)
        and len(estimates.group_means) == len(estimates.group_variances) == groups,
        "the estimates do not fit the terms",
    )
    require(np.diagonal(estimates.covariance).min() >= 0, "a variance is negative")
    if (second := fit.dispersion_model) is not None:
        plain = {second.design.group, second.recipe.exposure, second.recipe.offset} == {None}
        has_one = traits(estimates.family).dispersion_loss is not None and estimates.scale > 0
        require(plain and has_one, "the dispersion model does not fit the regression")


def check_frequency_severity(model: TwoPartPricer) -> None:
    for counts in filter(None, (model.frequency, model.paid_frequency)):
        as_count_family(counts.family)
        exposure = regression_of(counts).recipe.exposure
        require(exposure == model.exposure, "the exposure has two names")
    has_count = False
    if model.severity is not None:
        as_claim_family(model.severity.family)
        _require_likelihood_scale(model.severity)
        has_count = count_term(model.count, model.spec.max_count).label in model.severity.coef.index
    require(
        model.spec.dependent == has_count == (model.dependence is not None),
        "the parts disagree on whether severity depends on the count",
    )


def check_tweedie(model: TweediePricer) -> None:
    require(model.model.family.name == "tweedie", "the regression needs the Tweedie family")
    _require_likelihood_scale(model.model)


def _require_likelihood_scale(model: GAM) -> None:
    scale = regression_of(model).estimates.likelihood_scale
    require(0 <= scale < np.inf, "the likelihood's scale is out of range")
