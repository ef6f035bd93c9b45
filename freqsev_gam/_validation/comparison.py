"""Six models of one portfolio, side by side."""

import html
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from .._errors import FreqSevError, Notes, prefixed
from .._families import Family
from .._gam.model import regression_of
from .._gam.summary import ROBUST_ADVICE, excess_in_words
from .._pickles import Stamped
from .._portfolio.portfolio import Portfolio, check_portfolio
from .._premium.fitting import informative_rows
from .._premium.formulas import merged
from .._premium.frequency_severity import FrequencySeverity
from .._premium.premium_model import PremiumModel, pricer_of
from .._premium.regressions import Regressions
from .._premium.specs import (
    FrequencySeveritySpec,
    Spec,
    TweedieSpec,
    frequency_severity_spec,
    tweedie_spec,
)
from .._premium.thin_data import as_glm
from .._premium.tweedie import TweediePremium
from .fits import Fits
from .holdout import validate
from .validation import Validation, best_model

CELLS = "The rows are rating cells, whose count shows their size and not a policy's claims."
BASELINE = "independent GLM"
RIVALS_LEVEL = 0.99  # for each of five rivals, which is 95% for them all (Bonferroni)

# Each column of the table, with the format in which it is shown.
_FIT = {
    "edf": ".1f",
    "aic_frequency": ",.1f",
    "aic_severity": ",.1f",
    "aic_tweedie": ",.1f",
    "beta_n": ".3f",
    "beta_n_se": ".3f",
    "power": ".3f",
}
_HELD_OUT = {"deviance": "#.6g", "gini": ".4f", "predicted_to_actual": ".3f", "log_score": ".5f"}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Stamped):
    """The result of ``compare``.

    Attributes
    ----------
    table
        One row for each model. An AIC column holds the AICs of one kind of data, and is empty for
        the models that describe another kind.
    levels
        Each model's premiums over the losses, on the fitted rows.
    models
        The fitted models, by the names in the table.
    validation
        The hold-out in full, with lift tables and paired intervals; None if there was none.
    notes
        How to read the table.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> result = fs.compare(book, "s(driver_age)", power=1.5)
    >>> result.models["Tweedie GAM"].power
    1.5
    """

    table: pd.DataFrame
    models: dict[str, PremiumModel]
    validation: Validation | None
    notes: tuple[str, ...]
    _warnings: tuple[str, ...] = ()  # what the fits warned of

    @property
    def levels(self) -> pd.Series:
        """Each model's premiums over the losses, on the fitted rows."""
        levels = {name: model.level for name, model in self.models.items()}
        return pd.Series(levels, name="level").rename_axis("model")

    def __repr__(self) -> str:
        tables = [f"{title}\n{shown.to_string()}" for title, shown in self._shown().items()]
        return "\n\n".join([*tables, "\n".join(textwrap.fill(note, 96) for note in self.notes)])

    def _repr_html_(self) -> str:
        tables = [f"<h4>{title}</h4>{shown.to_html()}" for title, shown in self._shown().items()]
        return "".join([*tables, *(f"<p>{html.escape(note)}</p>" for note in self.notes)])

    def _shown(self) -> dict[str, pd.DataFrame]:
        table = self.table.join(self.levels)

        def text(formats: dict[str, str]) -> pd.DataFrame:
            columns = {
                name: ["" if pd.isna(x) else format(x, spec) for x in table[name]]
                for name, spec in formats.items()
            }
            return pd.DataFrame(columns, list(self.table.index))

        return {"Fit": text(_FIT | {"level": ".3f"})} | (
            {"Hold-out": text(_HELD_OUT)} if self.validation else {}
        )


def compare(
    book: Portfolio,
    formula: str | None = None,
    *,
    frequency: str | None = None,
    severity: str | None = None,
    tweedie: str | None = None,
    test: Portfolio | None = None,
    test_size: float | None = 1 / 3,
    group: str | None = None,
    seed: int = 0,
    count_family: str | Family = "poisson",
    severity_family: str | Family = "gamma",
    method: str = "REML",
    power: float | None = None,
    exposure_as: str = "weight",
    max_count: int | None = None,
    robust: bool = False,
    cluster: str | None = None,
    select: bool = False,
) -> Comparison:
    """Fit the independent, dependent and Tweedie models, each as a GLM and as a GAM.

    A GLM is its GAM with each smooth made linear. Rating cells have no dependent models.

    Parameters
    ----------
    book
        The ``Portfolio`` to fit.
    formula
        The rating terms of every part.
    frequency, severity, tweedie
        The terms of one part, in place of ``formula``. With no ``formula``, the Tweedie model has
        the terms of both the others.
    test
        A ``Portfolio`` of the rows on which to judge the models.
    test_size, group, seed
        With no ``test``, the models are fitted to the whole book, and are judged by fitting them a
        second time with this share held out (see ``Portfolio.split``). ``test_size=None`` skips
        that. With either kind of hold-out, the intervals allow for ``group``, as in ``validate``.
    count_family, severity_family, method, max_count, power, exposure_as, robust, cluster, select
        As in ``fit_frequency_severity`` and ``fit_tweedie``.

    Returns
    -------
    Comparison
        The models, a table of them, and the hold-out.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> result = fs.compare(book, "s(driver_age)", power=1.5)
    >>> result.table.index.tolist()[:4]
    ['independent GLM', 'independent GAM', 'dependent GLM', 'dependent GAM']
    """
    check_portfolio("book", book)
    frequency, severity = (formula if own is None else own for own in (frequency, severity))
    if frequency is None or severity is None:
        raise FreqSevError("Give a formula, or both frequency= and severity=.")
    two_part = frequency_severity_spec(
        book,
        frequency,
        severity,
        True,
        count_family,
        severity_family,
        method,
        max_count,
        robust,
        cluster,
        select,
    )
    if tweedie is None:
        tweedie = str(merged(two_part.frequency, two_part.severity)) if formula is None else formula
    one_part = tweedie_spec(book, tweedie, power, exposure_as, method, robust, cluster, select)

    train = book
    if test is not None:
        check_portfolio("test", test)
    elif test_size is not None:
        train, test = book.split(test_size, seed, group)
    with Notes() as warnings:
        specs = _specifications(two_part, one_part, Regressions(train, warnings))
        fits = Fits({f"the {name}": spec for name, spec in specs.items()})
        held_out = test.data if test is not None and train is book else None
        found = fits.fit(Regressions(book, Notes(), held_out), f"on all {len(book):,} rows")
        models = judged = dict(zip(specs, found, strict=True))
        if test is not None and train is not book:
            which = f"in the hold-out's refit to {len(train):,} rows, which is not returned"
            with prefixed(f"With {test_size:.0%} held out", "To skip that, pass test_size=None."):
                found = fits.fit(Regressions(train, Notes(), test.data, final=False), which)
            judged = dict(zip(specs, found, strict=True))
        warnings.extend(fits.notes())

    rows = {name: _fit_row(model) for name, model in models.items()}
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(list(rows), columns=list(_FIT))
    validation = None
    if test is not None:
        common_power = _fit_row(judged["Tweedie GAM"])["power"]
        validation = validate(judged, test, power=common_power, group=group)
        table = table.join(validation.table[list(_HELD_OUT)])
    notes = _notes(models, validation, book, len(train))
    messages = tuple(note.message for note in warnings)
    return Comparison(table.rename_axis("model"), models, validation, notes, messages)


def long_tails(models: Mapping[str, PremiumModel]) -> str | None:
    """One sentence on the GAMs whose data call for a robust fit, if there are any."""
    found = {}
    for name, model in models.items():
        for part, regression in pricer_of(model).regressions.items() if "GAM" in name else ():
            # A later model has the fuller regression, and its verdict stands.
            found["loss" if part == "premium" else part] = regression_of(regression)
    sizes = [
        f"the {part} has {excess_in_words(fit, excess)}"
        for part, fit in found.items()
        if (excess := fit.excess_variance)
    ]
    return f"In these data {'; '.join(sizes)}. {ROBUST_ADVICE}" if sizes else None


def warnings_of(comparison: Comparison) -> tuple[str, ...]:
    """What the fits warned of."""
    return comparison._warnings


def _specifications(
    two_part: FrequencySeveritySpec, one_part: TweedieSpec, train: Regressions
) -> dict[str, Spec]:
    glm = replace(
        two_part,
        frequency=as_glm(two_part.frequency, train.book),
        severity=as_glm(two_part.severity, train.book),
    )
    specs: dict[str, Spec] = {
        "independent GLM": replace(glm, dependent=False),
        "independent GAM": replace(two_part, dependent=False),
        "dependent GLM": glm,
        "dependent GAM": two_part,
        "Tweedie GLM": replace(one_part, formula=as_glm(one_part.formula, train.book)),
        "Tweedie GAM": one_part,
    }
    if train.book.rows == "cells":
        del specs["dependent GLM"], specs["dependent GAM"]
    elif not informative_rows(train.book, two_part.max_count):
        train.notes.add(
            f"The fitted rows with claims all have the same count in {train.book.count!r}, so "
            "beta_N cannot be estimated. The two dependent models are left out."
        )
        del specs["dependent GLM"], specs["dependent GAM"]
    return specs


def _fit_row(model: PremiumModel) -> dict[str, float]:
    row = {"edf": model.edf}
    if isinstance(model, TweediePremium):
        row |= {"aic_tweedie": model.model.aic, "power": model.power}
    elif isinstance(model, FrequencySeverity):
        row |= {"aic_frequency": model.frequency.aic, "aic_severity": model.severity.aic}
        if model.dependent:
            row |= {"beta_n": model.beta_n, "beta_n_se": model.dependence_test().se}
    return row


def _notes(
    models: dict[str, PremiumModel], validation: Validation | None, book: Portfolio, n_train: int
) -> tuple[str, ...]:
    n_book = len(book)
    notes = [
        f"The fits use {n_book:,} rows. Compare an AIC only within its column: each column "
        "describes different data. The level is a model's premiums over the losses, on those rows."
    ]
    if book.rows == "cells":
        notes.append(f"{CELLS} The two dependent models are left out.")
    if stopped := [name for name, model in models.items() if not model.converged]:
        notes.append(f"NOT CONVERGED: {', '.join(stopped)}.")
    notes += filter(None, [long_tails(models)])
    if validation is None:
        return (*notes, "There is no hold-out. To judge the predictions, give test= or test_size=.")

    source = "" if n_train == n_book else f", priced by a second fit to the other {n_train:,}"
    notes.append(
        f"The hold-out is {len(validation.predictions):,} rows{source}. Lower is better for the "
        f"deviance (Tweedie, at power {validation.power:.3f}) and for the log score, which judges "
        "the whole distribution of the loss. Higher is better for the Gini."
    )
    scorer = validation.table["log_score"].idxmin()
    notes.append(f"The {scorer} has the best log score, at a level of {_level(models[scorer])}.")
    best, baseline = best_model(validation), BASELINE
    if best == baseline:
        return (*notes, f"No model has a lower hold-out deviance than the {baseline}.")
    gain = validation.difference(baseline, best, level=RIVALS_LEVEL)
    verdict = "beyond" if gain.better else "within"
    return (
        *notes,
        f"The {best} has the lowest hold-out deviance, at a level of {_level(models[best])}. "
        f"Its gain on the {baseline} is {verdict} "
        f"noise: {gain.estimate:.3g}, with a 99% interval of {gain.lower:.3g} to {gain.upper:.3g}.",
    )


def _level(model: PremiumModel) -> str:
    level = pricer_of(model).level
    assert level is not None
    return f"{level}{', which is too far off to price with' * level.is_off}"
