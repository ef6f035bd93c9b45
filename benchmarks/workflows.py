"""Times this package's longer jobs, in a process of their own. It prints the seconds of one unit.

python workflows.py iteration JOBS [REPLICATES] | replicate JOBS
"""

import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace

import freqsev_gam as fs


def each(work: Callable[[int], object], count: int) -> float:
    """A short run first starts the workers and loads the compiled code."""
    work(count // 2)
    start = time.perf_counter()
    work(count)
    return (time.perf_counter() - start) / count


def iteration(jobs: int, replicates: int = 2) -> float:
    """Unlike iteration.R, this also fits the two frequency models in every iteration."""

    def run(count: int) -> None:
        study = replace(
            fs.simulation.preset("paper"),
            beta_n=[0.1],
            iterations=count,
            bootstrap="pooled" if replicates else "none",
            replicates=max(replicates, 1) * count,
            seed=count,
        )
        with tempfile.TemporaryDirectory() as folder:
            fs.simulation.run(study, folder, n_jobs=jobs)

    return each(run, 200 * jobs)  # a chunk is 100 iterations


def replicate(jobs: int) -> float:
    book = fs.datasets.synthetic_motor(10_000)
    model = fs.fit_gam("claim_count ~ area + s(veh_value)", book, "poisson", exposure="exposure")
    return each(lambda count: fs.bootstrap_smooth(model, "veh_value", count, n_jobs=jobs), 2000)


if __name__ == "__main__":
    task = {f.__name__: f for f in (iteration, replicate)}[sys.argv[1]]
    print(task(*map(int, sys.argv[2:])))
