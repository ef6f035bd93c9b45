"""``freqsev tariff``."""

from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._errors import FreqSevError
from .options import OF_CLAIMS, BookOptions, ReadOptions, Rebalance, Table

if TYPE_CHECKING:
    from .._portfolio.record import BookRecord

# Options that say one thing in different ways. To give one is to forget the model's own.
_AMOUNTS = "total", "average", "claims"
_COVER = {"exposure": ("start", "end", "end_inclusive"), "start": ("exposure", "exposure_unit")}


def tariff(
    model: Annotated[Path, typer.Argument(help="A model file from freqsev fit or search.")],
    table: Table,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .xlsx workbook, or .csv tables.")
    ] = None,
    bands: Annotated[
        list[str] | None,
        typer.Option(
            metavar="BANDS",
            help="8 for every number, power=5 for one, or its edges: age=25,30,45 (one edge: "
            '"age=25,"). May be repeated.',
        ),
    ] = None,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="POINTS", help="In place of bands: age=20,40,60. May be repeated."),
    ] = None,
    points: Annotated[
        int, typer.Option(metavar="N", help="About how many points any other number has.")
    ] = 20,
    level: Annotated[float, typer.Option(metavar="P", help="Of the intervals.")] = 0.95,
    rebalance: Rebalance = False,
    *,
    book: BookOptions,
    reading: ReadOptions,
) -> None:
    """Turn a saved model into a tariff, beside the experience of a portfolio.

    The portfolio is read with the columns and repairs of the model's own, unless you name others.
    """
    from .._model_file.storage import load
    from .._portfolio.needs import Needs
    from .._premium.premium_model import PremiumModel
    from .._tables.atomic import make_folder
    from .._tables.table import TableFile
    from .._tariff.tabulation import tariff
    from .inputs import read_portfolio
    from .model_needs import rating_needs
    from .outputs import check_output, describe

    for path in _files(out):
        check_output(path, model, table, book.claims)
    asked, grids = _bands(bands or []), _numbers("--at", at or [])
    fitted = load(model)
    if not isinstance(fitted, PremiumModel):
        raise FreqSevError(f"{model.name} is one regression. A tariff needs a premium model.")

    def needs(file: TableFile) -> Needs:
        found = rating_needs(fitted, file, experience=True)
        # Rows may have been dropped for gaps in a candidate that a search then left out.
        repairs = () if fitted.book is None else fitted.book.repairs
        dropped = (x.action.partition("drop, for ")[2] for x in repairs)
        found.others += [name for name in dropped if name and file.has(name)]
        return found

    portfolio = read_portfolio(table, _remembered(book, fitted.book), reading, needs)
    describe(table.name, portfolio)
    priced = fitted.rebalanced(portfolio) if rebalance else fitted
    rates = tariff(priced, portfolio, level=level, points=points, at=grids, bands=asked)
    typer.echo(repr(rates))
    if out is None:
        typer.echo("\nPass --out tariff.xlsx to write the workbook.")
        return
    make_folder(out.parent)
    written = [out]
    if out.suffix.lower() == ".csv":
        written = rates.to_csv(out)
    else:
        rates.to_excel(out)
    typer.echo(f"\nWrote {', '.join(map(str, written))}.")


def _files(out: Path | None) -> list[Path]:
    from .._tariff.tariff import files_beside

    if out is None or out.suffix.lower() == ".xlsx":
        return [] if out is None else [out]
    if out.suffix.lower() != ".csv":
        raise FreqSevError(f"A tariff cannot be written as {out.name}. End it with .xlsx or .csv.")
    return [out, *files_beside(out).values()]


def _bands(entries: list[str]) -> dict[Any, Any]:
    """By column, and None for the others. A comma makes a list of edges."""
    from .inputs import by_column

    every = [entry for entry in entries if "=" not in entry]
    if len(every) > 1 or (every and not every[0].strip().isdecimal()):
        raise FreqSevError("--bands takes one count, such as 8, or a column's, as in age=25,30,45.")
    named = [entry for entry in entries if "=" in entry]
    found: dict[Any, Any] = _numbers("--bands", named)
    for name, text in by_column("--bands", named, "age=5").items():
        if "," not in text:
            found[name] = found[name][0]
    return found | ({None: int(every[0])} if every else {})


def _numbers(option: str, entries: list[str]) -> dict[str, list[float]]:
    from .inputs import by_column

    found = {}
    for name, text in by_column(option, entries, "age=25,30,45").items():
        try:
            found[name] = [float(part) for part in text.removesuffix(",").split(",")]
        except ValueError:
            raise FreqSevError(
                f"{option} has {text!r} for {name!r}. Give numbers, parted by commas."
            ) from None
    return found


def _remembered(book: BookOptions, record: "BookRecord | None") -> BookOptions:
    """The options that were given, and for the rest those of the model's book."""
    if record is None:
        return book
    given = {own.name for own in fields(book) if getattr(book, own.name) != own.default}
    forgotten = given | {name for key in given & _COVER.keys() for name in _COVER[key]}
    if given & set(_AMOUNTS):
        forgotten |= {*_AMOUNTS, *(() if book.claims else OF_CLAIMS)}
    elif "amount" in record.options:
        raise FreqSevError("The model's amounts came from a file of claims. Name it with --claims.")
    own: dict[str, Any] = {x: value for x, value in record.options.items() if x not in forgotten}
    if isinstance(gaps := own.get("missing_values"), dict):
        own["missing_values"] = [f"{name}={action}" for name, action in gaps.items()]
    elif gaps is not None:
        own["missing_values"] = [gaps]
    return replace(book, **own)
