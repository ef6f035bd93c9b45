"""``freqsev simulate`` and ``freqsev summarize``."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._errors import FreqSevError, counted
from .terminal import quoted

if TYPE_CHECKING:
    from ..simulation import Study


def simulate(
    study: Annotated[Path | None, typer.Argument(help="A study file in TOML.")] = None,
    preset: Annotated[str | None, typer.Option(help="A built-in study: quick or paper.")] = None,
    out: Annotated[Path | None, typer.Option(help="The results folder.")] = None,
    jobs: Annotated[int, typer.Option(help="Processes on this machine; -1 is every core.")] = 1,
    seed: Annotated[int | None, typer.Option(help="Replaces the study's seed.")] = None,
    shard: Annotated[
        str | None, typer.Option(metavar="I/N", help="Run the I-th of N parts, counting from 1.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    replay: Annotated[
        tuple[float, int] | None,
        typer.Option(metavar="BETA_N ITERATION", help="Print one iteration's rows; store nothing."),
    ] = None,
    progress: Annotated[
        bool | None,
        typer.Option("--progress/--no-progress", help="Show a bar. By default, in a terminal."),
    ] = None,
) -> None:
    """Run a simulation study. The same command resumes it."""
    from .. import simulation

    chosen = _study(study, preset)
    if seed is not None:
        chosen = replace(chosen, seed=seed)
    if replay is not None:
        rows = simulation.run_iteration(chosen, *replay).set_index("model")
        for model, row in rows.drop(columns=["beta_n", "iteration", "replicates"]).iterrows():
            typer.echo(model)
            for name, value in row.dropna().items():
                typer.echo(f"  {name:<16}{value if isinstance(value, str) else f'{value:.8g}'}")
        return
    if out is None:
        raise FreqSevError("Give a folder for the results, such as --out runs/study.")
    done = simulation.run(
        chosen, out, n_jobs=jobs, shard=shard, scheduler=scheduler, progress=progress
    )
    resumed = f", and found {done.n_resumed:,} finished" if done.n_resumed else ""
    typer.echo(f"Ran {counted(done.n_computed, 'iteration')}{resumed}.")
    if done.n_failed:
        typer.echo(f"{counted(done.n_failed, 'fit')} failed; each is recorded with its error.")
    if shard is None:
        typer.echo(f"Next: freqsev summarize {quoted(str(out))}")
    else:
        typer.echo("When all shards have run, give their folders to freqsev summarize.")


def summarize(
    folders: Annotated[
        list[Path], typer.Argument(help="A results folder, shards' folders, or a folder of those.")
    ],
    out: Annotated[
        Path | None, typer.Option(help="Where to write. By default, the first folder.")
    ] = None,
    partial: Annotated[
        bool, typer.Option("--partial", help="Summarize a study that is not finished.")
    ] = False,
) -> None:
    """Write a study's summary.csv and figures."""
    from .. import simulation

    summary = simulation.summarize(folders, out=out, partial=partial)
    fits = int(summary.loc[summary["quantity"] == "failed", "n"].sum())
    typer.echo(f"Summarized {counted(fits, 'fit')} in {(out or folders[0]) / 'summary.csv'}.")


def _study(path: Path | None, preset: str | None) -> "Study":
    from .. import simulation

    if path is not None and preset is None:
        return simulation.read_study(path)
    if path is None and preset is not None:
        return simulation.preset(preset)
    raise FreqSevError("Give either a study file, or --preset quick or --preset paper.")
