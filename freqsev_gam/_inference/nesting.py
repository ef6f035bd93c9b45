"""Whether one fitted model is a special case of another."""

import numpy as np

from .._errors import FreqSevError
from .._families import traits
from .._gam.model import GAM, regression_of
from .._solver.linalg import Cholesky


def require_nested(null: GAM, alternative: GAM) -> None:
    """Refuse a pair that a likelihood ratio cannot compare."""
    _require_same_rows(null, alternative)
    _require_same_dispersion(null, alternative)
    if not _contains(alternative, null):
        inner, outer = (regression_of(m).rows.problem.family for m in (null, alternative))
        swapped = _contains(null, alternative)
        raise FreqSevError(
            f"The null ({null.formula}; {inner}) is not nested in the "
            f"alternative ({alternative.formula}; {outer}). "
            + (
                "Give the smaller model first."
                if swapped
                else "The alternative needs every term, offset and knot of the null, and its "
                "family. Compare other models by AIC or on a hold-out."
            )
        )
    if regression_of(alternative).rows.problem.sandwiched and not same_law(null, alternative):
        raise FreqSevError(
            "A test of the family needs its likelihood, which robust=True and cluster= set aside. "
            "Fit both models without them, or give both the same family."
        )
    if _freedom(null) == _freedom(alternative):
        raise FreqSevError("The two models are the same. The alternative needs something more.")


def same_law(null: GAM, alternative: GAM) -> bool:
    """Whether two nested models differ in their means alone."""
    inner, outer = (regression_of(model).rows.problem for model in (null, alternative))
    return inner.family == outer.family and (inner.groups is None) == (outer.groups is None)


def _freedom(model: GAM) -> tuple[int, ...]:
    problem = regression_of(model).rows.problem
    counts = problem.matrix.n_columns, problem.free_psi.sum(), np.isnan(problem.fixed_rho).sum()
    return *map(int, counts), int(problem.penalties.penalized.sum())


def _require_same_rows(null: GAM, alternative: GAM) -> None:
    a, b = regression_of(null).rows, regression_of(alternative).rows
    if len(a.y) != len(b.y):
        fault = f"one has {len(a.y):,} rows and the other {len(b.y):,}"
    elif not a.frame.index.equals(b.frame.index):
        fault = "their indexes differ"
    elif not np.array_equal(a.y, b.y):
        fault = "their responses differ"
    elif not np.array_equal(a.weights, b.weights):
        fault = "their weights differ"
    else:
        return
    raise FreqSevError(f"The models were fitted to different rows: {fault}. Fit both to one frame.")


def _require_same_dispersion(null: GAM, alternative: GAM) -> None:
    inner, outer = (regression_of(model).dispersion_terms for model in (null, alternative))
    if (inner and set(inner.terms)) != (outer and set(outer.terms)):
        raise FreqSevError(
            "This tests the terms of the mean, so both models need the same dispersion_formula. "
            "To test the dispersion, use dispersion_test, or the tables of .dispersion_model."
        )
    if outer is not None and not same_law(null, alternative):
        raise FreqSevError(
            "With dispersion_formula=, both models need the same family and power. Compare others "
            "by AIC or on a hold-out."
        )


def _contains(large: GAM, small: GAM) -> bool:
    outer, inner = regression_of(large).rows.problem, regression_of(small).rows.problem
    family = traits(outer.family).contains(inner.family)
    group = regression_of(small).design.group
    grouped = group is None or group.label in large.variance_components.index
    return family and grouped and _spans(large, small)


def _spans(large: GAM, small: GAM) -> bool:
    """Whether an arbitrary predictor of the small model is one of the large model's too."""
    outer, inner = regression_of(large).rows.problem, regression_of(small).rows.problem
    sizes = np.sqrt(inner.prior_gram.diagonal() / inner.weights.sum())
    mix = (2 + np.sin(np.arange(len(sizes)))) / np.where(sizes > 0, sizes, np.inf)
    target = (
        inner.matrix.restored(inner.matrix.dot(mix, inner.offset))
        - regression_of(large).rows.offset
    )
    rest = outer.matrix.arranged(target)
    factor = Cholesky(outer.prior_gram, outer.prior_gram.diagonal() * 1e-11 + 1e-300)
    for _ in range(2):  # the second pass removes what the ridge left
        rest = outer.matrix.dot(
            -factor.solve(outer.matrix.transposed_dot(outer.weights * rest)), rest
        )
    return bool(np.average(rest**2, weights=outer.weights) < 1e-10)
