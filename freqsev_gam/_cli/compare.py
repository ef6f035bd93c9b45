"""``freqsev compare`` and ``freqsev demo``."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._errors import FreqSevError
from .options import BookOptions, ModelOptions, ReadOptions, Table

if TYPE_CHECKING:
    from .._validation.comparison import Comparison

_TEST_SIZE = 1 / 3
_DEMO_FORMULA = "gender + area + veh_body + veh_age + s(driver_age) + s(veh_value)"

Report = Annotated[
    Path | None,
    typer.Option(metavar="FOLDER", help="Write an HTML report, its tables and its figures here."),
]


def compare(
    table: Table,
    book: BookOptions,
    models: ModelOptions,
    tweedie: Annotated[
        str | None, typer.Option(metavar="TERMS", help="The Tweedie model's own terms.")
    ] = None,
    out: Report = None,
    test: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Score on these policies, not on a split.")
    ] = None,
    test_size: Annotated[
        float,
        typer.Option(
            metavar="SHARE", show_default="1/3", help="The share to hold out; 0 for none."
        ),
    ] = _TEST_SIZE,
    group: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Keep its rows together in the split.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of the split.")] = 0,
    by: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Split in time, by its years or dates.")
    ] = None,
    at: Annotated[
        str | None, typer.Option(metavar="WHEN", help="With --by: the first that is held out.")
    ] = None,
    outside: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Premiums to judge too, such as the current ones."),
    ] = None,
    *,
    reading: ReadOptions,
) -> None:
    """Compare six premium models on a portfolio.

    They are the independent and the dependent frequency-severity model and the Tweedie model,
    each as a GLM and as a GAM.
    """
    from .._validation.compare import compare
    from .inputs import given, has_counts, needs_of, rating_terms, read_family, read_portfolio
    from .outputs import check_output, describe

    if has_counts(book) or tweedie is None:
        rating_terms(models, book)
    if test is not None and book.claims is not None:
        raise FreqSevError("--test takes a file with its own amounts. With --claims, use a split.")
    if test is not None and (test_size, group, seed) != (_TEST_SIZE, None, 0):
        raise FreqSevError("--test replaces the split. Leave out --test-size, --group and --seed.")
    if out is not None:
        check_output(out, folder=True)
    count_family = read_family(models.count_family, "count_family")
    severity_family = read_family(models.severity_family, "severity_family")
    formulas = given(models.formula, models.frequency, models.severity, tweedie)
    formulas += given(models.dispersion_formula)
    needs = needs_of(
        formulas, given(group, models.cluster), given(by), [] if test else outside or []
    )
    portfolio = read_portfolio(table, book, reading, needs)
    describe(table.name, portfolio)
    held_out = None
    if test is not None:
        needs = needs_of(formulas, given(group), premiums=outside or [], like=portfolio)
        held_out = read_portfolio(test, book, reading, needs)
        describe(test.name, held_out)
    result = compare(
        portfolio,
        models.formula,
        frequency=models.frequency,
        severity=models.severity,
        tweedie=tweedie,
        test=held_out,
        test_size=test_size or None,
        group=group,
        seed=seed,
        count_family=count_family,
        severity_family=severity_family,
        method=models.method,
        robust=models.robust,
        cluster=models.cluster,
        select=models.select,
        dispersion_formula=models.dispersion_formula,
        power=models.power,
        exposure_as=models.exposure_as,
        max_count=models.max_count,
        by=by,
        at=at,
        outside={name: name for name in outside} if outside else None,
    )
    _show(result)
    if out is not None:
        _write_report(result, out, table, test, book.claims)


def demo(
    out: Report = None,
    data: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the portfolio to this file.")
    ] = None,
    rows: Annotated[int, typer.Option(metavar="N", min=1000, help="How many policies.")] = 50_000,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The seed of the draw.")] = 0,
) -> None:
    """Compare the six models on a synthetic motor portfolio."""
    from .._portfolio.portfolio import Portfolio
    from .._tables.writing import check_table_name, write_table
    from .._validation.compare import compare
    from ..datasets import MOTOR_BETA_N, synthetic_motor
    from .outputs import check_output, describe

    if out is not None:
        check_output(out, folder=True)
    if data is not None:
        check_output(data, option="--data")
        check_table_name(data)
    cars = synthetic_motor(rows, seed)
    if data is not None:
        write_table(cars, data)
    book = Portfolio(cars, count="claim_count", total="claim_total", exposure="exposure")
    describe("Synthetic motor policies", book)
    result = compare(book, _DEMO_FORMULA)
    _show(result)
    typer.echo(f"\nThe true beta_N is {MOTOR_BETA_N}, and both smooths are truly curved.")
    if out is not None:
        _write_report(result, out, data)


def _show(result: "Comparison") -> None:
    advice = " ".join([f"Use the {result.recommended}.", *result.reasons])
    typer.echo(f"{result}\n\n{textwrap.fill(advice, 96)}")


def _write_report(result: "Comparison", out: Path, *inputs: Path | None) -> None:
    from .._report import report_files, write_report_files
    from .outputs import check_output

    files = report_files(result, out)
    for file in files:
        check_output(file, *inputs)
    page = write_report_files(files)
    typer.echo(f"\nThe report is {page}, with its tables and figures beside it.")
