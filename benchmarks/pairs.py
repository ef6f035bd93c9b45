"""Times a piece of work in turn with what it is measured against, in a process of their own.

python pairs.py NAME CASE.json

It prints the median seconds of each, as JSON.
"""

import json
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import python_calamine
from cases import DATA, Case
from contenders import fit_ours, megabytes
from threadpoolctl import threadpool_limits

import freqsev_gam as fs
from freqsev_gam._tables.writing import write_table

Work = Callable[[], object]
SECONDS = 4  # for which the two take turns, and at least three times each
SHEET_ROWS = 20_000


def robust(case: Case, data: pd.DataFrame, folder: Path) -> list[Work]:
    return [partial(fit_ours, fs, case, data, robust=x) for x in (True, False)]


def dispersion(case: Case, data: pd.DataFrame, folder: Path) -> list[Work]:
    return [partial(fit_ours, fs, case, data, dispersion_formula=x) for x in ("x1 + s(x2)", None)]


def threads(case: Case, data: pd.DataFrame, folder: Path) -> list[Work]:
    def fit(count: int) -> None:
        with threadpool_limits(count):
            fit_ours(fs, case, data)

    return [partial(fit, 2), partial(fit, 1)]


def tenfold(case: Case, data: pd.DataFrame, folder: Path) -> list[Work]:
    return [
        partial(fit_ours, fs, case, x) for x in (pd.concat([data] * 10, ignore_index=True), data)
    ]


def validate(case: Case, data: pd.DataFrame, folder: Path) -> list[Work]:
    """Two rows for each policyholder, whose risks differ greatly. The held-out ones are new."""
    rng, holders = np.random.default_rng(0), np.repeat(np.arange(len(data) * 3 // 10), 2)
    rows = pd.DataFrame({"id": holders, "age": rng.uniform(18, 80, len(data))[holders]})
    rows["n"] = rng.poisson(0.4 * rng.gamma(0.3, 1 / 0.3, len(data))[holders])
    rows["s"] = rng.gamma(0.5 * rows["n"], 800)
    book, new = (fs.Portfolio(x, count="n", total="s") for x in (rows, rows.eval("id = -1 - id")))
    fit = partial(fs.fit_frequency_severity, book, "age + re(id)", "1", dependent=False)
    return [partial(fs.validate, {"model": fit()}, new), fit]


def report(case: Case, data: pd.DataFrame, folder: Path) -> list[Work]:
    command = [sys.executable, "-m", "freqsev_gam", "compare", str(DATA / "dataCar.csv")]
    command += ["--count", "numclaims", "--total", "claimcst0", "--exposure", "exposure"]
    command += ["--formula", "area + gender + C(agecat) + C(veh_age) + s(veh_value)"]
    run = partial(subprocess.run, check=True, capture_output=True)
    return [partial(run, [*command, "--out", str(folder / "report")]), partial(run, command)]


def priced(n: int) -> pd.DataFrame:
    cars = fs.datasets.synthetic_motor(n)
    book = fs.Portfolio(
        cars[:20_000], count="claim_count", total="claim_total", exposure="exposure"
    )
    return cars.join(fs.fit_frequency_severity(book, "area + s(veh_value)").predict(cars))


def workbook(case: Case, data: pd.DataFrame, folder: Path) -> list[Work]:
    write_table(priced(SHEET_ROWS), path := folder / "priced.xlsx")

    def alone() -> object:
        return python_calamine.CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()

    return [partial(fs.read_table, path), alone]


def written(rows: int, folder: Path) -> dict[str, float]:
    """The seconds to write a workbook, and the memory that it takes beyond the table's own."""
    table = priced(rows)
    if (peak := Path("/proc/self/clear_refs")).exists():
        peak.write_text("5")  # Linux then counts the highest memory from now
    before, start = megabytes("VmRSS"), time.perf_counter()
    write_table(table, folder / "long.xlsx")
    return {"seconds": time.perf_counter() - start, "memory": megabytes("VmHWM") - before}


def in_turn(works: list[Work]) -> list[float]:
    seconds: list[list[float]] = []
    while len(seconds) < 4 or np.sum(seconds[1:]) < SECONDS:
        seconds.append([])
        for work in works:
            start = time.perf_counter()
            work()
            seconds[-1].append(time.perf_counter() - start)
    return list(np.median(seconds[1:], axis=0))


def main(name: str, file: str) -> object:
    warnings.simplefilter("ignore", fs.FreqSevWarning)
    case, folder = Case(**json.loads(Path(file).read_text())), Path(file).parent
    if name.isdigit():
        return written(int(name), folder)
    pairs = robust, dispersion, threads, tenfold, validate, report, workbook
    prepare = {pair.__name__: pair for pair in pairs}[name]
    return in_turn(prepare(case, pd.read_csv(folder / case.file), folder))


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:])))
