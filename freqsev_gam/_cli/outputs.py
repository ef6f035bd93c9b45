"""Where results go, and how a portfolio is described."""

import os
from pathlib import Path

import typer

from .._errors import FreqSevError, counted
from .._portfolio.portfolio import Portfolio, describe_size


def check_output(
    out: Path, *inputs: Path | None, folder: bool = False, option: str = "--out"
) -> None:
    """Refuse, before any work, a place that is an input or that cannot be written."""
    if out.exists() and any(path and path.exists() and out.samefile(path) for path in inputs):
        raise FreqSevError(f"Writing {out} would overwrite an input. Choose another {option}.")
    if out.exists() and out.is_dir() != folder:
        found, wanted = ("file", "folder") if folder else ("folder", "file")
        raise FreqSevError(f"{out} is a {found}. Give {option} the name of a {wanted}.")
    nearest = next(path for path in (out, *out.absolute().parents) if path.exists())
    if not os.access(nearest, os.W_OK) or not (nearest == out or nearest.is_dir()):
        raise FreqSevError(f"Cannot write to {nearest}. Choose another {option}.")


def describe(title: str, book: Portfolio) -> None:
    """Print the portfolio's size, and what each repair did."""
    typer.echo(f"{title}: {describe_size(book)}")
    if not book.repairs.empty:
        changes = dict.fromkeys(("policies", "claims", "amount", "exposure"), _signed)
        table = book.repairs.rename(index=lambda name: "--" + name.replace("_", "-"))
        typer.echo(f"\n{counted(len(table), 'repair')}, with the change that each made:")
        formats = {"rows": "{:,}".format, **changes}
        typer.echo(table.rename_axis(None).to_string(formatters=formats, col_space=9))
    typer.echo()


def _signed(change: float) -> str:
    return f"{change:+,.{0 if abs(change) >= 100 or change % 1 == 0 else 2}f}" if change else "0"
