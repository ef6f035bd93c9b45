"""The options that several commands share, in groups."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from functools import partial, wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from .._tables.paths import as_path

_column = partial(typer.Option, metavar="COLUMN")
_repair = partial(typer.Option, metavar="ACTION", show_default=False)
_terms = partial(typer.Option, metavar="TERMS")

Table = Annotated[
    Path, typer.Argument(help="A CSV, TSV, xlsx or Parquet file with one row a policy.")
]
Rebalance = Annotated[
    bool,
    typer.Option("--rebalance", help="Load the premiums up to the book's losses before any cap."),
]
OF_CLAIMS = "on", "amount", "claims_sheet", "orphans", "duplicate_claims"  # they need --claims


@dataclass(frozen=True)
class BookOptions:
    """What the columns of a portfolio mean, and the repairs to make."""

    count: Annotated[str | None, _column(help="The number of claims.")] = None
    total: Annotated[str | None, _column(help="The sum of a row's claims.")] = None
    average: Annotated[str | None, _column(help="Their mean, in place of --total.")] = None
    exposure: Annotated[str | None, _column(help="The time at risk.")] = None
    claims: Annotated[
        Path | None, _column(metavar="FILE", help="One row a claim, in place of --total.")
    ] = None
    on: Annotated[
        list[str] | None, _column(help="With --claims: the policy's key. May be repeated.")
    ] = None
    amount: Annotated[str | None, _column(help="With --claims: each claim's amount.")] = None
    claims_sheet: Annotated[
        str | None, _column(metavar="SHEET", help="With --claims: the workbook's sheet.")
    ] = None
    orphans: Annotated[str, _repair(help="Claims with no policy: drop.")] = "error"
    zero_exposure: Annotated[str, _repair(help="Rows with no exposure: drop.")] = "error"
    uncounted: Annotated[str, _repair(help="Amounts with no claim: recount or drop.")] = "error"
    nil_claims: Annotated[str, _repair(help="Claims with no amount: recount, keep or drop.")] = (
        "error"
    )
    cap: Annotated[
        float | None, _repair(metavar="AMOUNT", help="The most that one claim can cost.")
    ] = None
    rows: Annotated[
        str, typer.Option(metavar="KIND", help="What a row is: policies, or rating cells.")
    ] = "policies"
    missing_values: Annotated[
        list[str] | None,
        _repair(help="Gaps in rating columns: level or drop; or age=level, which may be repeated."),
    ] = None
    negative_amounts: Annotated[str, _repair(help="Amounts below zero: zero or drop.")] = "error"
    duplicates: Annotated[str, _repair(help="Rows alike in every cell: drop or error.")] = "keep"
    duplicate_claims: Annotated[str, _repair(help="With --claims: the same, for claims.")] = "keep"
    exposure_unit: Annotated[
        str, _repair(metavar="UNIT", help="If --exposure is in days, weeks or months.")
    ] = "years"
    start: Annotated[str | None, _column(help="The first day, in place of --exposure.")] = None
    end: Annotated[str | None, _column(help="With --start: the day that the cover ends.")] = None
    end_inclusive: Annotated[
        bool, typer.Option("--end-inclusive", help="The day of --end is covered too.")
    ] = False
    dayfirst: Annotated[
        bool | None,
        typer.Option("--dayfirst/--monthfirst", help="For dates that do not show their order."),
    ] = None


@dataclass(frozen=True)
class ModelOptions:
    """What to fit."""

    formula: Annotated[str | None, _terms(help='The rating terms, such as "area + s(age)".')] = None
    frequency: Annotated[str | None, _terms(help="The frequency's own terms.")] = None
    severity: Annotated[str | None, _terms(help="The severity's own terms.")] = None
    count_family: Annotated[
        str, typer.Option(metavar="NAME", help="poisson, negbin, zip or binomial.")
    ] = "poisson"
    severity_family: Annotated[
        str, typer.Option(metavar="NAME", help="gamma or inverse_gaussian.")
    ] = "gamma"
    method: Annotated[str, typer.Option(metavar="NAME", help="REML, GCV or ML.")] = "REML"
    power: Annotated[
        float | None, typer.Option(metavar="P", help="The Tweedie power; else it is estimated.")
    ] = None
    exposure_as: Annotated[
        str, typer.Option(metavar="ROLE", help="In a Tweedie model: weight or offset.")
    ] = "weight"
    max_count: Annotated[
        int | None, typer.Option(metavar="N", help="The count past which claim size is level.")
    ] = None
    robust: Annotated[
        bool, typer.Option("--robust", help="Smoothing and intervals that hold with long tails.")
    ] = False
    cluster: Annotated[
        str | None, _column(help="Allow for correlation among its rows, such as a policy's.")
    ] = None
    select: Annotated[
        bool, typer.Option("--select", help="Let a smooth shrink away altogether.")
    ] = False
    dispersion_formula: Annotated[
        str | None, _terms(help="The terms of the log dispersion of the amounts.")
    ] = None


@dataclass(frozen=True)
class ReadOptions:
    """What settles a file that is ambiguous."""

    decimal: Annotated[str | None, typer.Option(metavar="MARK", help='"." or ",".')] = None
    delimiter: Annotated[str | None, typer.Option(metavar="CHAR", help='Such as ";", or tab.')] = (
        None
    )
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="Such as cp1250.")] = None
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="A workbook's sheet.")] = None
    header_row: Annotated[
        int | None, typer.Option(metavar="N", help="The row with the columns' names, from 1.")
    ] = None
    text: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Read it as codes. May be repeated.")
    ] = None
    numbers: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Read it as numbers. May be repeated."),
    ] = None
    missing: Annotated[
        list[str] | None, typer.Option(metavar="WORD", help="It means no value. May be repeated.")
    ] = None


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command with each dataclass parameter replaced by that class's fields, for typer.

    Every path is put in its one form here, before any is compared with another or opened.
    """
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: p.annotation for name, p in own.items() if is_dataclass(p.annotation)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @wraps(command)
    def flat(**values: Any) -> None:
        values = {name: _with_paths(value) for name, value in values.items()}
        for name, group in groups.items():
            values[name] = group(**{field: values.pop(field) for field in members[name]})
        command(**values)

    parameters = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name in own
        for parameter in members.get(name, {name: own[name]}).values()
    ]
    flat.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flat


def _with_paths(value: object) -> object:
    if isinstance(value, list):
        return [_with_paths(item) for item in value]
    return as_path(value) if isinstance(value, Path) else value
