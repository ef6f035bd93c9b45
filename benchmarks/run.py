"""This package beside its peers, on the same data and one thread. It prints Markdown tables.

python benchmarks/run.py [fits] [large] [panel] [costs] [sheets] [replicates] [iteration]
                         [workers] [cold]
"""

import os
import platform
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
from cases import FRENCH, PANEL, TENSORS, Case, paper, write_data
from launch import HERE, OURS, NoResultError, find, measure, output, paired

Rows = Iterator[list[str]]
FIT_COLUMNS = ["Model", "Package", "Time", "Times ours", "Peak memory", "Distance (s.e.)"]
GAMS, BAMS = ["gam", "gam, newer"], ["bam", "bam, newer"]
LONG_SHEETS = 67_800, 678_000  # rows
R_COLUMNS = ["Work", "Ours", "mgcv", "Ratio"]


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def side_by_side(case: Case, peers: list[str], folder: Path) -> Rows:
    """The distance is the largest gap from the first peer's predictor, in its standard errors."""
    results, reasons = {}, {}
    for name in [OURS, *peers]:
        try:
            results[name] = measure(name, "fit", case, folder)
        except NoResultError as reason:
            reasons[name] = str(reason)
    reference = results.get(peers[0])
    for name in [OURS, *peers]:
        cells = [reasons.get(name, ""), "", "", ""]
        if found := results.get(name):
            cells[0], cells[2] = duration(found["seconds"]), f"{found['memory'] or np.nan:.0f} MB"
            if name != OURS and OURS in results:
                cells[1] = f"{found['seconds'] / results[OURS]['seconds']:.1f}"
            if reference and found is not reference:
                gaps = np.subtract(found["link"], reference["link"]) / reference["se"]
                cells[3] = f"{np.abs(gaps).max():.2g}"
        yield [case.title * (name == OURS), name, *cells]


def fits(folder: Path) -> Rows:
    yield FIT_COLUMNS
    for family in ("poisson", "gamma"):
        yield from side_by_side(paper(family, "GCV"), [*GAMS, "whittaker", "pygam"], folder)
        peers = [*GAMS, "bam", "whittaker", "superglm"]
        yield from side_by_side(paper(family, "REML"), peers, folder)
    yield from side_by_side(paper("tweedie", "REML"), [*GAMS, "bam", "whittaker"], folder)


def large(folder: Path) -> Rows:
    yield FIT_COLUMNS
    yield from side_by_side(FRENCH, [*BAMS, "superglm"], folder)
    yield from side_by_side(TENSORS, BAMS, folder)


def panel(folder: Path) -> Rows:
    yield FIT_COLUMNS
    yield from side_by_side(PANEL, ["glmmTMB"], folder)


def costs(folder: Path) -> Rows:
    yield ["Work", "Time", "Against", "Its time", "Ratio"]
    gamma, tweedie = paper("gamma", "REML"), paper("tweedie", "REML")
    for name, case, work, against in (
        ("robust", gamma, "A robust gamma fit", "The plain fit"),
        ("robust", tweedie, "A robust Tweedie fit", "The plain fit"),
        ("dispersion", gamma, "Gamma, with a dispersion formula", "The plain fit"),
        ("dispersion", tweedie, "Tweedie, with a dispersion formula", "The plain fit"),
        ("threads", FRENCH, f"{FRENCH.title}, on two threads", "One thread"),
        ("threads", TENSORS, f"{TENSORS.title}, on two threads", "One thread"),
        ("tenfold", FRENCH, f"{FRENCH.title}, ten times the rows", "The rows once"),
        ("tenfold", TENSORS, f"{TENSORS.title}, ten times the rows", "The rows once"),
        ("validate", tweedie, "`validate` with `re()`, 6,000 rows", "The model's fit"),
        ("report", FRENCH, "`freqsev compare --out` on dataCar", "Without `--out`"),
        ("workbook", tweedie, "Reading 20,000 priced rows from a workbook", "calamine alone"),
    ):
        try:
            own, other = paired(name, case, folder)
            yield [work, duration(own), against, duration(other), f"{own / other:.2f}"]
        except NoResultError as reason:
            yield [work, str(reason), "", "", ""]


def sheets(folder: Path) -> Rows:
    yield ["Writing a workbook", "Time", "Memory beyond the table's"]
    for rows in LONG_SHEETS:
        found = paired(str(rows), paper("gamma", "REML"), folder)
        yield [f"{rows:,} priced rows", duration(found["seconds"]), f"{found['memory']:.0f} MB"]


def beside_r(title: str, ours: float, theirs: Callable[[], float]) -> list[str]:
    try:
        seconds = theirs()
    except NoResultError as reason:
        return [title, duration(ours), str(reason), ""]
    return [title, duration(ours), duration(seconds), f"{seconds / ours:.0f}"]


def replicates(folder: Path) -> Rows:
    yield [*R_COLUMNS, "One `gam` fit of the GAM", "Ratio"]
    for case in (paper("gamma", "GCV"), paper("poisson", "GCV"), paper("tweedie", "REML")):

        def seconds(name: str = "gam", task: str = "replicate", case: Case = case) -> float:
            return measure(name, task, case, folder)["seconds"]

        ours, title = seconds(OURS), f"One bootstrap replicate: {case.title}"
        yield beside_r(title, ours, seconds) + beside_r("", ours, partial(seconds, task="fit"))[2:]


def workflow(*arguments: object) -> float:
    return float(output(sys.executable, HERE / "workflows.py", *arguments))


def iteration(folder: Path) -> Rows:
    yield R_COLUMNS
    for title, draws in (("One iteration of the sweep", 0), ("The same, pooled bootstrap", 2)):

        def in_r(draws: int = draws) -> float:
            return float(output(find("gam")[0][0], HERE / "iteration.R", 3, 0.1, draws))

        yield beside_r(title, workflow("iteration", 1, draws), in_r)


def workers(folder: Path) -> Rows:
    yield ["Work", "One worker", "Two workers", "Speed-up", "Of two independent processes"]
    for title, task in (("Simulation", "iteration"), ("Bootstrap", "replicate")):
        one, two = workflow(task, 1), workflow(task, 2)
        with ThreadPoolExecutor(2) as pool:
            apart = sum(one / seconds for seconds in pool.map(workflow, [task] * 2, [1, 1]))
        yield [
            f"{title}, one {task}",
            duration(one),
            duration(two),
            f"{one / two:.2f}",
            f"{apart:.2f}",
        ]


def cold(folder: Path) -> Rows:
    def wall(*arguments: object, times: int = 5, **environment: str) -> float:
        seconds = []
        for _ in range(times):
            start = time.perf_counter()
            output(sys.executable, *arguments, **environment)
            seconds.append(time.perf_counter() - start)
        return median(seconds)

    yield ["A new process", "Time"]
    yield ["`import freqsev_gam`", duration(wall("-c", "import freqsev_gam"))]
    yield ["`freqsev --help`", duration(wall("-m", "freqsev_gam", "--help"))]
    demo = "-m", "freqsev_gam", "demo", "--out", folder / "demo"
    cache = {"NUMBA_CACHE_DIR": str(folder / "numba")}
    yield ["`freqsev demo`, compiling", duration(wall(*demo, times=1, **cache))]
    yield ["The same, compiled before", duration(wall(*demo, times=1, **cache))]


def main(names: list[str]) -> None:
    every = fits, large, panel, costs, sheets, replicates, iteration, workers, cold
    sections = {section.__name__: section for section in every}
    if set(names) - set(sections):
        sys.exit(f"Choose from: {' '.join(sections)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in (OURS, *GAMS, "glmmTMB", "pygam", "superglm", "whittaker"):
        try:
            print(f"- {name} {find(name)[1]}")
        except NoResultError as reason:
            print(f"- {name} {reason}")
    with tempfile.TemporaryDirectory() as folder:
        write_data(Path(folder))
        for name in names or sections:
            rows = sections[name](Path(folder))
            header = next(rows)
            print("\n|", " | ".join(header), "|\n|" + " --- |" * len(header))
            for row in rows:
                print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
