"""Finding each contender, and running it on one thread."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

from cases import Case

HERE = Path(__file__).parent
OURS = "freqsev_gam"
R_PACKAGES = {"gam": "mgcv", "bam": "mgcv", "glmmTMB": "glmmTMB"}
PATIENCE = 150  # seconds for one contender on one case
ONE_THREAD = os.environ | {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA")
}


class NoResultError(Exception):
    """The contender is absent, failed or ran out of time. The table shows the reason."""


def output(*command: object, **environment: str) -> str:
    """The last line that a command prints."""
    try:
        done = subprocess.run(
            list(map(str, command)),
            capture_output=True,
            text=True,
            env=ONE_THREAD | environment,
            timeout=PATIENCE,
        )
    except subprocess.TimeoutExpired:
        raise NoResultError(f"over {PATIENCE} s") from None
    if done.returncode:
        raise NoResultError("failed: " + (done.stderr.strip().splitlines() or ["killed"])[-1][:70])
    return (done.stdout.strip().splitlines() or [""])[-1]


@cache
def find(contender: str) -> tuple[list[str], str]:
    """The command that runs a contender, and its version.

    "gam, newer" and "bam, newer" are those of a second R, which NEWER_RSCRIPT names.
    """
    contender, _, newer = contender.partition(", ")
    if package := R_PACKAGES.get(contender):
        ask = (
            f"library(jsonlite); cat(format(packageVersion('{package}')), extSoftVersion()['BLAS'])"
        )
        places = [
            (os.environ.get("NEWER_RSCRIPT", "") if newer else "Rscript", "contenders.R", "-e", ask)
        ]
    else:
        ask = f"import importlib.metadata as m; print(m.version('{contender}'))"
        pythons = sys.executable, os.environ.get("PEERS_PYTHON", sys.executable)
        places = [(python, "contenders.py", "-c", ask) for python in pythons]
    for program, script, *question in places:
        if shutil.which(program):
            try:
                return [program, str(HERE / script), contender], output(program, *question)
            except NoResultError:
                continue
    raise NoResultError("absent")


def measure(contender: str, task: str, case: Case, folder: Path) -> dict[str, Any]:
    return json.loads(output(*find(contender)[0], task, _written(case, folder)))


def paired(name: str, case: Case, folder: Path) -> Any:
    """What ``pairs.py`` prints."""
    more = {"OPENBLAS_NUM_THREADS": "2"} if name == "threads" else {}
    return json.loads(
        output(sys.executable, HERE / "pairs.py", name, _written(case, folder), **more)
    )


def _written(case: Case, folder: Path) -> Path:
    if not (folder / case.file).exists():
        raise NoResultError("no data: set FREQSEV_DATA")
    (folder / "case.json").write_text(json.dumps(asdict(case)))
    return folder / "case.json"
