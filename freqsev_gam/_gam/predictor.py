"""The linear predictor of some rows, with its uncertainty."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from .._arrays import Floats, Ints, Mask
from .._columns import INSTANT, exposures_to_price, has_column, numbers, refuse_missing_together
from .._design.parametric import ParametricTerm, RidgeTerm
from .._design.terms import Design, formula_offset
from .._design.variables import Factor, Values
from .._errors import FreqSevError, Note, suggestion
from .._families import Family, traits
from .._formula.derived import can_derive
from .._matrix.matrix import ModelMatrix
from .prepare import PerRow, per_row
from .state import Estimates, Recipe


def mean_over_effect(family: Family, link: Floats, variance: Floats) -> Floats:
    """The mean response when the linear predictor is normal."""
    if family.link == "identity" or not variance.any():
        return family.mean(link)
    if family.link == "log":
        return family.mean(link + variance / 2)
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    means = (
        w * family.mean(link + z * np.sqrt(variance)) for z, w in zip(nodes, weights, strict=True)
    )
    return sum(means, np.zeros_like(link)) / weights.sum()


def origin_shift(design: Design) -> Floats:
    """What was subtracted from each column. The intercept, which comes first, has absorbed it."""
    shift = np.zeros(len(design.kept))
    for term, span in zip(design.terms, design.spans, strict=True):
        if isinstance(term, ParametricTerm):
            shift[span] = term.centres or 0
    return shift[design.kept]


def reporting_map(design: Design, every: bool = False) -> tuple[list[str], Floats]:
    """The names of the parametric coefficients, or of ``every`` one, and the matrix that gives
    them on the data's origin."""
    wanted = np.full(len(design.kept), every)
    for term, span in zip(design.terms, design.spans, strict=True):
        wanted[span] |= isinstance(term, ParametricTerm)
    names = [design.all_names[j] for j in np.flatnonzero(wanted & design.kept)]
    rows = np.eye(len(names), int(design.kept.sum()))
    rows[:1] -= origin_shift(design)
    return names, rows @ design.basis if design.remainders else rows


def reported_matrix(design: Design, frame: pd.DataFrame) -> Floats:
    """The model matrix whose coefficients are those of ``reporting_map``."""
    values = Values(frame)
    groups = {f.expression: _groups(f, values, True) for f, _, _ in random_terms(design)}
    matrix = design.own_columns(values, groups).dense()
    return matrix + matrix[:, :1] * origin_shift(design)


def random_terms(design: Design) -> Iterator[tuple[Factor, slice, int]]:
    """Each re() that is among the columns: its factor, its coefficients and its penalty."""
    for term, span in zip(design.terms, design.spans, strict=True):
        if isinstance(term, RidgeTerm) and term.random and isinstance(term.variable, Factor):
            yield term.variable, design.positions(span), design.penalty_labels.index(term.label)


@dataclass(frozen=True, eq=False)
class Predictor:
    """Given the coefficients, each row's linear predictor is N(``link``, ``effect_variance``)."""

    link: Floats
    effect_variance: Floats
    matrix: ModelMatrix
    design: Design
    estimates: Estimates
    uncovered: Mask | None = None  # the rows with no exposure

    def mean(self, shift: Floats | float = 0.0) -> Floats:
        with np.errstate(over="ignore"):
            mean = mean_over_effect(self.estimates.family, self.link + shift, self.effect_variance)
        return mean if self.uncovered is None else np.where(self.uncovered, 0.0, mean)

    def variance(self) -> Floats:
        """Of ``link``, from the uncertainty of the coefficients."""
        forms = self.matrix.quadratic_forms(self.estimates.covariance)
        return self.matrix.restored(np.maximum(forms, 0))

    def covariance_with(self, name: str) -> Floats:
        """Of ``link`` with a parametric coefficient."""
        names, rows = reporting_map(self.design)
        return self._along(self.estimates.covariance @ rows[names.index(name)])

    def parameter_covariance(self) -> Floats:
        """Of ``link`` with the family's parameter."""
        return self._along(self.estimates.parameter_covariance)

    def _along(self, coefficients: Floats) -> Floats:
        return self.matrix.restored(self.matrix.dot(coefficients))

    def interval(self, level: float, response: bool) -> dict[str, Floats]:
        """A normal interval for the link, carried to the response by the inverse link."""
        variance, family = self.variance(), self.estimates.family
        if response and (slope := traits(family).log_mean_slope):
            own = slope * self.estimates.parameter_variance
            variance += slope * (2 * self.parameter_covariance() + own)
        se = np.sqrt(np.maximum(variance, 0))
        reach = special.ndtri((1 + level) / 2) * se
        if not response:
            return {
                "fit": self.link,
                "se": se,
                "lower": self.link - reach,
                "upper": self.link + reach,
            }
        fit = self.mean()
        if family.link != "identity":
            se = se * (fit if family.link == "log" else (self.mean(1e-5) - self.mean(-1e-5)) / 2e-5)
        return {"fit": fit, "se": se, "lower": self.mean(-reach), "upper": self.mean(reach)}


def new_predictor(
    recipe: Recipe,
    estimates: Estimates,
    frame: pd.DataFrame,
    exposure: PerRow | None,
    offset: PerRow | None,
    experience: bool,
) -> Predictor:
    terms = [term for term in recipe.formula.terms if experience or term.kind != "random"]
    given = (
        recipe.exposure if exposure is None else exposure,
        recipe.offset if offset is None else offset,
    )
    named = [name for name in given if isinstance(name, str)]
    refuse_missing_together(frame, [*(x for term in terms for x in term.required_columns), *named])
    design, values = recipe.design, Values(frame)
    shift, uncovered = formula_offset(recipe.formula, values), None
    if (exposure := _remembered("exposure", exposure, recipe.exposure, frame)) is not None:
        times = exposures_to_price(per_row(frame, exposure, "exposure"))
        shift, uncovered = shift + np.log(times), times == INSTANT
    if (offset := _remembered("offset", offset, recipe.offset, frame)) is not None:
        shift += numbers(per_row(frame, offset, "offset"))

    variance = np.zeros(len(frame))
    if design.group is not None:
        known = _groups(design.group, values, experience)
        shift += np.append(estimates.group_means, 0)[known]
        variance += np.append(estimates.group_variances, estimates.group_variance)[known]
    positions = {}
    for factor, _, j in random_terms(design):
        known = positions[factor.expression] = _groups(factor, values, experience)
        variance += (known < 0) * (estimates.scale / estimates.sp[j])
    matrix = design.matrix(values, positions)
    link = matrix.dot(estimates.coefficients, shift)
    return Predictor(link, variance, matrix, design, estimates, uncovered)


def _remembered(
    role: str, given: PerRow | None, fitted: str | None, frame: pd.DataFrame
) -> PerRow | None:
    """The exposure or offset to predict with: the one given, or the column that the fit used."""
    if given is not None or fitted is None:
        return given
    if fitted and can_derive(frame, fitted):
        return fitted
    missing = f"the column {fitted!r}, which the new data lack" if fitted else "an array"
    near = f" {suggestion(fitted, frame.columns)}" if fitted and len(frame.columns) else ""
    raise FreqSevError(
        f"The model's {role} was {missing}. Supply it, as that column or as {role}="
        + (", or ask for a rate with kind='rate'." if role == "exposure" else ".")
        + (near if "Did you mean" in near else "")
    )


def _groups(factor: Factor, values: Values, experience: bool) -> Ints:
    """Each row's group, or -1 for one whose effect is to be integrated out."""
    if experience and _is_given(factor, values.frame):
        return factor.positions(values)
    return np.full(len(values), -1, np.int32)


def absent_groups(design: Design, frame: pd.DataFrame) -> Iterator[Note]:
    """A note for each re() term that cannot be experience rated, for want of its column."""
    for factor in (design.group, *(factor for factor, _, _ in random_terms(design))):
        if factor is not None and not _is_given(factor, frame):
            yield Note(
                f"The data have no column {factor.label!r}, so every row is treated as a new "
                "group. Pass experience=False if that is meant."
            )


def _is_given(factor: Factor, frame: pd.DataFrame) -> bool:
    return all(has_column(frame, name) for name in factor.columns)
