"""``freqsev search``."""

import re
from pathlib import Path
from typing import Annotated

import typer

from .._errors import FreqSevError
from .options import BookOptions, ReadOptions, Rebalance, Table


def search(
    table: Table,
    book: BookOptions,
    columns: Annotated[
        list[str],
        typer.Option(metavar="NAMES", help='The candidates, such as "age,area,C(zone)".'),
    ],
    shapes: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=SHAPE", help="Such as bm=increasing. May be repeated."),
    ] = None,
    pairs: Annotated[bool, typer.Option(help="Look for pairs and maps.")] = True,
    cluster: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Its rows may be correlated.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Every seed gives the same model.")] = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the model here, as JSON.")
    ] = None,
    rebalance: Rebalance = False,
    *,
    reading: ReadOptions,
) -> None:
    """Choose the rating terms from candidate columns, and fit them."""
    from .._model_file.storage import save
    from .._premium.premium_model import pricer_of
    from .._premium.pricer import book_in_words
    from .._search.search import candidate_term, search_terms
    from .._tables.atomic import make_folder
    from .inputs import given, needs_of, read_portfolio
    from .messages import as_options
    from .outputs import check_output, describe

    if out is not None:
        check_output(out, table, book.claims)
    names, wanted = [name for each in columns for name in _names(each)], _shapes(shapes or [])
    portfolio = read_portfolio(
        table,
        book,
        reading,
        lambda file: needs_of([candidate_term(x, file.has) for x in names], given(cluster))(file),
    )
    describe(table.name, portfolio)
    found = search_terms(portfolio, names, shapes=wanted, pairs=pairs, seed=seed, cluster=cluster)
    model = found.model.rebalanced() if rebalance else found.model
    if out is not None:
        make_folder(out.parent)
        save(model, out)
    options = " ".join(as_options(f"{name}={value!r}") for name, value in found.options.items())
    typer.echo(re.sub(r"(?m)^(options +).*", lambda line: line[1] + options, repr(found), count=1))
    typer.echo("\n" + "\n".join(book_in_words(pricer_of(model))))
    typer.echo("\nTo edit and refit, give freqsev fit --frequency, --severity and those options.")
    typer.echo("Pass --out to save the model." if out is None else f"Saved the model as {out}.")


def _names(text: str) -> list[str]:
    """They are parted by commas. Backticks keep a name whole, and brackets an age()."""
    parts = (part.strip() for part in re.findall(r"(?:`[^`]*`|\([^()]*\)|[^,])+", text))
    return [re.sub(r"^(C\()?`([^`]*)`", r"\1\2", part) for part in parts if part]


def _shapes(entries: list[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for entry in entries:
        name, _, shapes = entry.rpartition("=")
        if not name:
            raise FreqSevError(f"--shapes {entry!r} names no column. Write it as bm=increasing.")
        found.setdefault(name.strip().strip("`"), []).extend(_names(shapes))
    return found
