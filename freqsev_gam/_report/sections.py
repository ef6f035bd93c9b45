"""The order of the report, and the sections that answer no question of their own."""

from functools import partial

import pandas as pd

from .. import plot
from .._errors import FreqSevError, counted, joined
from .._gam.model import GAM
from .._premium.premium_model import pricer_of
from .._premium.pricer import book_in_words
from .._tariff.tabulation import tabulate
from .._validation.comparison import Comparison, long_tails, warnings_of
from .._validation.recommendation import fullest, regressions
from .dependence import dependence
from .holdout import holdout
from .outside import outside
from .page import Finding, Picture, Section, Table
from .smooths import smooths

_MOST_LEVELS = 60  # in a figure of relativities


def subject(comparison: Comparison) -> list[str]:
    """The book, its repairs and its cap."""
    first, *others = book_in_words(pricer_of(comparison.models[comparison.recommended]))
    return [f"{len(comparison.models)} models of {first}", *others]


def sections(comparison: Comparison) -> list[Section]:
    findings = [part(comparison) for part in (dependence, smooths, holdout)]
    details = [part(comparison) for part in (_models, _tariff, _diagnostics)]
    return [*findings, *outside(comparison), *details]


def _both(model: GAM) -> list[GAM]:
    return [model] if model.dispersion_model is None else [model, model.dispersion_model]


def _models(comparison: Comparison) -> Section:
    fits = regressions(comparison.models)
    formulas = [
        (part, str(m.family), m.method, m.n_obs, "; ".join(x.formula for x in _both(m)))
        for part, m in fits.items()
    ]
    coefficients = pd.concat(
        {part: m.coef_table() for part, m in fits.items()}, names=["part", "term"]
    )
    scores = () if comparison.validation is None else comparison.validation.table.columns
    tables = [
        Table(
            "regressions",
            f"The regressions of the {' and the '.join(fullest(comparison.models))}",
            pd.DataFrame(formulas, columns=["part", "family", "method", "rows", "formula"]),
        ),
        Table(
            "models",
            "Fits",
            comparison.table.drop(columns=list(scores), errors="ignore")
            .join(comparison.levels, how="inner")
            .reset_index(),
        ),
        Table(
            "coefficients", "Coefficients of those regressions", coefficients.reset_index(), True
        ),
    ]
    paragraphs = [
        "The independent models multiply a frequency by a severity. The dependent ones let the "
        "severity change with the claim count, and the Tweedie ones fit the loss in one "
        "regression. A GLM is its GAM with every smooth made linear.",
        "Compare an AIC only within its column: each column describes different data.",
    ]
    return Section("The models", paragraphs, tables, finding=_cautions(comparison))


def _cautions(comparison: Comparison) -> Finding | None:
    """What the fits warned of, which a reader of the page has not seen."""
    warnings = list(dict.fromkeys(warnings_of(comparison)))
    tails = long_tails(comparison.models)
    answer = f"The fits gave {counted(len(warnings), 'warning')}."
    if stopped := [name for name, model in comparison.models.items() if not model.converged]:
        answer = f"The {joined(stopped)} did not converge."
    elif not warnings:
        if tails is None:
            return None
        answer = "The data are more varied than the models assume."
    return Finding("Is there anything to check first?", answer, [*filter(None, [tails]), *warnings])


def _tariff(comparison: Comparison) -> Section:
    name = comparison.recommended
    title = f"The tariff of the {name}"
    try:
        rates = tabulate(comparison.models[name])
    except FreqSevError as error:
        return Section(title, [f"It could not be made. {error}"])
    tables = [
        Table(
            "tariff-base",
            "The base policy",
            rates.base.rename_axis("part").reset_index(name="base"),
        ),
        Table("tariff-relativities", "Relativities, with 95% intervals", rates.relativities, True),
    ]
    if rates.correction is not None:
        tables.append(Table("tariff-correction", "The correction", rates.correction, True))
    factors = rates.relativities.groupby("factor", sort=False)
    pictures = [
        Picture(
            f"relativities-{number}",
            f"{factor}, with 95% intervals.",
            partial(plot.relativities, rates, factor),
        )
        for number, (factor, rows) in enumerate(factors, start=1)
        if len(rows) <= _MOST_LEVELS or rows["value"].notna().any()
    ]
    return Section(title, rates.notes, tables, pictures)


def _diagnostics(comparison: Comparison) -> Section:
    guide = (
        "Where a model holds, its quantile residuals follow the line and the bell curve, and its "
        "binned means scatter about zero. Points above the line at the upper right are claims "
        "larger, or more frequent, than the model expects. The stripes among deviance residuals "
        "come from counts and zero losses, and are no fault."
    )
    pictures = [
        Picture(
            f"diagnostics-{part.lower()}",
            f"The {part} model.",
            partial(plot.diagnostics, model),
            2,
            2,
        )
        for part, model in regressions(comparison.models).items()
    ]
    return Section("Diagnostics", [guide], pictures=pictures)
