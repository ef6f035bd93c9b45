"""Six models of one portfolio, side by side."""

import html
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from .._gam.model import regression_of
from .._gam.summary import ROBUST_ADVICE, excess_in_words
from .._pickles import Stamped
from .._portfolio.portfolio import Portfolio
from .._portfolio.record import in_words
from .._premium.frequency_severity import FrequencySeverity
from .._premium.premium_model import PremiumModel, pricer_of
from .._premium.tweedie import TweediePremium
from .recommendation import Curve, Recommendation, fault, recommend, tested_curves
from .rivals import Rivals
from .validation import Validation, best_model

CELLS = "The rows are rating cells, whose count shows their size and not a policy's claims."

# Each column of the table, with the format in which it is shown.
_FIT = {
    "edf": ".1f",
    "aic_frequency": ",.1f",
    "aic_severity": ",.1f",
    "aic_tweedie": ",.1f",
    "beta_n": "#.3g",
    "beta_n_se": "#.3g",
    "power": ".3f",
}
_HELD_OUT = {"deviance": "#.6g", "gini": ".4f", "predicted_to_actual": ".3f", "log_score": ".5f"}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Stamped):
    """The result of ``compare``.

    Attributes
    ----------
    table
        One row for each model, and for any outside premiums. An AIC column holds the AICs of one
        kind of data, and is empty for the models that describe another kind.
    recommended, reasons
        The name of the model to use, and why.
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
    _rivals: Rivals | None = None

    @property
    def recommended(self) -> str:
        """The name of the simplest model that the tests and the hold-out support.

        The tests of beta_N and of each smooth point to a model. It stands unless it has not
        converged, its level is off, or another beats it on the hold-out beyond the noise of the
        held-out rows and of the fits. The first use refits each smooth as a line.
        """
        return self._recommendation.name

    @property
    def reasons(self) -> tuple[str, ...]:
        """Why that model is ``recommended``."""
        return self._recommendation.reasons

    @cached_property
    def _curves(self) -> list[Curve]:
        return tested_curves(self.models)

    @cached_property
    def _recommendation(self) -> Recommendation:
        return recommend(self.models, [curve.trial for curve in self._curves], self._rivals)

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
                if table[name].notna().any()
            }
            return pd.DataFrame(columns, list(self.table.index))

        return {"Fit": text(_FIT | {"level": ".3f"}).loc[list(self.models)]} | (
            {"Hold-out": text(_HELD_OUT)} if self.validation else {}
        )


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


def curves_of(comparison: Comparison) -> list[Curve]:
    return comparison._curves


def rivals_of(comparison: Comparison) -> Rivals | None:
    return comparison._rivals


def fit_table(models: Mapping[str, PremiumModel], validation: Validation | None) -> pd.DataFrame:
    rows = {name: _fit_row(model) for name, model in models.items()}
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(list(rows), columns=list(_FIT))
    if validation is not None:
        table = table.join(validation.table[list(_HELD_OUT)], how="right")
    return table.rename_axis("model")


def _fit_row(model: PremiumModel) -> dict[str, float]:
    row = {"edf": model.edf}
    if isinstance(model, TweediePremium):
        row |= {"aic_tweedie": model.model.aic, "power": model.power}
    elif isinstance(model, FrequencySeverity):
        row["aic_frequency"] = model.frequency.aic
        if pricer_of(model).has_amounts:
            row["aic_severity"] = model.severity.aic
        if model.dependent:
            row |= {"beta_n": model.beta_n, "beta_n_se": model.dependence_test().se}
    return row


def reading_notes(
    models: dict[str, PremiumModel], rivals: Rivals | None, book: Portfolio, n_train: int
) -> tuple[str, ...]:
    n_book = len(book)
    notes = [
        f"The fits use {n_book:,} rows. Compare an AIC only within its column: each column "
        "describes different data. The level is a model's premiums over the losses, on those rows."
    ]
    if book.rows == "cells" and "independent GAM" in models:
        notes.append(f"{CELLS} The two dependent models are left out.")
    if stopped := [name for name, model in models.items() if not model.converged]:
        notes.append(f"NOT CONVERGED: {', '.join(stopped)}.")
    notes += filter(None, [long_tails(models)])
    if book.record.cap_loading > 1:
        notes.append(f"{in_words(book.record)[-1]} The premiums and the scores leave that out.")
    if rivals is None:
        return (*notes, "There is no hold-out. To judge the predictions, give test= or test_size=.")

    validation = rivals.validation
    law = f"Tweedie, at power {validation.power:.3f}" if validation.target == "loss" else "Poisson"
    source = "" if n_train == n_book else f", priced by a second fit to the other {n_train:,}"
    notes.append(
        f"The hold-out is {len(validation.predictions):,} rows{source}. Lower is better for the "
        f"deviance ({law}) and for the log score, which judges "
        "the whole distribution. Higher is better for the Gini."
    )
    scorer = validation.table["log_score"].idxmin()
    notes.append(f"The {scorer} has the best log score, at a level of {_level(scorer, models)}.")
    best, baseline = best_model(validation, models), next(iter(models))
    if best == baseline:
        return (*notes, f"No model has a lower hold-out deviance than the {baseline}.")
    gain = rivals.gap(baseline, best)
    verdict = "beyond" if gain.better else "within"
    return (
        *notes,
        f"The {best} has the lowest hold-out deviance, at a level of {_level(best, models)}. "
        f"Its gain on the {baseline} is {verdict} "
        f"noise: {gain.estimate:.3g}, with an interval of {gain.lower:.3g} to {gain.upper:.3g}. "
        "That allows for the noise of the fits, and for picking the best of several.",
    )


def _level(name: str, models: Mapping[str, PremiumModel]) -> str:
    model = models[name]
    is_off = model.converged and fault(name, models, None) is not None
    return f"{pricer_of(model).level}{', which is too far off to price with' * is_off}"
