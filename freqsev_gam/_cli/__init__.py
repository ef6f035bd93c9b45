"""The ``freqsev`` command. Each subcommand imports what it needs, so that help comes at once."""

import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from .._version import __version__
from .compare import compare, demo
from .fit import fit
from .messages import plain_messages
from .options import with_option_groups
from .predict import predict
from .search import search
from .simulate import simulate, summarize
from .tariff import tariff

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # importing rich would double the time that help takes
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _command in (demo, compare, search, fit, tariff, predict, simulate, summarize):
    app.command()(with_option_groups(_command))


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"freqsev {__version__}")
        raise typer.Exit


@app.callback()
def _freqsev(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Price insurance with spline GAMs for frequency, severity and Tweedie loss."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and exit with 0 if it worked, 1 for bad input or 2 for bad usage."""
    with plain_messages():
        app(sys.argv[1:] if arguments is None else list(arguments), prog_name="freqsev")
