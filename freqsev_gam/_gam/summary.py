"""The summary of one regression."""

import math
from collections.abc import Mapping

import pandas as pd

from .._errors import counted, listing
from .._families import traits
from .._summary import Summary
from .prepare import aliased_names
from .regression import Regression

ROBUST_ADVICE = "Smooths, tests and intervals may then take noise for signal: fit with robust=True."


def describe(fit: Regression, tables: Mapping[str, pd.DataFrame]) -> Summary:
    """What was fitted, the tables that have any rows, the goodness of fit, and the notes."""
    family, rows = fit.estimates.family, counted(fit.statistics.n_obs, "row")
    second = "" if fit.dispersion_model is None else f"{fit.dispersion_model.formula}\n"
    parts: list[str | tuple[str, pd.DataFrame]] = [
        f"{fit.formula}\n{second}{family}, {family.link} link, {rows}{_allowances(fit)}",
        *((title, table) for title, table in tables.items() if len(table)),
        _goodness_of_fit(fit),
    ]
    if aliased := aliased_names(fit.design):
        parts.append(f"Left out as aliased: {listing(aliased, 20)}.")
    if excess := fit.excess_variance:
        parts.append(f"The response has {excess_in_words(fit, excess)}. {ROBUST_ADVICE}")
    return Summary((*parts, *fit.statistics.notes))


def excess_in_words(fit: Regression, excess: float) -> str:
    return f"{excess:.2f} times the variance that the {fit.estimates.family.name} fit assumes"


def _allowances(fit: Regression) -> str:
    clusters, name = fit.statistics.n_clusters, fit.recipe.cluster
    within = "" if clusters is None else f" in {counted(clusters, 'cluster')}"
    options = ", robust" * fit.recipe.robust + ", select" * fit.recipe.select
    return within + (f" of {name}" if name else "") + options


def _goodness_of_fit(fit: Regression) -> str:
    estimates, figures, method = fit.estimates, fit.statistics, fit.recipe.method
    lines = [
        f"edf {estimates.edf.sum():.3f}, scale {estimates.scale:.5g}, "
        f"deviance {figures.deviance:.7g} ({figures.deviance_explained:.1%} explained), "
        f"adjusted R² {figures.r2_adjusted:.4f}"
    ]
    if not math.isnan(figures.loglik):
        lines.append(
            f"log likelihood {figures.loglik:.2f}, AIC {figures.aic:.2f}, BIC {figures.bic:.2f}"
        )
    held = traits(estimates.family).known_scale or fit.recipe.robust
    criterion = "UBRE" if method == "GCV" and held else method
    state = "converged in" if figures.convergence.converged else "NOT CONVERGED after"
    rounds = counted(figures.convergence.rounds, "round")
    return "\n".join([*lines, f"{criterion} {figures.criterion:.8g}, {state} {rounds}"])
