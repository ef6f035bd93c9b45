"""A premium model as a base rate and a table of multipliers."""

import os
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._errors import FreqSevError, check_level, joined, warn, warn_of, whole_number
from .._formula.formula import Term
from .._gam.model import regression_of
from .._losses.distribution import finite_moment
from .._losses.laws import CompoundLaw
from .._portfolio.portfolio import Portfolio, check_portfolio
from .._premium.frequency_severity import FrequencySeverity
from .._premium.premium_model import PremiumModel, pricer_of
from .._tables.atomic import write_bytes, write_files
from .._tables.paths import as_path
from .._tables.writing import csv_bytes, xlsx_bytes
from .rating_grid import Grid, rating_grid
from .relativities import base_policy, relativities

_ROUND_NUMBERS = 1, 1.2, 1.4, 1.6, 1.8, 2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 9


@dataclass(frozen=True, eq=False, repr=False)
class Tariff:
    """The result of ``tariff``.

    Attributes
    ----------
    base
        The ``frequency``, ``severity`` and ``premium`` of the base policy, for a unit of exposure
        and before any correction. A Tweedie model has the premium only.
    relativities
        One row for each ``factor`` and ``level``, with the ``value`` if it is a number, its
        ``exposure``, whether it ``is_base``, and each part's multiplier with its interval.
    correction
        The further multiplier that depends on a policy's ``frequency`` (base times relativities
        times exposure); None if the premium is purely multiplicative.
    notes
        How to use the tables.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> model = fs.fit_frequency_severity(book, "s(driver_age)", "gender")
    >>> fs.tariff(model).base.index.tolist()
    ['frequency', 'severity', 'premium']
    """

    base: pd.Series
    relativities: pd.DataFrame
    correction: pd.DataFrame | None
    notes: tuple[str, ...]

    def to_csv(self, path: str | os.PathLike[str]) -> list[Path]:
        """Write the relativities, and beside them ``<name>_base.csv`` and any ``_correction``.

        Parameters
        ----------
        path
            The file of the relativities, such as ``"tariff.csv"``.

        Returns
        -------
        list of pathlib.Path
            The files written.
        """
        main, tables = as_path(path), self._tables()
        beside = {name: main.parent / f"{main.stem}_{name}.csv" for name in ("base", "correction")}
        files = {beside.get(name, main): csv_bytes(table) for name, table in tables.items()}
        write_files(files)
        if self.correction is None and beside["correction"].exists():
            warn(
                f"{beside['correction']} is not of this tariff, which has no correction. Remove it."
            )
        return list(files)

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Write an xlsx workbook with a sheet for each table, and one of notes.

        Parameters
        ----------
        path
            The file to write, such as ``"tariff.xlsx"``.
        """
        sheets = self._tables() | {"notes": pd.DataFrame({"note": self.notes})}
        write_bytes(as_path(path), xlsx_bytes(sheets))

    def __repr__(self) -> str:
        base = ", ".join(f"{part} {rate:,.6g}" for part, rate in self.base.items())
        columns = ["factor", "level", *self.base.index, "premium_lower", "premium_upper"]
        table = self.relativities[columns].to_string(
            index=False, max_rows=60, float_format="{:.3f}".format
        )
        notes = "\n".join(textwrap.fill(note, 96) for note in self.notes)
        return f"Base: {base}\n\n{table}\n\n{notes}"

    def _tables(self) -> dict[str, pd.DataFrame]:
        base = self.base.rename_axis("part").to_frame("base")
        tables = {"relativities": self.relativities, "base": base}
        return tables if self.correction is None else tables | {"correction": self.correction}


def tariff(
    model: PremiumModel,
    book: Portfolio | None = None,
    *,
    level: float = 0.95,
    points: int = 20,
    at: Mapping[str, ArrayLike] | None = None,
) -> Tariff:
    """The relativities of every rating column, against its level of largest exposure.

    Columns that interact share one table, with a row for each combination. A ``ti()`` or
    ``credibility()`` pair has a table of its own, which multiplies those of its two columns.

    Parameters
    ----------
    model
        A result of ``fit_frequency_severity`` or ``fit_tweedie``.
    book
        The policies whose exposure sets the base levels and the grids. By default those that the
        model was fitted to; a loaded model needs it.
    level
        Of the intervals.
    points, at
        A number is shown at about so many points, or at each value if it is a whole number such as
        an age, or at the values in ``at[column]``.

    Returns
    -------
    Tariff
        The base rates, the relativities and any correction.

    Examples
    --------
    >>> cars = fs.datasets.synthetic_motor(3000)
    >>> book = fs.Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    >>> model = fs.fit_frequency_severity(book, "s(driver_age)", "gender")
    >>> fs.tariff(model, at={"driver_age": [20, 40, 60]}).relativities["level"].tolist()
    ['20', '40', '60', 'F', 'M']
    """
    if not isinstance(model, PremiumModel):
        raise FreqSevError(
            "A tariff is made from a result of fit_frequency_severity or fit_tweedie, not "
            f"{type(model).__name__}. From a comparison, take one of its .models."
        )
    check_level(level)
    points = whole_number("points", points, 2)
    if not isinstance(at, Mapping | None):
        raise FreqSevError("at= takes a dict of grids by column, such as {'age': [20, 40, 60]}.")
    if book is not None:
        check_portfolio("book", book)
    rates = tabulate(model, book, level, points, at)
    warn_of(pricer_of(model).narrow_intervals())
    return rates


def tabulate(
    model: PremiumModel,
    book: Portfolio | None = None,
    level: float = 0.95,
    points: int = 20,
    at: Mapping[str, ArrayLike] | None = None,
) -> Tariff:
    """``tariff`` for checked arguments. What that warns of is among the notes."""
    policies = _fitted_rows(model) if book is None else book.data
    exposures = pricer_of(model).exposures(policies)
    grid = rating_grid(_rating_terms(model), policies, exposures, points, at or {})
    table = relativities(model, grid, exposures, level)
    law = pricer_of(model).law(base_policy(model, grid), experience=False)
    if not isinstance(law, CompoundLaw):
        return Tariff(pd.Series({"premium": law.mean()[0]}), table, None, _notes(model, grid, None))
    frequency, severity = law.counts.moment(1)[0], law.sizes.mean_power(1)[0]
    rates = pd.Series(
        {"frequency": frequency, "severity": severity, "premium": frequency * severity}
    )
    correction = _correction(model, law, policies)
    return Tariff(rates, table, correction, _notes(model, grid, correction))


def _fitted_rows(model: PremiumModel) -> pd.DataFrame:
    training = regression_of(next(iter(pricer_of(model).regressions.values()))).training
    if training is None:
        raise FreqSevError(
            "A loaded model has no policies, which the tariff needs for its base levels and grids. "
            "Call tariff(model, book)."
        )
    return training.frame


def _rating_terms(model: PremiumModel) -> list[Term]:
    pricer = pricer_of(model)
    return [t for t in pricer.terms if t.kind != "random" and t.columns != pricer.outcome_columns]


def _correction(
    model: PremiumModel, base: CompoundLaw, policies: pd.DataFrame
) -> pd.DataFrame | None:
    """The correction at round frequencies, over the range that the policies have."""
    if not base.beta_n and base.counts.family.link == "log":
        return None
    law = pricer_of(model).law(policies, experience=False).compound()
    finite_moment(law, policies.index, 1)
    shift = np.log(base.counts.moment(1)[0]) - base.counts.link[0]  # from link to log frequency
    low, high = np.exp([law.counts.link.min() + shift, law.counts.link.max() + shift])
    start = max(low, min(high / 30, 0.1))  # below this, the correction is as good as a line
    decades = np.arange(np.floor(np.log10(start)), np.ceil(np.log10(high)))
    steps = [float(f"{step}e{decade:.0f}") for decade in decades for step in _ROUND_NUMBERS]
    frequency = np.unique(np.clip([low, *steps, high], low, high))
    counts = base.counts.take(np.zeros(len(frequency), np.intp))
    grid = replace(base, counts=replace(counts, link=np.log(frequency) - shift))
    return pd.DataFrame({"frequency": frequency, "correction": grid.tilted(1, 1) / frequency})


def _notes(model: PremiumModel, grid: Grid, correction: pd.DataFrame | None) -> tuple[str, ...]:
    product = "Expected loss = base premium × the premium relativity of each factor × exposure"
    notes = [f"{product}."]
    if correction is not None:
        low, high = correction["correction"].agg(["min", "max"])
        notes = [
            f"{product} × correction.",
            f"The premium is not purely multiplicative: the correction runs from {low:.4g} to "
            f"{high:.4g} over these policies. Interpolate it at the policy's frequency, which is "
            "base frequency × the frequency relativity of each factor × exposure.",
        ]
    if grid.pairs:
        pairs = joined([" × ".join(pair) for pair in grid.pairs])
        notes.append(f"These multiply the relativities of their own two columns too: {pairs}.")
    if any(term.kind == "credibility" for term in pricer_of(model).terms):
        notes.append("In a credibility() term, a level that the fit did not see gets the mean.")
    if isinstance(model, FrequencySeverity):
        if model.dependent:
            notes.append("The base severity is the mean claim at a count of zero.")
        if model.frequency.family.link == "logit":
            notes.append("For binomial counts, the frequency relativities are odds ratios.")
        if model.paid_frequency is not None:
            notes.append("The frequency is of paid claims, without those closed at nil.")
    if any(term.kind == "random" for term in pricer_of(model).terms):
        notes.append("The rates are for a new group: the re() effects are integrated out.")
    return (*notes, *(note.message for note in pricer_of(model).narrow_intervals()))
