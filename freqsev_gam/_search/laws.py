"""The law of the counts, and whether the premium keeps beta_N."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy import optimize, special

from .._errors import FreqSevError, Notes
from .._families import Family, NegativeBinomial, Poisson, ZeroInflatedPoisson
from .._gam.model import GAM, regression_of
from .._portfolio.slips import undeclared_cells
from .._premium.fitting import FEW_ROWS, fit_two_parts, informative_rows
from .._premium.formulas import count_column, count_term
from .._premium.regressions import Regressions
from .._premium.specs import FrequencySeveritySpec
from .evidence import Trial, prior_cost

_WIDER: dict[Family, Callable[[float], Family]] = {
    NegativeBinomial(): lambda x: NegativeBinomial(float(np.exp(x))),
    ZeroInflatedPoisson(): lambda x: ZeroInflatedPoisson(float(special.expit(x))),
}


def count_law(poisson: GAM) -> tuple[Family, float]:
    """The best family by BIC at the Poisson fit's means, and its gain in log likelihood."""
    y, mean = regression_of(poisson).rows.y, poisson.fitted.to_numpy()

    def least_loss(law: Callable[[float], Family]) -> float:
        found = optimize.minimize_scalar(
            lambda x: -law(x).log_density(y, mean).sum(), bounds=(-6, 6), options={"xatol": 0.02}
        )
        return float(found.fun)

    gains = {family: -poisson.loglik - least_loss(law) for family, law in _WIDER.items()}
    best = max(gains, key=gains.__getitem__)
    return (best, gains[best]) if gains[best] > np.log(len(y)) / 2 else (Poisson(), 0.0)


def dependence_gain(spec: FrequencySeveritySpec, regressions: Regressions) -> float:
    """The log Bayes factor of beta_N if that is enough to keep it, and else zero."""
    book = regressions.book
    if book.rows == "cells" or book.amount is None or informative_rows(book, None) < FEW_ROWS:
        return 0.0
    if notes := list(undeclared_cells(book.paid_counts, book.exposures)):
        regressions.notes.extend(notes)
        return 0.0
    count, quiet = count_term(count_column(book), None), replace(regressions, notes=Notes())
    model = quiet.severity(spec.severity.plus(count), spec.severity_family, spec)
    if count.label in model.aliased:
        return 0.0
    counts = regression_of(model).rows.weights
    unit = np.cov(counts, aweights=counts, bias=True) ** 0.5 * model.se[count.label]
    z = model.coef[count.label] / model.se[count.label]
    gain = Trial(np.array([[unit**-2]])).weigh(np.array([z / unit])).gain
    return gain if gain > prior_cost(0, 0) else 0.0


def sound(wanted: FrequencySeveritySpec, regressions: Regressions) -> FrequencySeveritySpec:
    """The first model, giving up least, whose premiums have a variance and balance the losses."""
    *others, plainest = dict.fromkeys(_retreats(wanted))
    return next((spec for spec in others if _is_sound(spec, regressions)), plainest)


def _retreats(spec: FrequencySeveritySpec) -> Iterator[FrequencySeveritySpec]:
    yield spec
    yield replace(spec, dependent=False)
    yield replace(spec, dependent=False, count_family=Poisson())


def _is_sound(spec: FrequencySeveritySpec, regressions: Regressions) -> bool:
    book = regressions.book
    try:
        pricer = fit_two_parts(spec, replace(regressions, notes=Notes()))
    except FreqSevError:
        return False
    return (
        all(model.converged for model in pricer.regressions.values())
        and not pricer.level_on(book).is_off
        and bool(np.isfinite(pricer.law(book.data).variance()).all())
    )
