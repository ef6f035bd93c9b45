"""``freqsev fit``."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._errors import FreqSevError, choice
from .options import BookOptions, ModelOptions, ReadOptions, Rebalance, Table

if TYPE_CHECKING:
    from .._gam.model import GAM
    from .._premium.frequency_severity import FrequencySeverity
    from .._premium.tweedie import TweediePremium

_OF_PARTS = ["frequency", "severity", "count_family", "severity_family", "max_count"]
_OF_TWEEDIE = ["power", "exposure_as"]


@dataclass(frozen=True)
class RegressionOptions:
    """What only a single regression takes."""

    family: Annotated[str, typer.Option(metavar="NAME", help="For gam: the response's family.")] = (
        "gaussian"
    )
    weights: Annotated[str | None, typer.Option(metavar="COLUMN", help="For gam: weights.")] = None
    offset: Annotated[str | None, typer.Option(metavar="COLUMN", help="For gam: an offset.")] = None


def fit(
    table: Table,
    book: BookOptions,
    models: ModelOptions,
    regression: RegressionOptions,
    model: Annotated[
        str | None,
        typer.Option(
            metavar="KIND",
            help="dependent (the default), independent or tweedie; or gam, for one regression "
            'with a formula such as "y ~ s(x)". With no --count, the default is tweedie.',
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the model here, as JSON.")
    ] = None,
    rebalance: Rebalance = False,
    *,
    reading: ReadOptions,
) -> None:
    """Fit one model, print its summary and save it."""
    from .._model_file.storage import save
    from .._tables.atomic import make_folder
    from .inputs import has_amounts, has_counts, refuse_unused
    from .outputs import check_output

    if book.rows.lower() == "cells" and (model or "").lower() == "dependent":
        raise FreqSevError("Rating cells have no dependent model. Use --model independent.")
    if not has_amounts(book) and book.count and (model or "").lower() == "dependent":
        raise FreqSevError("A dependent model needs amounts. Name them, or leave out --model.")
    if model is None and "~" in (models.formula or "") and not has_amounts(book):
        model = "gam"
    elif model is None:
        model = "tweedie" if has_amounts(book) and not has_counts(book) else "dependent"
    kind = choice("--model", model, ("dependent", "independent", "tweedie", "gam"))
    if out is not None:
        check_output(out, table, book.claims)
    when = f"on the {kind} model"
    fitted: GAM | FrequencySeverity | TweediePremium
    if kind == "gam":
        refuse_unused(book, [x for x in vars(book) if x not in ("exposure", "dayfirst")], when)
        if rebalance:
            raise FreqSevError(f"--rebalance has no effect {when}. Leave it out.")
        refuse_unused(models, _OF_PARTS + _OF_TWEEDIE, when)
        fitted = _fit_regression(table, book, models, regression, reading)
    else:
        refuse_unused(regression, [own.name for own in fields(regression)], when)
        refuse_unused(models, _OF_PARTS if kind == "tweedie" else _OF_TWEEDIE, when)
        fitted = _fit_premium(table, kind, book, models, reading)
        fitted = fitted.rebalanced() if rebalance else fitted
    if out is not None:
        make_folder(out.parent)
        save(fitted, out)
    typer.echo(str(fitted.summary()))
    typer.echo("\nPass --out to save the model." if out is None else f"\nSaved the model as {out}.")


def _fit_regression(
    table: Path,
    book: BookOptions,
    models: ModelOptions,
    options: RegressionOptions,
    reading: ReadOptions,
) -> "GAM":
    from .._columns import refuse_missing_together
    from .._formula.expression import expression
    from .._formula.formula import parse_formula
    from .._formula.settling import with_day_order
    from .._gam.fit import fit_gam
    from .._portfolio.needs import Needs
    from .inputs import given, open_table, read_family

    formula, exposure = models.formula or "1", book.exposure
    response = parse_formula(formula).response
    if response is None:
        raise FreqSevError('A gam needs a --formula with a response, such as "y ~ area + s(age)".')
    family = read_family(options.family, "family")
    needs = Needs(given(expression(response).column, exposure, options.weights, options.offset))
    needs.others += expression(response).columns
    needs.complete += expression(response).columns
    needs.codes += given(models.cluster)
    for text in given(formula, models.dispersion_formula):
        needs.add_formula(text)
    with open_table(table, reading) as file:
        frame = needs.read(file, reading)
    refuse_missing_together(frame, needs.gapless(frame))
    if book.dayfirst is not None:
        formula = str(with_day_order(parse_formula(formula), frame, book.dayfirst))
    return fit_gam(
        formula,
        frame,
        family,
        method=models.method,
        robust=models.robust,
        cluster=models.cluster,
        select=models.select,
        dispersion_formula=models.dispersion_formula,
        exposure=exposure,
        weights=options.weights,
        offset=options.offset,
    )


def _fit_premium(
    table: Path, kind: str, book: BookOptions, models: ModelOptions, reading: ReadOptions
) -> "FrequencySeverity | TweediePremium":
    from .._premium.fit import fit_frequency_severity, fit_tweedie
    from .inputs import given, needs_of, rating_terms, read_family, read_portfolio
    from .outputs import describe

    frequency, severity = rating_terms(models, book)
    count_family = read_family(models.count_family, "count_family")
    severity_family = read_family(models.severity_family, "severity_family")
    needs = needs_of(given(frequency, severity, models.dispersion_formula), given(models.cluster))
    portfolio = read_portfolio(table, book, reading, needs)
    describe(table.name, portfolio)
    if kind == "tweedie":
        return fit_tweedie(
            portfolio,
            frequency,
            power=models.power,
            exposure_as=models.exposure_as,
            method=models.method,
            robust=models.robust,
            cluster=models.cluster,
            select=models.select,
            dispersion_formula=models.dispersion_formula,
        )
    return fit_frequency_severity(
        portfolio,
        frequency,
        severity,
        dependent=kind == "dependent",
        count_family=count_family,
        severity_family=severity_family,
        method=models.method,
        robust=models.robust,
        cluster=models.cluster,
        select=models.select,
        dispersion_formula=models.dispersion_formula,
        max_count=models.max_count,
    )
