"""Running a study's missing chunks, here or on a cluster. Only this process touches the disk."""

import os
from collections.abc import Generator, Iterable
from concurrent.futures import BrokenExecutor
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pyarrow as pa

from .._errors import FreqSevError, counted, warn
from .._parallel import progress_bar, run_tasks, worker_count
from .._tables.paths import as_path
from .._version import __version__
from ._cluster import run_on_cluster
from ._iteration import chunk_rows
from ._models import refuse_unfittable
from ._plan import Chunk, Shard, check_size, chunks
from ._store import claim
from ._study import Study


@dataclass(frozen=True)
class Run:
    """What ``run`` did.

    Attributes
    ----------
    folder
        Where the results are.
    n_computed
        The iterations that this call ran.
    n_resumed
        The iterations that it found finished.
    n_failed
        The fits, in both, that are recorded with an error.

    Examples
    --------
    >>> scenario = fs.simulation.Scenario(policies=500)
    >>> study = fs.simulation.Study(scenario=scenario, iterations=2, models=["dependent"])
    >>> first, again = fs.simulation.run(study, "resumed"), fs.simulation.run(study, "resumed")
    >>> again.n_computed, again.n_resumed
    (0, 2)
    """

    folder: Path
    n_computed: int
    n_resumed: int
    n_failed: int


def run(
    study: Study,
    folder: str | os.PathLike[str],
    *,
    n_jobs: int = 1,
    shard: str | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Run:
    """Run a study into a folder, or resume it there. The results do not depend on the options.

    Parameters
    ----------
    study
        A ``Study``, such as one from ``preset`` or ``read_study``.
    folder
        Where the results are kept. It is made if need be.
    n_jobs
        Processes on this machine; -1 is one for each core.
    shard
        ``"I/N"`` runs the I-th of N parts, counting from 1.
    scheduler
        The address of a Dask scheduler whose workers are to do the work.
    progress
        Whether to show a bar. By default, in terminals and notebooks.

    Returns
    -------
    Run
        How much was computed, resumed and failed. ``read_results`` gives the rows themselves.

    Examples
    --------
    >>> scenario = fs.simulation.Scenario(policies=500)
    >>> study = fs.simulation.Study(scenario=scenario, iterations=2, models=["dependent"])
    >>> fs.simulation.run(study, "results").n_failed
    0
    """
    if not isinstance(study, Study):
        raise FreqSevError(f"Expected a Study, not {study!r}. Use preset() or read_study().")
    part = Shard.parse(shard)
    if worker_count(n_jobs) != 1 and scheduler is not None:
        raise FreqSevError("Give either jobs or a scheduler: a cluster's size is set on it.")
    check_size(study)
    refuse_unfittable(study)
    folder = as_path(folder)
    with claim(folder, study, part) as store:
        missing, resumed, failed, damaged = [], 0, 0, 0
        for chunk in filter(part.holds, chunks(study, store.chunk_size)):
            if (table := store.read(chunk)) is None:
                missing.append(chunk)
                damaged += store.damaged(chunk)
            else:
                resumed += len(chunk.iterations)
                failed += _failures(table)
        if damaged:
            warn(f"Found {counted(damaged, 'damaged chunk')} in {folder}, to be computed again.")
        computed = sum(len(chunk.iterations) for chunk in missing)
        with (
            progress_bar(resumed + computed, "iteration", progress, resumed) as bar,
            closing(_results(study, missing, n_jobs, scheduler)) as results,
        ):
            for chunk, table in results:
                store.write(chunk, table)
                failed += _failures(table)
                bar.update(len(chunk.iterations))
    return Run(folder, computed, resumed, failed)


def _results(
    study: Study, missing: Iterable[Chunk], n_jobs: int, scheduler: str | None
) -> Generator[tuple[Chunk, pa.Table], None, None]:
    if not missing:
        return
    task = partial(_compute, study, __version__)
    if scheduler is not None:
        yield from run_on_cluster(task, missing, scheduler)
        return
    try:
        yield from run_tasks(task, missing, n_jobs, send_once=study.scenario._one_book)
    except BrokenExecutor as error:
        raise FreqSevError(
            "A worker process died, perhaps for want of memory. The finished chunks are safe, and "
            "the same command resumes."
        ) from error


def _compute(study: Study, version: str, chunk: Chunk) -> tuple[Chunk, pa.Table]:
    if version != __version__:
        raise FreqSevError(
            f"A worker has freqsev-gam {__version__}, and the run has {version}. "
            "Install the same release on every machine."
        )
    return chunk, chunk_rows(study, chunk.beta_n, chunk.iterations)


def _failures(table: pa.Table) -> int:
    return int(table.num_rows - table["error"].null_count)
